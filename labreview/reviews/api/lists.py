"""Results, checks and calibrations across SDGs, and the approval queue."""

from typing import Any

from django.db.models import F, QuerySet
from rest_framework import mixins, viewsets

from labreview.core.api import LongPagination, caller
from labreview.core.roles import BENCH, Role
from labreview.projects.models import Sdg
from labreview.reviews import filters, selectors
from labreview.reviews.api import serializers
from labreview.reviews.models import Calibration, Check, Result


class _ListViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[Any]):
    pagination_class = LongPagination

    def get_queryset(self) -> QuerySet[Any]:
        nothing: QuerySet[Any] = super().get_queryset()  # enough for the schema, which has no caller
        return self.rows() if self.request.user.is_authenticated else nothing

    def rows(self) -> QuerySet[Any]:
        mine = super().get_queryset().model.objects.for_user(caller(self.request))
        rows: QuerySet[Any] = mine.annotate(sdg=F("review__sdg_id"))
        return rows


class ResultViewSet(_ListViewSet):
    """Current results for analysts and QA officers; approved ones for project managers."""

    allowed = {"list": (*BENCH, Role.MANAGER)}
    queryset = Result.objects.none()
    serializer_class = serializers.ResultSerializer
    filterset_class = filters.ResultFilter

    def rows(self) -> QuerySet[Result]:
        return selectors.results(caller(self.request))


class CheckViewSet(_ListViewSet):
    allowed = {"list": BENCH}
    queryset = Check.objects.none()
    serializer_class = serializers.CheckSerializer
    filterset_class = filters.CheckFilter


class CalibrationViewSet(_ListViewSet):
    allowed = {"list": BENCH}
    queryset = Calibration.objects.none()
    serializer_class = serializers.CalibrationSerializer
    filterset_class = filters.CalibrationFilter


class QueueViewSet(_ListViewSet):
    """Submitted SDGs, oldest first."""

    allowed = {"list": (Role.QA,)}
    queryset = Sdg.objects.none()
    serializer_class = serializers.QueuedSdgSerializer
    filterset_class = filters.QueueFilter

    def rows(self) -> QuerySet[Sdg]:
        return selectors.queue(caller(self.request))
