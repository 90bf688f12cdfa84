from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, viewsets
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.core.api import caller, validated
from labreview.core.errors import RefusedError
from labreview.core.roles import BENCH, EVERYONE
from labreview.runs import remembering
from labreview.runs.api.serializers import ColumnMappingSerializer, mapping_from
from labreview.runs.downloads import TEMPLATES, download_template
from labreview.runs.models import AnalyteName, SavedMapping, SignalName


class AnalyteNameSerializer(s.ModelSerializer[AnalyteName]):
    instrument = s.CharField()

    class Meta:
        model = AnalyteName
        fields = ("id", "instrument", "method_key", "label", "analyte")


class AnalyteNameViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[AnalyteName]):
    """What each instrument's own names mean. They are taught through an upload's `names`."""

    allowed = {"list": BENCH, "destroy": BENCH}
    serializer_class = AnalyteNameSerializer
    queryset = AnalyteName.objects.select_related("instrument")

    def destroy(self, request: Request, pk: str) -> Response:
        remembering.forget_name(user=caller(request), name=self.get_object())
        return Response(status=204)


class SignalNameSerializer(s.ModelSerializer[SignalName]):
    instrument = s.CharField()

    class Meta:
        model = SignalName
        fields = ("id", "instrument", "method_key", "label", "detector")


class SignalNameViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[SignalName]):
    """Which detector each instrument's own signal names mean. They are taught through an upload's `answers`."""

    allowed = {"list": BENCH, "destroy": BENCH}
    serializer_class = SignalNameSerializer
    queryset = SignalName.objects.select_related("instrument")

    def destroy(self, request: Request, pk: str) -> Response:
        remembering.forget_signal(user=caller(request), name=self.get_object())
        return Response(status=204)


class SavedMappingSerializer(s.Serializer[Any]):
    id = s.IntegerField()
    name = s.CharField()
    mapping = ColumnMappingSerializer()


class SavedMappingViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[SavedMapping]):
    """Column mappings, tried on every table that nothing else reads."""

    allowed = {"list": BENCH, "create": BENCH, "destroy": BENCH}
    serializer_class = SavedMappingSerializer
    queryset = SavedMapping.objects.all()

    @extend_schema(request=ColumnMappingSerializer, responses={201: SavedMappingSerializer})
    def create(self, request: Request) -> Response:
        given = validated(ColumnMappingSerializer, request)
        if not given.get("name"):
            raise RefusedError("Give the mapping a name.")
        saved = remembering.save_mapping(user=caller(request), name=given["name"], mapping=mapping_from(given))
        return Response(SavedMappingSerializer(saved).data, status=201)

    def destroy(self, request: Request, pk: str) -> Response:
        remembering.forget_mapping(user=caller(request), saved=self.get_object())
        return Response(status=204)


class TableTemplateViewSet(viewsets.ViewSet):
    """An empty table to fill in."""

    allowed = {"retrieve": EVERYONE}
    lookup_field = "name"
    lookup_value_regex = r"[a-z]+\.[a-z]+"

    @extend_schema(
        parameters=[OpenApiParameter("name", str, "path", enum=TEMPLATES)],
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY},
    )
    def retrieve(self, request: Request, name: str) -> HttpResponseBase:
        return download_template(*name.split("."))
