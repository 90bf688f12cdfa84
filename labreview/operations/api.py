from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.core.api import caller
from labreview.jobs.api import JobSerializer
from labreview.operations import services


class SystemViewSet(viewsets.ViewSet):
    allowed = {"verify": services.OVERSEERS}

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=False, methods=["post"])
    def verify(self, request: Request) -> Response:
        """Queue a check of the audit trail, signatures, stored files and packages. The job fails on any fault."""
        return Response(JobSerializer(services.verify_records(user=caller(request))).data, status=202)


def register(router: BaseRouter) -> None:
    router.register("system", SystemViewSet, basename="system")
