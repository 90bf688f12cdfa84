"""The shapes of the studies' API."""

from typing import Any

import msgspec
from rest_framework import serializers

from labreview.audit.selectors import signatures
from labreview.core.serializers import ReasonSerializer
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.summary import flat
from labreview.laboratory.sheets import SheetSerializer
from labreview.studies.data import MOST_INJECTIONS, MOST_ROWS
from labreview.studies.models import Baseline, Chart, Study, Validation
from labreview.studies.selectors import corrected_sources, proposed_effects, studies_in, summary_of

_Objects = list[dict[str, Any]]


def _numbers(most: int, help_text: str = "", lowest: int = 1) -> serializers.ListField:
    child = serializers.IntegerField(min_value=lowest, max_value=2**62)
    return serializers.ListField(child=child, max_length=most, required=False, help_text=help_text)


class _Options(serializers.JSONField):
    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(value := super().to_internal_value(data), dict):
            raise serializers.ValidationError('Give an object, such as {"model": "quadratic"}.')
        return value


class StudySerializer(serializers.ModelSerializer[Study]):
    reference = serializers.CharField()
    kind = serializers.CharField()
    method = serializers.CharField(source="method.key")
    method_version = serializers.IntegerField(source="method.number")
    instrument = serializers.CharField(source="instrument.name", allow_null=True)
    analyst = serializers.CharField(source="analyst.username", allow_null=True)
    state = serializers.CharField(
        source="status", help_text="draft, submitted, returned, approved, retired or discarded"
    )

    class Meta:
        model = Study
        fields: tuple[str, ...] = (
            *("id", "reference", "kind", "title", "method", "method_version", "instrument", "analyst", "effective"),
            *("notes", "verdict", "state", "return_comment", "retired_reason", "content_hash", "version", "created_at"),
        )


class StudyDetailSerializer(StudySerializer):
    options = serializers.SerializerMethodField()
    results = serializers.SerializerMethodField(help_text="As `labreview study --json` prints them.")
    effects = serializers.SerializerMethodField(help_text="What reviews take from it, once it is approved.")
    signatures = serializers.SerializerMethodField()
    corrected_injections = serializers.SerializerMethodField(help_text="Those changed since it took their figures.")

    class Meta(StudySerializer.Meta):
        fields = (
            *StudySerializer.Meta.fields,
            *("file_name", "reading_notes", "options", "results", "effects", "signatures", "corrected_injections"),
        )

    def get_options(self, study: Study) -> dict[str, Any]:
        return {name: getattr(study.inputs.options, name) for name in ("unit", "matrix", *KINDS[study.kind].options)}

    def get_results(self, study: Study) -> _Objects:
        return [flat(section) for section in study.outcome.sections]

    def get_effects(self, study: Study) -> _Objects:
        return [msgspec.structs.asdict(effect) for effect in proposed_effects(study)]

    def get_signatures(self, study: Study) -> _Objects:
        names = ("printed_name", "role", "meaning", "signed_at", "content_hash", "comment")
        return list(signatures(study).values(*names))

    def get_corrected_injections(self, study: Study) -> list[str]:
        return corrected_sources(study)


class _StudyDetails(serializers.Serializer[Any]):
    title = serializers.CharField(max_length=200, required=False)
    effective = serializers.DateField(required=False)
    notes = serializers.CharField(max_length=5000, required=False, allow_blank=True)
    options = _Options(required=False, help_text="By name; /studies/kinds/ lists each kind's.")


class NewStudySerializer(SheetSerializer, _StudyDetails):
    kind = serializers.CharField(max_length=40, help_text=", ".join(KINDS))
    method = serializers.CharField(max_length=60, help_text="The key of a method in use.")
    matrix = serializers.CharField(max_length=10, required=False, help_text="One that the method covers, such as soil.")
    instrument = serializers.CharField(max_length=100, required=False, help_text="Its name.")
    analyst = serializers.CharField(max_length=150, required=False, help_text="A username, for a capability.")
    injections = _numbers(MOST_INJECTIONS, "The ids of injections to take the data from.")
    studies = _numbers(50, "For an uncertainty budget: linearity and recovery studies.")


class _Change(ReasonSerializer):
    version = serializers.IntegerField(min_value=0, max_value=2**31, help_text="The version that you read.")


class StudyChangeSerializer(_Change, _StudyDetails):
    exclude = _numbers(MOST_ROWS, "Places in the study's rows, from 0.", lowest=0)
    include = _numbers(MOST_ROWS, lowest=0)


