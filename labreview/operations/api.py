from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.core.api import caller
from labreview.jobs.api import JobSerializer
from labreview.operations import selftests, services


class SystemViewSet(viewsets.ViewSet):
    allowed = {"verify": services.OVERSEERS}

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def verify(self, request: Request) -> Response:
        """Queue a check of the audit trail, signatures, stored files and packages. The job fails on any fault."""
        return Response(JobSerializer(services.verify_records(user=caller(request))).data, status=202)


class SelftestSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    at = serializers.DateTimeField()
    by = serializers.CharField()
    version = serializers.CharField()
    passed = serializers.BooleanField()
    verdict = serializers.CharField()
    sha256 = serializers.CharField(help_text="Of the report.")


class SelftestViewSet(viewsets.ViewSet):
    allowed = dict.fromkeys(("list", "create", "report"), services.OVERSEERS)

    @extend_schema(responses=SelftestSerializer(many=True))
    def list(self, request: Request) -> Response:
        """The latest hundred, newest first."""
        return Response(SelftestSerializer(selftests.newest(), many=True).data)

    @extend_schema(request=None, responses={202: JobSerializer})
    def create(self, request: Request) -> Response:
        """Queue a self-test. The job fails if any answer differs, and the report is kept either way."""
        return Response(JobSerializer(services.start_selftest(user=caller(request))).data, status=202)

    @extend_schema(
        parameters=[OpenApiParameter("id", int, OpenApiParameter.PATH)],
        responses={(200, "application/pdf"): OpenApiTypes.BINARY},
    )
    @action(detail=True)
    def report(self, request: Request, pk: str) -> FileResponse:
        return selftests.report(int(pk))


def register(router: BaseRouter) -> None:
    router.register("system/selftests", SelftestViewSet, basename="selftest")
    router.register("system", SystemViewSet, basename="system")
