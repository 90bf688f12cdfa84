"""The API's shapes for projects, plans, SDGs and samples."""

from typing import Any, get_args

from rest_framework import serializers

from labreview.accounts.models import User
from labreview.core.roles import BENCH
from labreview.core.serializers import ChangeSerializer, ReasonSerializer
from labreview.engine import records
from labreview.laboratory.sheets import SheetSerializer
from labreview.projects.models import Project, Sample, Sdg

_PROJECT_DETAILS = (
    *("code", "name", "client", "client_address", "site", "sampling_plan"),
    *("turnaround_days", "report", "members"),
)
_SAMPLE_FIELDS = records.Sample.__struct_fields__


def _id(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=10**18, **options)


def _texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(max_length=200), **options)


class _Username(serializers.SlugRelatedField):
    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(serializers.CharField(max_length=150).run_validation(data))


class ProjectSerializer(serializers.ModelSerializer):
    code = serializers.CharField(max_length=40)
    turnaround_days = serializers.IntegerField(min_value=1, max_value=3650, required=False)
    members = _Username(slug_field="username", queryset=User.objects.all(), many=True, required=False)

    class Meta:
        model = Project
        fields = ("id", "version", *_PROJECT_DETAILS)
        read_only_fields = ("version",)


class ProjectChangeSerializer(ChangeSerializer, ProjectSerializer):
    class Meta:
        model = Project
        fields = ("version", "reason", *_PROJECT_DETAILS)


class PlanSerializer(serializers.Serializer):
    method = serializers.CharField(source="method_key")
    version = serializers.IntegerField()
    plan = serializers.DictField(source="definition")


class PlanChangeSerializer(ChangeSerializer):
    plan = serializers.DictField(help_text="The whole plan. What it leaves out is as the method says.")


class SdgSerializer(serializers.ModelSerializer):
    """`failures` and `flagged` are null for a project manager."""

    sample_count = serializers.IntegerField(read_only=True)
    stale = serializers.BooleanField(
        read_only=True, help_text="An input has changed, and the review is not yet redone."
    )
    flagged = serializers.BooleanField(read_only=True, allow_null=True)

    class Meta:
        model = Sdg
        fields = (
            *("id", "version", "project", "name", "status", "status_since", "revision", "due", "due_agreed"),
            *("sample_count", "stale", "failures", "flagged"),
        )
        read_only_fields = fields

    def to_representation(self, sdg: Sdg) -> dict[str, Any]:
        shown = dict(super().to_representation(sdg))
        return shown if self.context["request"].user.has_role(*BENCH) else shown | {"failures": None, "flagged": None}


class NewSdgSerializer(serializers.Serializer):
    project = _id()
    name = serializers.CharField(max_length=40)
    due = serializers.DateField(required=False, allow_null=True)


class SdgChangeSerializer(ChangeSerializer):
    name = serializers.CharField(max_length=40, required=False)
    due = serializers.DateField(required=False, allow_null=True, help_text="Null: it follows the last receipt.")


class SampleRecordSerializer(serializers.ModelSerializer):
    lab_id = serializers.CharField(max_length=100)
    type = serializers.ChoiceField(get_args(records.SampleType), required=False)
    matrix = serializers.ChoiceField(get_args(records.Matrix), required=False)
    preservative = serializers.ChoiceField(get_args(records.Preservative), required=False, allow_null=True)
    ph_bound = serializers.ChoiceField(("<", ">"), required=False, allow_blank=True)
    methods = _texts(required=False)

    class Meta:
        model = Sample
        fields: tuple[str, ...] = _SAMPLE_FIELDS


class SampleSerializer(SampleRecordSerializer):
    class Meta(SampleRecordSerializer.Meta):
        fields = ("id", "version", "sdg", *_SAMPLE_FIELDS)


class SampleChangeSerializer(ChangeSerializer, SampleRecordSerializer):
    class Meta(SampleRecordSerializer.Meta):
        fields = ("version", "reason", *_SAMPLE_FIELDS)


class SampleMoveSerializer(ReasonSerializer):
    to = _id(help_text="An SDG of the same project.")


class SamplesGivenSerializer(SheetSerializer):
    samples = SampleRecordSerializer(many=True, required=False, help_text="In place of a file or text.")


class SamplesLoggedSerializer(serializers.Serializer):
    added = SampleSerializer(many=True)
    notes = _texts()


class CoolerSerializer(SamplesGivenSerializer):
    received = serializers.DateTimeField(required=False, help_text="For samples that give none.")
    receipt_temp_c = serializers.FloatField(required=False, help_text="For samples that give none.")
    separate = serializers.BooleanField(default=False, help_text="Do not top up the project's open SDGs.")


class PlacementSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=40)
    exists = serializers.BooleanField(default=False, help_text="The samples top up an SDG that the project has.")
    samples = SampleRecordSerializer(many=True)
    warnings = _texts(read_only=True)


class PlacementsSerializer(serializers.Serializer):
    sdgs = PlacementSerializer(many=True)
    notes = _texts(read_only=True)
