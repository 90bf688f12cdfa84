"""What the API takes and gives. The page's own requests are checked by the same rules."""

import math
import re
from typing import Any

from rest_framework import serializers

from labreview.engine.records import Baseline
from labreview.methods.definition import Integration
from labreview.readers.source import SourceFile

_SPAN = re.compile(r"(\d*\.?\d+)\s*(?:-|–|to)\s*(\d*\.?\d+)")


class _Figure(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        value = super().to_internal_value(data)
        if not (math.isfinite(value) and abs(value) < 1e15):
            self.fail("invalid")
        return value


def _reason() -> serializers.CharField:
    return serializers.CharField(max_length=2000)


def _detector() -> serializers.CharField:
    return serializers.CharField(max_length=200, required=False, allow_blank=True)


class TraceQuery(serializers.Serializer[Any]):
    detector = _detector()
    ion = serializers.IntegerField(min_value=1, max_value=10_000, required=False, help_text="A nominal m/z.")
    start = _Figure(required=False, help_text="Minutes.")
    end = _Figure(required=False, help_text="Minutes.")
    points = serializers.IntegerField(min_value=10, max_value=1_000_000, default=3000, help_text="The most to give.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        attrs["span"] = attrs.get("start", -math.inf), attrs.get("end", math.inf)
        if attrs["span"][0] >= attrs["span"][1]:
            raise serializers.ValidationError({"end": "The end must come after the start."})
        return attrs


class PlotQuery(TraceQuery):
    overlay = serializers.IntegerField(min_value=1, max_value=10**18, required=False)


class SpectrumQuery(serializers.Serializer[Any]):
    rt = _Figure(help_text="Minutes.")
    detector = _detector()


class IntegrationLimits(serializers.Serializer[Any]):
    analyte = serializers.CharField(max_length=200)
    detector = _detector()
    start = _Figure(help_text="Minutes.")
    end = _Figure(help_text="Minutes.")
    start_level = _Figure(required=False, allow_null=True, help_text="The baseline's level; by default, the trace's.")
    end_level = _Figure(required=False, allow_null=True)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        line = {name: attrs.pop(name, None) for name in ("start", "end", "start_level", "end_level")}
        return attrs | {"baseline": Baseline(**line)}


def _absorb() -> serializers.BooleanField:
    return serializers.BooleanField(default=False, help_text="Consent to take in another analyte's peak.")


class NewIntegration(IntegrationLimits):
    reason = _reason()
    absorb = _absorb()


class PeakEdit(serializers.Serializer[Any]):
    peak = serializers.IntegerField(min_value=0, max_value=1_000_000, help_text="Its place in `peaks`, from 0.")
    action = serializers.ChoiceField(("split", "join", "delete"))
    at = _Figure(required=False, allow_null=True, help_text="Minutes: where to split.")
    keep = serializers.ChoiceField(
        ("first", "second"), required=False, allow_blank=True, help_text="The part that keeps the name: the apex's."
    )
    side = serializers.ChoiceField(("next", "previous"), default="next", help_text="The peak to join it with.")


class NewPeakEdit(PeakEdit):
    reason = _reason()
    absorb = _absorb()


class Reverting(serializers.Serializer[Any]):
    change = serializers.IntegerField(min_value=1, max_value=10**18, help_text="The `id` of one of `changes`.")
    reason = _reason()


class IntegrationSettings(serializers.Serializer[Any]):
    baseline = serializers.ChoiceField(("cluster", "valley"), default="cluster")
    smallest_area = _Figure(min_value=0, default=0.0, help_text="In signal times seconds.")
    ignore = serializers.CharField(
        default="", allow_blank=True, max_length=500, help_text="Minutes in which no peak counts, as in `0-1.2; 9-9.5`."
    )

    def validate_ignore(self, text: str) -> tuple[tuple[float, float], ...]:
        spans = [_SPAN.fullmatch(each.strip()) for each in re.split(r"[;,]", text) if each.strip()]
        times = tuple((float(span[1]), float(span[2])) for span in spans if span)
        if len(times) < len(spans) or any(start >= end for start, end in times):
            raise serializers.ValidationError("Give each stretch from its start to its end, as in 0-1.2; 9-9.5.")
        return times

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        given = {name: attrs.pop(name) for name in ("baseline", "smallest_area")}
        return {"settings": Integration(**given, ignore=attrs.pop("ignore") or ()), **attrs}


class NewIntegrationSettings(IntegrationSettings):
    reason = _reason()


class AreaDifference(serializers.Serializer[Any]):
    injection = serializers.CharField()
    analyte = serializers.CharField()
    detector = serializers.CharField()
    before = serializers.FloatField(allow_null=True)
    after = serializers.FloatField(allow_null=True)


class RunPreview(serializers.Serializer[Any]):
    differences = AreaDifference(many=True)
    notes = serializers.ListField(child=serializers.CharField())


class CompoundVerdict(serializers.Serializer[Any]):
    rt = _Figure(help_text="The compound's.")
    reject = serializers.BooleanField(default=False)
    name = serializers.CharField(max_length=200, default="", allow_blank=True, help_text="Empty: the proposed one.")
    cas = serializers.CharField(max_length=20, default="", allow_blank=True)
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True)


class CompoundVerdicts(serializers.Serializer[Any]):
    seen = serializers.CharField(max_length=64, help_text="The `fingerprint` of the compounds that were judged.")
    verdicts = CompoundVerdict(many=True, default=list)
    accept_rest = serializers.BooleanField(default=False, help_text="Accept each that has no verdict, as proposed.")


class LibraryMatch(serializers.Serializer[Any]):
    name = serializers.CharField()
    cas = serializers.CharField()
    factor = serializers.FloatField(allow_null=True, help_text="Out of 100.")
    source = serializers.CharField()  # type: ignore[assignment]


class OtherCompound(serializers.Serializer[Any]):
    rt = serializers.FloatField()
    area = serializers.FloatField(help_text="Of total ions.")
    internal_standard = serializers.CharField()
    internal_standard_area = serializers.FloatField()
    spectrum = serializers.ListField(child=serializers.ListField(child=serializers.FloatField()))
    matches = LibraryMatch(many=True)
    verdict = serializers.CharField(help_text="accepted, renamed or rejected; empty while it has none.")
    name = serializers.CharField()
    cas = serializers.CharField()
    reason = serializers.CharField()


class OtherCompounds(serializers.Serializer[Any]):
    compounds = OtherCompound(many=True)
    problem = serializers.CharField(help_text="Why no search can be made; empty where one was.")
    fingerprint = serializers.CharField()
    settled = serializers.BooleanField(help_text="Whether the review has verdicts for this injection.")


class SpectraFile(serializers.Serializer[Any]):
    file = serializers.FileField()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return {"file": SourceFile(attrs["file"].name, attrs["file"].read())}


class SpectralLibrary(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    spectra = serializers.IntegerField()
    by = serializers.CharField(source="by.username")
    at = serializers.DateTimeField()


class PeakName(serializers.Serializer[Any]):
    peak = serializers.IntegerField(min_value=0, max_value=1_000_000, help_text="Its place in `peaks`, from 0.")
    analyte = serializers.CharField(max_length=200)


class PeakNames(serializers.Serializer[Any]):
    names = PeakName(many=True)
    reason = _reason()


class RunNaming(serializers.Serializer[Any]):
    reason = _reason()


class PeakBaseline(serializers.Serializer[Any]):
    start = serializers.FloatField()
    end = serializers.FloatField()
    start_level = serializers.FloatField(allow_null=True)
    end_level = serializers.FloatField(allow_null=True)


class ChromatogramPeak(serializers.Serializer[Any]):
    analyte = serializers.CharField(allow_null=True)
    label = serializers.CharField()  # type: ignore[assignment]
    detector = serializers.CharField()
    rt = serializers.FloatField(allow_null=True)
    area = serializers.FloatField(allow_null=True)
    height = serializers.FloatField(allow_null=True)
    signal_to_noise = serializers.FloatField(allow_null=True)
    resolution = serializers.FloatField(allow_null=True)
    valley_pct = serializers.FloatField(allow_null=True)
    ions = serializers.ListField(child=serializers.ListField(child=serializers.FloatField()))
    manual = serializers.BooleanField()
    clipped = serializers.BooleanField(help_text="The detector saturated.")
    baseline = PeakBaseline(allow_null=True)


class _BeforeAndAfter(serializers.Serializer[Any]):
    before = ChromatogramPeak(allow_null=True)
    after = ChromatogramPeak()
    units = serializers.CharField(help_text="How the new area came to be in the units of the others.")


class IntegrationPreview(_BeforeAndAfter):
    warnings = serializers.ListField(child=serializers.CharField())
    absorbed = serializers.ListField(child=serializers.CharField(), help_text="Analytes that would lose their peaks.")


class PeakChange(_BeforeAndAfter):
    id = serializers.IntegerField()
    action = serializers.CharField(help_text="name, split, join, delete, restore, revert or settings; empty: drawn.")
    analyte = serializers.CharField()
    detector = serializers.CharField()
    reason = serializers.CharField()
    by = serializers.CharField(source="by.username")
    at = serializers.DateTimeField()


class RetentionWindow(serializers.Serializer[Any]):
    analyte = serializers.CharField()
    detector = serializers.CharField()
    start = serializers.FloatField()
    end = serializers.FloatField()
    is_range = serializers.BooleanField()


class SignalSummary(serializers.Serializer[Any]):
    detector = serializers.CharField()
    unit = serializers.CharField()
    points = serializers.IntegerField()
    has_spectra = serializers.BooleanField()


class InjectionChromatogram(serializers.Serializer[Any]):
    id = serializers.IntegerField(help_text="The injection's, in this version of its run.")
    injection = serializers.CharField()
    current = serializers.BooleanField()
    area_source = serializers.CharField()
    traces = SignalSummary(many=True)
    peaks = ChromatogramPeak(many=True)
    windows = RetentionWindow(many=True)
    changes = PeakChange(many=True)


class NamedRun(serializers.Serializer[Any]):
    id = serializers.IntegerField(help_text="The injection's, in the run's new version.")
    notes = serializers.ListField(child=serializers.CharField())


class TracePoints(serializers.Serializer[Any]):
    detector = serializers.CharField()
    unit = serializers.CharField()
    times = serializers.ListField(child=serializers.FloatField())
    values = serializers.ListField(child=serializers.FloatField())


class MassSpectrum(serializers.Serializer[Any]):
    rt = serializers.FloatField()
    ions = serializers.ListField(child=serializers.ListField(child=serializers.FloatField()))
