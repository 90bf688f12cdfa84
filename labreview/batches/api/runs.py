"""A run's review."""

from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.batches import selectors
from labreview.batches.alerts import is_running
from labreview.batches.api import responses, serializers
from labreview.batches.api.responses import respond
from labreview.batches.marks import Mark, channel_named, mark_of
from labreview.batches.masking import Seen
from labreview.batches.models import Batch
from labreview.batches.verdict import checks_of_run, verdict_of
from labreview.batches.views.run import current_run, reruns_file, reviewed_run
from labreview.core.api import caller, validated_query
from labreview.core.roles import BENCH
from labreview.core.schemas import serializer_of
from labreview.engine.records import injection_key
from labreview.runs.models import Run


@extend_schema(tags=["batches"])
class RunReviewViewSet(viewsets.GenericViewSet[Run]):
    allowed = dict.fromkeys(("review", "mark", "reruns"), BENCH)
    queryset = Run.objects.none()
    pagination_class = None
    filter_backends = ()

    @extend_schema(responses=serializer_of(responses.RunReview))
    @action(detail=True)
    def review(self, request: Request, pk: str) -> Response:
        """The run's newest version, by the method's own limits. Other projects' samples are left out."""
        run = current_run(caller(request), int(pk))
        batch = Batch.objects.filter(reference=run.reference).first()
        stale = selectors.progress_of(run, batch).stale
        if batch is None or (part := batch.part) is None:
            return respond(responses.RunReview(stale=True, run=run.pk))
        seen, checks = (
            Seen(caller(request), part, running=is_running(run.reference)),
            checks_of_run(part, run.reference),
        )
        serving = {place.calibration for place in part.review.sequence if place.run == run.reference}
        return respond(
            responses.RunReview(
                stale=stale,
                run=run.pk,
                batch=batch.pk,
                verdict=verdict_of(seen, checks),
                calibrations=[curve for curve in part.review.calibrations if curve.calibration in serving],
                checks=seen.shown(checks),
                measurements=[each for each in seen.measurements if each.run == run.reference],
                reruns=seen.reruns,
                unlogged=sorted({sample.lab_id for sample in part.inputs.samples} & seen.unlogged),
            )
        )

    @extend_schema(parameters=[serializers.MarkQuery], responses=serializer_of(Mark))
    @action(detail=True)
    def mark(self, request: Request, pk: str) -> Response:
        """One analyte in one injection: its checks, peak and working."""
        run, seen = reviewed_run(caller(request), int(pk))
        asked = validated_query(serializers.MarkQuery, request)
        key = injection_key(run.reference, asked["injection"])
        channel = channel_named(seen.part.inputs.method, asked["analyte"], asked["detector"])
        if not seen.url(key) or (asked["analyte"] and channel is None):
            raise Http404
        return respond(mark_of(seen, key, channel))

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(detail=True)
    def reruns(self, request: Request, pk: str) -> HttpResponse:
        """The samples to run again, as a sequence table."""
        return reruns_file(*reviewed_run(caller(request), int(pk)))
