"""The API's shapes for the laboratory."""

from typing import Any, get_args

import msgspec
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labreview.core.serializers import ChangeSerializer
from labreview.engine import records
from labreview.laboratory.models import Instrument, Laboratory, MethodVersion, Standard
from labreview.laboratory.selectors import current_methods, method_state
from labreview.methods.library import validate_method


class AccreditedSerializer(serializers.Serializer):
    method = serializers.CharField(max_length=60, help_text="Its key.")
    matrix = serializers.ChoiceField(get_args(records.Matrix), required=False, allow_blank=True)
    analytes = serializers.ListField(child=serializers.CharField(max_length=200), required=False)
    excepted = serializers.ListField(child=serializers.CharField(max_length=200), required=False)


class LaboratorySerializer(serializers.ModelSerializer):
    logo = serializers.CharField(source="logo_id", read_only=True, allow_null=True, help_text="Its SHA-256.")
    date_order = serializers.ChoiceField(("mdy", "dmy"), required=False, allow_blank=True)
    decimal_mark = serializers.ChoiceField((".", ","), required=False, allow_blank=True)
    accreditations = serializers.ListField(child=serializers.CharField(max_length=200), required=False)
    accredited_scope = serializers.ListField(child=AccreditedSerializer(), required=False)

    class Meta:
        model = Laboratory
        fields = (
            *("version", "name", "code", "address", "phone", "email", "zone", "date_order", "decimal_mark", "logo"),
            "code_page",
            *("contributors_may_approve", "batch_approval_required", "accreditations", "accredited_scope"),
        )


class LaboratoryChangeSerializer(ChangeSerializer, LaboratorySerializer):
    reason = serializers.CharField(max_length=2000, required=False)

    class Meta(LaboratorySerializer.Meta):
        fields = (*LaboratorySerializer.Meta.fields, "reason")  # type: ignore[assignment]


class UploadedFileSerializer(serializers.Serializer):
    file = serializers.FileField()


class InstrumentSerializer(serializers.ModelSerializer):
    class Meta:
        model = Instrument
        fields = ("id", "version", "name", "description", "column", "column_installed", "active")
        read_only_fields = ("version",)


class InstrumentChangeSerializer(ChangeSerializer, serializers.ModelSerializer):
    class Meta:
        model = Instrument
        fields = ("version", "reason", "description", "column", "column_installed", "active")


class ComponentSerializer(serializers.Serializer):
    analyte = serializers.CharField(max_length=200, allow_blank=True, help_text="Empty: every other target.")
    concentration = serializers.FloatField(min_value=0, max_value=1e15)
    unit = serializers.ChoiceField(get_args(records.StandardUnit))


class RecipeSerializer(serializers.ModelSerializer):
    """A standard that is made from another needs a factor or both volumes, and only the components that differ."""

    components = ComponentSerializer(many=True, required=False)
    taken_ul = serializers.FloatField(write_only=True, required=False, min_value=0, max_value=1e9)
    made_up_ml = serializers.FloatField(write_only=True, required=False, min_value=0, max_value=1e9)


_RECIPE = ("made_from", "factor", "taken_ul", "made_up_ml")


class StandardSerializer(RecipeSerializer):
    name = serializers.CharField(max_length=100)

    class Meta:
        model = Standard
        fields = ("id", "version", "name", "vendor", "lot", "expires", "preparation", "components", *_RECIPE)
        read_only_fields = ("version",)


class StandardChangeSerializer(ChangeSerializer, RecipeSerializer):
    class Meta:
        model = Standard
        fields = ("version", "reason", "vendor", "lot", "expires", "preparation", "components", *_RECIPE)


class StandardsAddedSerializer(serializers.Serializer):
    added = StandardSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField())


class MethodVersionSerializer(serializers.ModelSerializer):
    state = serializers.SerializerMethodField(help_text="draft, in use, superseded or retired")

    class Meta:
        model = MethodVersion
        fields = (
            "id",
            "version",
            "key",
            "number",
            "title",
            "state",
            "built_in",
            "frozen",
            "based_on",
            "from_files",
            "unconfirmed",
        )

    def get_state(self, row: MethodVersion) -> str:
        if not hasattr(self, "_offered"):
            self._offered = current_methods()
        return method_state(row, self._offered)


class MethodDetailSerializer(MethodVersionSerializer):
    definition = serializers.SerializerMethodField(help_text="The `method` object of a method file.")
    problems = serializers.SerializerMethodField()

    class Meta(MethodVersionSerializer.Meta):
        fields = (*MethodVersionSerializer.Meta.fields, "definition", "problems")  # type: ignore[assignment]

    @extend_schema_field(serializers.DictField())
    def get_definition(self, row: MethodVersion) -> Any:
        return msgspec.to_builtins(row.method)

    def get_problems(self, row: MethodVersion) -> list[str]:
        return validate_method(row.method)


class MethodCopySerializer(serializers.Serializer):
    key = serializers.CharField(max_length=60, required=False, help_text="Leave it out for the method's next version.")
    title = serializers.CharField(max_length=200, required=False)


class MethodEditSerializer(ChangeSerializer):
    reason = serializers.CharField(max_length=2000, required=False)
    definition = serializers.DictField()
