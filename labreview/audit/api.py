from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.audit import chain, reading, scope, selectors, views
from labreview.audit.filters import EntryFilter
from labreview.audit.models import AuditEntry
from labreview.core.api import caller


class AuditEntrySerializer(serializers.ModelSerializer):
    in_words = serializers.SerializerMethodField(help_text="Each change as the pages show it.")

    class Meta:
        model = AuditEntry
        fields = ("id", "sequence", *chain.CONTENT, "seal", "hash", "in_words")

    def get_in_words(self, entry: AuditEntry) -> list[str]:
        return reading.sentences_of(entry)


class AuditHeadSerializer(serializers.Serializer):
    sequence = serializers.IntegerField()
    hash = serializers.CharField()


class AuditEntryViewSet(viewsets.ReadOnlyModelViewSet):
    """The audit trail, newest first."""

    queryset = AuditEntry.objects.none()
    serializer_class = AuditEntrySerializer
    filterset_class = EntryFilter
    allowed = dict.fromkeys(("list", "retrieve", "export", "chain_head"), views.READERS)

    def get_queryset(self) -> QuerySet[AuditEntry]:
        return scope.entries_for(caller(self.request))

    @extend_schema(filters=True, responses={(200, "application/jsonl"): OpenApiTypes.BINARY})
    @action(detail=False)
    def export(self, request: Request) -> StreamingHttpResponse:
        return views.attachment(self.filter_queryset(self.get_queryset()))

    @extend_schema(responses=AuditHeadSerializer)
    @action(detail=False, url_path="head")
    def chain_head(self, request: Request) -> Response:
        return Response(selectors.chain_head()._asdict())


def register(router: BaseRouter) -> None:
    router.register("audit", AuditEntryViewSet, basename="audit")
