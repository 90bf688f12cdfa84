from typing import Any

import msgspec
from django.urls import reverse
from rest_framework import serializers

from labreview.core.serializers import ChangeSerializer
from labreview.deliverables.models import Delivery, Download, Release, ReleasedFile, SigningKey
from labreview.documents.edd.mapping import DATE_PATTERNS, FORMATS, EddMapping


class EddProblemSerializer(serializers.Serializer[Any]):
    format = serializers.CharField()
    severity = serializers.CharField(help_text="error or warning")
    column = serializers.CharField()
    cause = serializers.CharField()
    subjects = serializers.ListField(child=serializers.CharField())


class ReleasedFileSerializer(serializers.ModelSerializer[ReleasedFile]):
    sha256 = serializers.CharField(source="file_id")
    size = serializers.IntegerField(source="file.size")
    url = serializers.SerializerMethodField()

    class Meta:
        model = ReleasedFile
        fields = ("kind", "name", "sha256", "size", "url")

    def get_url(self, file: ReleasedFile) -> str:
        return reverse("api:release-file", kwargs={"pk": file.release_id, "kind": file.kind})


class ReleaseSerializer(serializers.ModelSerializer[Release]):
    sdg = serializers.IntegerField(source="approval.sdg_id")
    revision = serializers.IntegerField(source="approval.revision")
    reason = serializers.CharField(source="approval.reason")
    content_hash = serializers.CharField(source="approval.content_hash")
    superseded = serializers.BooleanField()
    superseded_by = serializers.CharField(allow_null=True, help_text="The report that replaced this one.")
    key_fingerprint = serializers.CharField(source="key.fingerprint")
    changes = serializers.ListField(child=serializers.CharField())
    edd_problems = EddProblemSerializer(source="problems", many=True)
    files = ReleasedFileSerializer(many=True)

    class Meta:
        model = Release
        fields = (
            *("id", "sdg", "report_id", "revision", "released_at", "superseded", "superseded_by", "replaces", "reason"),
            *("changes", "content_hash", "audit_head", "key_fingerprint", "edd_problems", "files"),
        )


class DownloadSerializer(serializers.ModelSerializer[Download]):
    by = serializers.CharField(source="by.username")
    name = serializers.CharField(source="file.name")

    class Meta:
        model = Download
        fields = ("at", "by", "name")


class SigningKeySerializer(serializers.ModelSerializer[SigningKey]):
    class Meta:
        model = SigningKey
        fields = ("number", "fingerprint", "public_key", "made_at", "reason")


def _text(**options: Any) -> serializers.CharField:
    defaults: dict[str, Any] = {"max_length": 255, "required": False, "allow_blank": True}
    return serializers.CharField(**defaults | options)


class EddColumnSerializer(serializers.Serializer[Any]):
    header = serializers.CharField(max_length=255)
    field = _text(help_text="A column of the flat CSV.")
    text = _text(help_text="Without a field: the same text in every row.")


class EddMappingSerializer(serializers.Serializer[Any]):
    """What is left out takes its default."""

    version = serializers.IntegerField(min_value=0, max_value=2**31 - 1, help_text="As last read; 0 before any edit.")
    reason = _text(max_length=2000, write_only=True)
    formats = serializers.ListField(
        child=serializers.ChoiceField(list(FORMATS)), required=False, max_length=len(FORMATS)
    )
    data_provider = _text()
    sampling_company = _text()
    task_code = _text()
    dated_sample_codes = serializers.BooleanField(required=False)
    organization_id = _text()
    organization_name = _text()
    project_id = _text()
    collection_method = _text(allow_blank=False)
    collection_method_name = _text(allow_blank=False)
    collection_method_context = _text()
    collection_equipment = _text(allow_blank=False)
    wqx_laboratory_qc = serializers.BooleanField(required=False)
    date_order = serializers.ChoiceField(list(DATE_PATTERNS), required=False)
    guard_formulas = serializers.BooleanField(required=False)
    lengths = serializers.DictField(child=serializers.IntegerField(min_value=1, max_value=99_999), required=False)
    codes = serializers.DictField(child=serializers.DictField(child=_text(required=True)), required=False)
    columns = serializers.ListField(child=EddColumnSerializer(), required=False, max_length=500)
    delimiter = serializers.ChoiceField([",", ";", "\t", "|"], required=False)
    own_laboratory_qc = serializers.BooleanField(required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        try:
            return attrs | {"mapping": msgspec.convert(attrs, EddMapping)}
        except msgspec.ValidationError as error:
            raise serializers.ValidationError(str(error)) from error


class TrendPointSerializer(serializers.Serializer[Any]):
    location = serializers.CharField(source="place")
    collected = serializers.DateTimeField(allow_null=True)
    sdg = serializers.IntegerField(source="sdg_id")
    sample = serializers.CharField()
    sample_type = serializers.CharField()
    method = serializers.CharField()
    analyte = serializers.CharField()
    value = serializers.FloatField(allow_null=True)
    reported = serializers.CharField()
    unit = serializers.CharField()
    reporting_limit = serializers.FloatField(allow_null=True)
    qualifier = serializers.CharField()
    action_level = serializers.FloatField(allow_null=True)
    exceedance = serializers.CharField()


class TrendQuerySerializer(serializers.Serializer[Any]):
    location = _text()
    analyte = _text()


class PackageFileSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="Empty where it could be another project's.")
    run = serializers.CharField(source="source.row.run.reference")
    sha256 = serializers.CharField(source="source.row.file_id")
    size = serializers.IntegerField(source="source.row.file.size")
    state = serializers.CharField(help_text="read or included: it ships. unread or shared: only its hash does.")
    may_choose = serializers.BooleanField()
    opened = serializers.BooleanField(help_text="You have fetched it, and so may include it.")


class InclusionSerializer(serializers.Serializer[Any]):
    upload = serializers.IntegerField(help_text="A file's `id`.")
    included = serializers.BooleanField()


class DeliverySerializer(serializers.ModelSerializer[Delivery]):
    state = serializers.CharField(help_text="waiting, delivered or failed")

    class Meta:
        model = Delivery
        fields = ("message_id", "release", "state", "attempts", "outcome", "made_at", "tried_at")


class WebhookSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField()
    url = serializers.CharField()
    secret = serializers.CharField(help_text="The key of each message's signature.")
    deliveries = DeliverySerializer(many=True, help_text="The latest 50.")


class WebhookChangeSerializer(ChangeSerializer):
    url = serializers.CharField(max_length=500, allow_blank=True, help_text="Empty turns it off.")
    new_secret = serializers.BooleanField(default=False)
