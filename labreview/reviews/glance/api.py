from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.chromatograms.selectors import injections_of
from labreview.core.api import caller, validated, validated_query
from labreview.core.roles import BENCH
from labreview.reviews.glance import serializers
from labreview.reviews.glance.services import mark_peaks
from labreview.reviews.glance.tiles import tiles_of

_ID = OpenApiParameter("id", OpenApiTypes.INT, OpenApiParameter.PATH, description="The injection's.")


@extend_schema(parameters=[_ID])
class GlanceViewSet(viewsets.ViewSet):
    allowed = dict.fromkeys(("glance", "mark_peaks"), BENCH)

    @extend_schema(parameters=[serializers.GlanceQuery], responses=serializers.GlancedPeak(many=True))
    @action(detail=True)
    def glance(self, request: Request, pk: str) -> Response:
        """An injection's named peaks, or one analyte across its run, with the doubtful ones first."""
        injection = get_object_or_404(injections_of(caller(request)), pk=int(pk))
        tiles = tiles_of(caller(request), injection, **validated_query(serializers.GlanceQuery, request))
        return Response(serializers.GlancedPeak(tiles, many=True).data)

    @extend_schema(request=serializers.PeakMarks, responses={204: None})
    @action(detail=True, methods=["post"], url_path="mark-peaks")
    def mark_peaks(self, request: Request, pk: str) -> Response:
        """Keeps or rejects peaks of this injection's run. A rejection is a decision, and is withdrawn as one."""
        injection = get_object_or_404(injections_of(caller(request)), pk=int(pk))
        mark_peaks(user=caller(request), injection=injection, **validated(serializers.PeakMarks, request))
        return Response(status=204)
