from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import routers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from labreview.chemistry.traces import thin
from labreview.chromatograms import compounds, reprocessing, selectors, serializers, services
from labreview.core.api import caller, validated, validated_query
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH, Role
from labreview.runs.models import Injection

_ID = OpenApiParameter("id", OpenApiTypes.INT, OpenApiParameter.PATH, description="The injection's.")


@extend_schema(parameters=[_ID])
class ChromatogramViewSet(viewsets.ViewSet):
    allowed = {
        **dict.fromkeys(("retrieve", "trace", "spectrum", "preview", "preview_edit", "preview_run"), BENCH),
        "compounds": BENCH,
        **dict.fromkeys(("reintegrate", "name_peaks", "name_run", "edit", "revert", "integrate_run"), (Role.ANALYST,)),
        **dict.fromkeys(("settle_compounds", "search_report"), (Role.ANALYST,)),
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
        saved, notes = reprocessing.name_run(
            user=caller(request), injection=injection, **validated(serializers.RunNaming, request)
        )
        return Response({"id": saved.pk, "notes": notes}, status=201)

    @extend_schema(parameters=[serializers.PeakEdit], responses=serializers.IntegrationPreview)
    @action(detail=True, url_path="preview-edit")
    def preview_edit(self, request: Request, pk: str) -> Response:
        """What splitting, joining or deleting a peak would give. Nothing is saved."""
        injection = _injection(request, int(pk))
        change = services.preview_edit(injection=injection, **validated_query(serializers.PeakEdit, request))
        return Response(serializers.IntegrationPreview(change).data)

    @extend_schema(request=serializers.NewPeakEdit, responses={201: serializers.InjectionChromatogram})
    @action(detail=True, methods=["post"])
    def edit(self, request: Request, pk: str) -> Response:
        """Splits, joins or deletes a peak, in the run's next version."""
        injection = _injection(request, int(pk))
        saved = services.edit(user=caller(request), injection=injection, **validated(serializers.NewPeakEdit, request))
        return Response(_described(request, saved.pk), status=201)

    @extend_schema(request=serializers.Reverting, responses={201: serializers.InjectionChromatogram})
    @action(detail=True, methods=["post"])
    def revert(self, request: Request, pk: str) -> Response:
        """Takes back a hand edit, or restores a deleted peak, in the run's next version."""
        injection = _injection(request, int(pk))
        saved = services.revert(user=caller(request), injection=injection, **validated(serializers.Reverting, request))
        return Response(_described(request, saved.pk), status=201)

    @extend_schema(parameters=[serializers.IntegrationSettings], responses=serializers.RunPreview)
    @action(detail=True, url_path="preview-run")
    def preview_run(self, request: Request, pk: str) -> Response:
        """The areas that would change if this injection's whole run were integrated with these settings."""
        injection, given = _injection(request, int(pk)), validated_query(serializers.IntegrationSettings, request)
        found = reprocessing.preview_run(user=caller(request), injection=injection, **given)
        return Response(serializers.RunPreview(found).data)

    @extend_schema(request=serializers.NewIntegrationSettings, responses={201: serializers.InjectionChromatogram})
    @action(detail=True, methods=["post"], url_path="integrate-run")
    def integrate_run(self, request: Request, pk: str) -> Response:
        """Integrates this injection's whole run again, as its next version."""
        injection, given = _injection(request, int(pk)), validated(serializers.NewIntegrationSettings, request)
        saved = reprocessing.integrate_run(user=caller(request), injection=injection, **given)
        return Response(_described(request, saved.pk), status=201)

    @extend_schema(responses=serializers.OtherCompounds)
    @action(detail=True)
    def compounds(self, request: Request, pk: str) -> Response:
        """A sample's largest peaks that are no analyte of the method, with the names that searches propose."""
        return Response(_compounds(_injection(request, int(pk))))

    @extend_schema(request=serializers.CompoundVerdicts, responses={201: serializers.OtherCompounds})
    @action(detail=True, methods=["post"], url_path="settle-compounds")
    def settle_compounds(self, request: Request, pk: str) -> Response:
        """Accepts, renames or rejects each of them."""
        injection, given = _injection(request, int(pk)), validated(serializers.CompoundVerdicts, request)
        verdicts = [compounds.Verdict(**each) for each in given.pop("verdicts")]
        compounds.settle(user=caller(request), injection=injection, verdicts=verdicts, **given)
        return Response(_compounds(injection), status=201)

    @extend_schema(request=serializers.SpectraFile, responses={201: serializers.OtherCompounds})
    @action(detail=True, methods=["post"], url_path="search-report", parser_classes=[MultiPartParser])
    def search_report(self, request: Request, pk: str) -> Response:
        """Adds the data system's library search of this injection."""
        injection = _injection(request, int(pk))
        compounds.add_report(user=caller(request), injection=injection, **validated(serializers.SpectraFile, request))
        return Response(_compounds(injection), status=201)


class SpectralLibraryViewSet(viewsets.ViewSet):
    allowed = dict.fromkeys(("list", "create"), BENCH)
    parser_classes = (MultiPartParser,)

    @extend_schema(responses=serializers.SpectralLibrary(many=True))
    def list(self, request: Request) -> Response:
        """The laboratory's libraries of mass spectra, newest first. That one is searched."""
        return Response(serializers.SpectralLibrary(compounds.libraries(), many=True).data)

    @extend_schema(request=serializers.SpectraFile, responses={201: serializers.SpectralLibrary})
    def create(self, request: Request) -> Response:
        """Adds an MSP file, which takes the place of the last."""
        row = compounds.add_library(user=caller(request), **validated(serializers.SpectraFile, request))
        return Response(serializers.SpectralLibrary(row).data, status=201)


def _compounds(injection: Injection) -> dict[str, Any]:
    attempt, found = Attempt(), []
    with attempt:
        found = compounds.found_in(injection)
    settled = compounds.search_of(injection) is not None
    described = {"compounds": found, "fingerprint": compounds.fingerprint(found), "settled": settled}
    described["problem"] = attempt.refusal.message if attempt.refusal else ""
    return dict(serializers.OtherCompounds(described).data)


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
    router.register("spectral-libraries", SpectralLibraryViewSet, basename="spectral-library")
