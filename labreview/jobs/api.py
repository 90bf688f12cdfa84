from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import BaseRouter

from labreview.core.api import caller
from labreview.jobs import selectors, services
from labreview.jobs.filters import JobFilter
from labreview.jobs.models import Job
from labreview.jobs.views import WATCHERS


class JobSerializer(serializers.ModelSerializer):
    class Meta:
        model = Job
        fields = (
            "id",
            "kind",
            "subject_id",
            "sdg_id",
            "queue",
            "state",
            "progress",
            "message",
            "attempts",
            "created_at",
            "started_at",
            "finished_at",
        )


class JobViewSet(viewsets.ReadOnlyModelViewSet):
    """Background work, newest first."""

    queryset = Job.objects.none()
    serializer_class = JobSerializer
    filterset_class = JobFilter
    allowed = dict.fromkeys(("list", "retrieve", "retry"), WATCHERS)

    def get_queryset(self) -> QuerySet[Job]:
        return selectors.jobs_for(caller(self.request))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: str) -> Response:
        return Response(JobSerializer(services.retry(user=caller(request), job=self.get_object())).data)


def register(router: BaseRouter) -> None:
    router.register("jobs", JobViewSet, basename="job")
