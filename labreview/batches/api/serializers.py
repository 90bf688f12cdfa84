from typing import Any

from rest_framework import serializers

from labreview.batches import models
from labreview.batches.proposals import SOURCES
from labreview.batches.services import CONTROL_DECISIONS
from labreview.core.serializers import ReasonSerializer

_STANDING = ("instrument", "method", "started", "status", "failures", "unanswered")


def _optional(longest: int, help_text: str | None = None) -> serializers.CharField:
    return serializers.CharField(max_length=longest, allow_blank=True, default="", help_text=help_text)


class _Signable(serializers.ModelSerializer[Any]):
    instrument = serializers.CharField(source="instrument.name")
    method = serializers.CharField(source="method_key")
    status = serializers.CharField(help_text="open, signed or approved")


class BatchSerializer(_Signable):
    class Meta:
        model = models.Batch
        fields = ("id", "reference", "run", *_STANDING, "reruns")


class InitialCalibrationSerializer(_Signable):
    run = serializers.IntegerField(source="batch.run_id")
    served = serializers.IntegerField(help_text="How many runs rest on it.")

    class Meta:
        model = models.Calibration
        fields = ("id", "key", "run", *_STANDING, "standards", "served")


class _Seen(serializers.Serializer[Any]):
    content_hash = serializers.CharField(max_length=64, help_text="As its `review` last gave it.")


class ControlAnswerSerializer(_Seen):
    check_ids = serializers.ListField(child=serializers.CharField(max_length=1000), max_length=10_000)
    text = serializers.CharField(max_length=10_000, help_text="Every client will read it, so it may name none.")


class ControlChoiceSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(max_length=30, help_text=", ".join(CONTROL_DECISIONS))
    injection = serializers.CharField(max_length=221, help_text="As run/name.")
    analyte = _optional(200)
    detector = _optional(40)
    calibration = _optional(221)


class ControlDecidingSerializer(ReasonSerializer, _Seen):
    choices = serializers.ListField(child=ControlChoiceSerializer(), max_length=1000)


class ControlWithdrawalSerializer(ReasonSerializer, _Seen):
    decision_id = serializers.IntegerField(min_value=1, max_value=10**18)


class ControlSigningSerializer(_Seen):
    password = serializers.CharField(max_length=1000, trim_whitespace=False, write_only=True)
    comment = _optional(2000)


class ControlReturnSerializer(serializers.Serializer[Any]):
    comment = serializers.CharField(max_length=2000)


class ChosenCurveSerializer(serializers.Serializer[Any]):
    analyte = serializers.CharField(max_length=200)
    detector = _optional(40, "Empty: each of the analyte's.")
    model = _optional(40, "Empty: the method's.")
    weighting = _optional(10)
    lowest = serializers.FloatField(allow_null=True, default=None)
    highest = serializers.FloatField(allow_null=True, default=None)


class ChosenCurvesSerializer(serializers.Serializer[Any]):
    choices = serializers.ListField(
        child=ChosenCurveSerializer(), max_length=2000, help_text="Several for one analyte are its ranges."
    )


class CurveChoosingSerializer(ChosenCurvesSerializer, ReasonSerializer, _Seen):
    pass


class ProposalQuery(serializers.Serializer[Any]):
    by = serializers.ChoiceField(tuple(SOURCES), default="suggest")


class MarkQuery(serializers.Serializer[Any]):
    injection = serializers.CharField(max_length=200, help_text="Its name.")
    analyte = _optional(200)
    detector = _optional(40)