class StudySigningSerializer(serializers.Serializer[Any]):
    password = serializers.CharField(max_length=1000, trim_whitespace=False, write_only=True)
    content_hash = serializers.CharField(max_length=64, help_text="That of the study as you read it.")
    comment = serializers.CharField(max_length=5000, required=False, allow_blank=True)


class StudyRetirementSerializer(ReasonSerializer):
    password = serializers.CharField(max_length=1000, trim_whitespace=False, write_only=True)


class ValidationSerializer(serializers.ModelSerializer[Validation]):
    reference = serializers.CharField()
    method = serializers.CharField(source="method.key")

    class Meta:
        model = Validation
        fields: tuple[str, ...] = ("id", "reference", "title", "method", "notes", "studies", "version", "created_at")


class ValidationDetailSerializer(ValidationSerializer):
    summary = serializers.SerializerMethodField(help_text="status, gaps and tables")

    class Meta(ValidationSerializer.Meta):
        fields = (*ValidationSerializer.Meta.fields, "summary")

    def get_summary(self, validation: Validation) -> dict[str, Any]:
        return dict(msgspec.to_builtins(summary_of(validation, studies_in(validation))))


class _ValidationDetails(serializers.Serializer[Any]):
    notes = serializers.CharField(max_length=5000, required=False, allow_blank=True)
    studies = _numbers(200)


class NewValidationSerializer(_ValidationDetails):
    title = serializers.CharField(max_length=200)
    method = serializers.CharField(max_length=60, help_text="The key of a method in use.")


class ValidationChangeSerializer(_Change, _ValidationDetails):
    title = serializers.CharField(max_length=200, required=False)


class ChartSerializer(serializers.ModelSerializer[Chart]):
    kind = serializers.CharField(help_text=", ".join(Chart.Kind.values))
    instrument = serializers.CharField(source="instrument.name")
    method = serializers.CharField(source="method_key")
    mean = serializers.FloatField(allow_null=True)
    sd = serializers.FloatField(allow_null=True)
    last_point = serializers.DateTimeField(allow_null=True)
    last_signal = serializers.DateTimeField(allow_null=True)

    class Meta:
        model = Chart
        fields = (
            *("id", "instrument", "method", "kind", "analyte", "detector", "matrix", "unit"),
            *("mean", "sd", "last_point", "last_signal"),
        )


class ChartBaselineSerializer(serializers.ModelSerializer[Baseline]):
    frozen_by = serializers.CharField(source="frozen_by.username", allow_null=True)

    class Meta:
        model = Baseline
        fields = ("chart", "mean", "sd", "points", "first", "last", "applies_after", "frozen_by", "frozen_at", "reason")


class FrozenBaselineSerializer(ChartBaselineSerializer):
    skipped = serializers.ListField(
        child=serializers.IntegerField(),
        help_text="On the baseline of the chart that was asked for: the charts that had too few points for one.",
    )

    class Meta(ChartBaselineSerializer.Meta):
        fields = (*ChartBaselineSerializer.Meta.fields, "skipped")  # type: ignore[assignment]


class NewChartBaselineSerializer(ReasonSerializer):
    first = serializers.DateField()
    last = serializers.DateField()
    whole_method = serializers.BooleanField(
        default=False, help_text="Also the instrument's other charts of the method."
    )


class ChartPointSerializer(serializers.Serializer[Any]):
    acquired = serializers.DateTimeField()
    value = serializers.FloatField(allow_null=True, help_text="Null for a blank with no peak.")
    signal = serializers.CharField()
    injection = serializers.IntegerField(allow_null=True, help_text="Null where it is another project's.")
    key = serializers.CharField()


class ChartPointsSerializer(serializers.Serializer[Any]):
    points = ChartPointSerializer(many=True)
    earlier = serializers.DateTimeField(allow_null=True, help_text="Give it as `until` for the points before these.")


class ChartPeriodSerializer(serializers.Serializer[Any]):
    until = serializers.DateTimeField(required=False)


class DutySerializer(serializers.Serializer[Any]):
    what = serializers.CharField()
    status = serializers.CharField(help_text="overdue, missing, due or current")
    method = serializers.CharField()
    instrument = serializers.CharField()
    analyst = serializers.CharField()
    matrix = serializers.CharField()
    last = serializers.DateField(allow_null=True)
    due = serializers.DateField(allow_null=True)
    detail = serializers.CharField()
    study = serializers.IntegerField(allow_null=True, help_text="The one in effect.")
    kind = serializers.CharField(help_text="Of the study that would answer it.")
