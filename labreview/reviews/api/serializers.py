from typing import Any

from rest_framework import serializers

from labreview.audit.models import Signature
from labreview.batches.decisions import FIELDS
from labreview.batches.models import Decision
from labreview.core.serializers import ReasonSerializer
from labreview.documents.dossier import ATTACHMENT_KINDS
from labreview.projects.models import Sdg
from labreview.reviews import models


def _text(longest: int = 2000, *, optional: bool = False) -> serializers.CharField:
    if optional:
        return serializers.CharField(max_length=longest, allow_blank=True, default="")
    return serializers.CharField(max_length=longest)


class MethodQuery(serializers.Serializer[Any]):
    method = serializers.CharField(max_length=60, default="", help_text="Its key. Needed where an SDG has several.")


class WorkingQuery(MethodQuery):
    sample = _text(100)
    analyte = _text(200)


class WorkbenchQuery(MethodQuery):
    calibration = _text(221)
    analyte = _text(200)
    detector = _text(40, optional=True)


class _Seen(serializers.Serializer[Any]):
    content_hash = serializers.CharField(max_length=64, help_text="As the SDG's review last gave it.")


class AcceptanceSerializer(_Seen):
    check_ids = serializers.ListField(child=_text(1000), max_length=10_000)
    text = serializers.CharField(max_length=10_000, allow_blank=True, default="", help_text="Kept as a comment.")


class AnswerSerializer(AcceptanceSerializer):
    text = _text(10_000)


class RevertSerializer(ReasonSerializer, _Seen):
    check_id = _text(1000)


class VersionQuery(MethodQuery):
    number = serializers.IntegerField(min_value=1, max_value=10**8, default=None, help_text="A version to preview.")
    edition = serializers.BooleanField(default=False, help_text="To preview the newest edition of the rules.")


class MoveSerializer(MethodQuery, ReasonSerializer, _Seen):
    number = serializers.IntegerField(min_value=1, max_value=10**8, help_text="The method's version.")


class ChoiceSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(tuple(FIELDS))
    sample = _text(100, optional=True)
    analyte = _text(200, optional=True)
    detector = _text(40, optional=True)
    injection = serializers.CharField(max_length=221, allow_blank=True, default="", help_text="As run/name.")
    calibration = _text(221, optional=True)
    qualifier = _text(4, optional=True)
    model = _text(40, optional=True)
    weighting = _text(10, optional=True)


class ChoicesSerializer(MethodQuery):
    choices = serializers.ListField(child=ChoiceSerializer(), max_length=5000)


class DecidingSerializer(ChoicesSerializer, ReasonSerializer, _Seen):
    pass


class NarrativeEditSerializer(_Seen):
    key = serializers.CharField(max_length=300, allow_blank=True, default="", help_text="Empty adds a paragraph.")
    heading = _text(200, optional=True)
    text = serializers.CharField(max_length=100_000, allow_blank=True, help_text="Empty goes back to the draft.")


class NewAttachmentSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(tuple(ATTACHMENT_KINDS))
    file = serializers.FileField()


class SigningSerializer(_Seen):
    password = serializers.CharField(max_length=1000, trim_whitespace=False, write_only=True)
    comment = _text(optional=True)


class SubmittingSerializer(SigningSerializer):
    names_checked = serializers.BooleanField(
        default=False, help_text="What the checklist took for another project's name is none."
    )


class ApprovingSerializer(SigningSerializer):
    accepted_edits = serializers.ListField(
        child=_text(1000),
        max_length=10_000,
        required=False,
        help_text="The ids of the failed hand edits. Without this key, signing the content's hash accepts them all.",
    )


class ReturnSerializer(serializers.Serializer[Any]):
    comment = _text()


class _ByName(serializers.ModelSerializer[Any]):
    by = serializers.CharField(read_only=True, allow_null=True)


class CommentSerializer(_ByName):
    class Meta:
        model = models.Comment
        fields = ("id", "about", "label", "text", "by", "at")


class DecisionSerializer(_ByName):
    class Meta:
        model = Decision
        exclude = ("printed_name", "ground")


class AttachmentSerializer(_ByName):
    sha256 = serializers.CharField(source="file_id")

    class Meta:
        model = models.Attachment
        fields = ("id", "kind", "name", "pages", "sha256", "by", "at")


class SdgSignatureSerializer(serializers.ModelSerializer[Signature]):
    class Meta:
        model = Signature
        fields = ("printed_name", "role", "meaning", "signed_at", "content_hash")


class SignoffSerializer(_ByName):
    signature = SdgSignatureSerializer(allow_null=True)

    class Meta:
        model = models.Signoff
        fields = ("step", "revision", "by", "at", "comment", "signature")


class _RowSerializer(serializers.ModelSerializer[Any]):
    sdg = serializers.IntegerField()


class ResultSerializer(_RowSerializer):
    flags = serializers.ListField(child=serializers.CharField())
    approved = serializers.BooleanField()

    class Meta:
        model = models.Result
        exclude = ("review",)


class CheckSerializer(_RowSerializer):
    id = serializers.CharField(source="key")

    class Meta:
        model = models.Check
        exclude = ("review", "key")


class CalibrationSerializer(_RowSerializer):
    class Meta:
        model = models.Calibration
        exclude = ("review", "id")


class QueuedSdgSerializer(serializers.ModelSerializer[Sdg]):
    submitted = serializers.DateTimeField(source="status_since")
    hand_edits = serializers.IntegerField()
    failed_hand_edits = serializers.IntegerField()

    class Meta:
        model = Sdg
        fields = ("id", "name", "project", "submitted", "due", "failures", "hand_edits", "failed_hand_edits")
