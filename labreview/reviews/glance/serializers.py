from typing import Any

from rest_framework import serializers

from labreview.chromatograms.serializers import ChromatogramPeak
from labreview.reviews.glance.services import Mark


class GlanceQuery(serializers.Serializer[Any]):
    analyte = serializers.CharField(
        max_length=200, default="", allow_blank=True, help_text="Gives this analyte in each injection of the run."
    )


class IonRatio(serializers.Serializer[Any]):
    mz = serializers.IntegerField()
    ratio = serializers.FloatField(allow_null=True, help_text="In percent of the quantitation ion.")
    expected = serializers.FloatField(allow_null=True, help_text="The standards' mean.")
    off = serializers.BooleanField()


class GlancedPeak(serializers.Serializer[Any]):
    injection = serializers.IntegerField(source="injection.pk")
    analyte = serializers.CharField()
    detector = serializers.CharField()
    peak = ChromatogramPeak(allow_null=True)
    expected_rt = serializers.FloatField(allow_null=True)
    ions = IonRatio(many=True)
    doubts = serializers.ListField(child=serializers.CharField())
    state = serializers.CharField(help_text="kept, rejected or empty.")


class PeakMark(serializers.Serializer[Any]):
    injection = serializers.IntegerField(min_value=1, max_value=10**18)
    analyte = serializers.CharField(max_length=200)
    detector = serializers.CharField(max_length=200, default="", allow_blank=True)
    verdict = serializers.ChoiceField(("keep", "reject"))


class PeakMarks(serializers.Serializer[Any]):
    marks = PeakMark(many=True)
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True, help_text="Needed to reject.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return attrs | {"marks": [Mark(**each) for each in attrs["marks"]]}
