"""Calibration curves, and the workbench that compares their models."""

from typing import Any

from django.http import Http404, HttpResponse

from labreview.batches.figures import curve_figure, read_back_figure, residual_figure
from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH
from labreview.documents.lookup import Lookup, key_of
from labreview.engine.outputs import Calibration
from labreview.engine.phrases import model_name, upper_first
from labreview.engine.workbench import candidates
from labreview.reviews.hand_edits import edits_of_curve
from labreview.reviews.models import Comment
from labreview.reviews.pages import SdgPage, choice

_WALL_FROM = 7  # analytes; fewer are shown in full


@allow(*BENCH)
def calibrations(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if (lookup := page.lookup) is None:
        return page.render("calibrations", "calibrations")
    groups = []
    for key, curves in lookup.calibrations.items():
        wall = len(curves) >= _WALL_FROM
        shown = [_curve(page, lookup, curve, small=wall) for curve in curves]
        if wall:
            shown.sort(key=lambda each: ("fail", "warn", "pass").index(each["status"]))
        groups.append({"title": upper_first(lookup.calibration_name(key)), "wall": wall, "curves": shown})
    return page.render("calibrations", "calibrations", method=lookup.method, groups=groups)


@allow(*BENCH)
def workbench(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    lookup = page.lookup_or_404()
    key, analyte, detector = (request.GET.get(name, "") for name in ("calibration", "analyte", "detector"))
    curves = [each for each in lookup.calibrations.get(key, []) if request.GET.get("curve") in (None, str(each.curve))]
    curve = next((each for each in curves if each.analyte == analyte and detector in ("", each.detector)), None)
    if curve is None:
        raise Http404
    subject = {"calibration": key, "analyte": analyte}
    about = f"calibration:{lookup.method.key}:{key}:{analyte}:{curve.detector}"
    return page.render(
        "calibrations",
        "workbench",
        method=lookup.method,
        calibration=lookup.calibration_name(key),
        shown=_curve(page, lookup, curve, small=False),
        levels=[
            {
                "level": level,
                "url": page.injection_urls.get(key_of(level)),
                "drop": choice(kind="drop_level", injection=key_of(level), **subject),
                "drop_all": choice(kind="drop_level", injection=key_of(level), calibration=key),
            }
            for level in curve.levels
        ],
        candidates=[
            {
                "curve": each,
                "name": upper_first(model_name(each.model, each.weighting)),
                "in_use": (each.model, each.weighting) == (curve.model, curve.weighting),
                "item": choice(
                    kind="choose_model", detector=curve.detector, model=each.model, weighting=each.weighting, **subject
                ),
            }
            for each in ([] if curve.curve else candidates(lookup.inputs, key, analyte, curve.detector))
        ],
        hand_edits=edits_of_curve(page.content, page.content.part(lookup.method.key), curve),
        own_page=next((each.url for each in page.content.vouchers if each.key == key), ""),
        about=about,
        label=f"the {analyte} calibration",
        comments=Comment.objects.filter(sdg=page.sdg, about=about).select_related("by"),
    )


def _curve(page: SdgPage, lookup: Lookup, curve: Calibration, *, small: bool) -> dict[str, Any]:
    exceptions = [
        check
        for check in page.content.exceptions.values()
        if (check.calibration, check.analyte) == (curve.calibration, curve.analyte)
        and check.detector in (None, curve.detector)
        and check.rule.startswith(("calibration", "component_calibration", "mandel", "second_source", "lowest"))
    ]
    failed = curve.problem or any(check.status == "fail" for check in exceptions)
    figures = [curve_figure(curve, small=small)]
    if not small:
        figures += [residual_figure(curve), read_back_figure(curve, lookup.method)]
    at = lookup.review.calibrations.index(curve)
    return {
        "curve": curve,
        "name": lookup.analyte(curve.analyte, curve.detector) + (f", range {curve.curve}" if curve.curve else ""),
        "model": upper_first(model_name(curve.model, curve.weighting)),
        "status": "fail" if failed else "warn" if exceptions else "pass",
        "exceptions": exceptions,
        "figures": [(f"figure-{at}-{number}", figure) for number, figure in enumerate(figures)] if curve.levels else [],
        "url": page.url(
            "workbench",
            method=lookup.method.key,
            calibration=curve.calibration,
            analyte=curve.analyte,
            detector=curve.detector,
            curve=str(curve.curve),
        ),
    }
