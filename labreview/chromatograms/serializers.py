"""What the API takes and gives. The page's own requests are checked by the same rules."""

import math
from typing import Any

from rest_framework import serializers

from labreview.engine.records import Baseline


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


class NewIntegration(IntegrationLimits):
    reason = _reason()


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
    baseline = PeakBaseline(allow_null=True)


class IntegrationPreview(serializers.Serializer[Any]):
    before = ChromatogramPeak(allow_null=True)
    after = ChromatogramPeak()
    units = serializers.CharField(help_text="How the new area came to be in the units of the others.")


class PeakChange(IntegrationPreview):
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
