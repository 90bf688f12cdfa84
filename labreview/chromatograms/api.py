from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import routers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.chemistry.traces import thin
from labreview.chromatograms import selectors, serializers, services
from labreview.core.api import caller, validated, validated_query
from labreview.core.roles import BENCH, Role
from labreview.runs.models import Injection

_ID = OpenApiParameter("id", OpenApiTypes.INT, OpenApiParameter.PATH, description="The injection's.")


@extend_schema(parameters=[_ID])
class ChromatogramViewSet(viewsets.ViewSet):
    allowed = {
        **dict.fromkeys(("retrieve", "trace", "spectrum", "preview"), BENCH),
        **dict.fromkeys(("reintegrate", "name_peaks", "name_run"), (Role.ANALYST,)),
    }

    @extend_schema(responses=serializers.InjectionChromatogram)
    def retrieve(self, request: Request, pk: str) -> Response:
        """An injection's signals, peaks and retention windows, and each manual change with its before and after."""
        return Response(_described(request, int(pk)))

    @extend_schema(parameters=[serializers.TraceQuery], responses=serializers.TracePoints)
    @action(detail=True)
    def trace(self, request: Request, pk: str) -> Response:
        """A detector's trace or an extracted ion, thinned without losing a peak's top."""
        injection, query = _injection(request, int(pk)), validated_query(serializers.TraceQuery, request)
        whole = selectors.signal(injection, query.get("detector"), query.get("ion"))
        shown = thin(whole.between(*query["span"]), query["points"])
        points = {"times": shown.times.tolist(), "values": shown.values.tolist()}
        return Response({"detector": shown.detector, "unit": shown.unit, **points})

    @extend_schema(parameters=[serializers.SpectrumQuery], responses=serializers.MassSpectrum)
    @action(detail=True)
    def spectrum(self, request: Request, pk: str) -> Response:
        """The scan nearest to a time, as pairs of nominal m/z and abundance."""
        rt, ions = selectors.spectrum(
            _injection(request, int(pk)), **validated_query(serializers.SpectrumQuery, request)
        )
        return Response({"rt": rt, "ions": list(ions.items())})

    @extend_schema(parameters=[serializers.IntegrationLimits], responses=serializers.IntegrationPreview)
    @action(detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """What a re-integration would give. Nothing is saved."""
        injection = _injection(request, int(pk))
        change = services.preview(injection=injection, **validated_query(serializers.IntegrationLimits, request))
        return Response(serializers.IntegrationPreview(change).data)

    @extend_schema(request=serializers.NewIntegration, responses={201: serializers.InjectionChromatogram})
    @action(detail=True, methods=["post"])
    def reintegrate(self, request: Request, pk: str) -> Response:
        """Saves the run's next version, in which the injection has a new id and the peak is manual."""
        injection = _injection(request, int(pk))
        saved = services.reintegrate(
            user=caller(request), injection=injection, **validated(serializers.NewIntegration, request)
        )
        return Response(_described(request, saved.pk), status=201)

    @extend_schema(request=serializers.PeakNames, responses={201: serializers.InjectionChromatogram})
    @action(detail=True, methods=["post"], url_path="name-peaks")
    def name_peaks(self, request: Request, pk: str) -> Response:
        """Gives analytes' names to unnamed peaks, in the run's next version."""
        injection, given = _injection(request, int(pk)), validated(serializers.PeakNames, request)
        names = {each["peak"]: each["analyte"] for each in given["names"]}
        saved = services.name_peaks(user=caller(request), injection=injection, names=names, reason=given["reason"])
        return Response(_described(request, saved.pk), status=201)

    @extend_schema(request=serializers.RunNaming, responses={201: serializers.NamedRun})
    @action(detail=True, methods=["post"], url_path="name-run")
    def name_run(self, request: Request, pk: str) -> Response:
        """Names the peaks of this injection's whole run by the standards' retention times."""
        injection = _injection(request, int(pk))
        saved, notes = services.name_run(
            user=caller(request), injection=injection, **validated(serializers.RunNaming, request)
        )
        return Response({"id": saved.pk, "notes": notes}, status=201)


def _injection(request: Request, pk: int) -> Injection:
    return get_object_or_404(selectors.injections_of(caller(request)), pk=pk)


def _described(request: Request, pk: int) -> dict[str, Any]:
    injection = _injection(request, pk)
    traces, scans = selectors.signals_of(injection)
    scanned = {each.detector for each in scans}
    described = {
        "id": injection.pk,
        "injection": injection.key,
        "current": injection.current,
        "area_source": injection.area_source,
        "traces": [
            {"detector": t.detector, "unit": t.unit, "points": len(t.times), "has_spectra": t.detector in scanned}
            for t in traces
        ],
        "peaks": injection.peaks,
        "windows": selectors.windows_of(injection),
        "changes": selectors.changes_of(injection),
    }
    return dict(serializers.InjectionChromatogram(described).data)


def register(router: routers.BaseRouter) -> None:
    router.register("chromatograms", ChromatogramViewSet, basename="chromatogram")
