"""The forms that vouch for the instrument: tunes, check standards and internal standards."""

from math import ceil
from statistics import fmean

from labreview.chemistry.rounding import within
from labreview.documents.narration.criteria import criteria
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections.spectra import spectrum_plots
from labreview.documents.pdf.sections.verdicts import (
    by_analyte,
    footnote,
    judged,
    limits,
    number,
    provenance,
    remarks,
    verdict,
)
from labreview.documents.pdf.tables import Band, Cell, Column, Row, optional, right
from labreview.documents.phrases import area_of, figure, fixed, listed, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.phrases import bounds, upper_first
from labreview.engine.records import Injection
from labreview.methods.definition import TuneCriterion

_STANDARDS_ACROSS = 3
_IONS_ACROSS = 4
_AREA_REFERENCES = {
    "opening": "in the opening CCV, or of the calibration's mean",
    "middle": "in the calibration's middle standard",
    "mean": "that is the calibration's mean",
}


def tunes(document: Document, part: Printed) -> None:
    injections = part.of_type("tune")
    after = grouped(part.own, lambda one: part.brackets[one.key].tune if one.key in part.brackets else None)
    if injections:
        document.heading("Mass spectrometer tune", new_page=True)
    for injection in injections:
        document.subheading(f"Tune {part.name(injection.key)}")
        document.keep(350)
        served = listed(part.name(one.key) for one in after.get(injection.key, ()) if one is not injection)
        document.note(
            f"{provenance(part, injection)}. It applies to injections {served}."
            if served
            else provenance(part, injection)
        )
        _tune_spectrum(document, injection)
        for check in part.on(injection.key, "tune"):
            if check.figures:
                rows = [_ion(criterion, number(check, str(criterion.mz))) for criterion in part.method.tune]
                document.table(["m/z", "Criterion", right("Found, %"), "Outcome"], rows, size=7.6)
            remarks(document, part, [check])


def _tune_spectrum(document: Document, injection: Injection) -> None:
    peaks = sorted(
        (peak for peak in injection.peaks if peak.ions), key=lambda peak: (peak.analyte or "").upper() != "BFB"
    )
    spectrum = dict(sorted(peaks[0].ions)) if peaks else {}
    if not (base := max(spectrum.values(), default=0)):
        verdict = f" The data system's verdict was “{injection.tune_verdict}”." if injection.tune_verdict else ""
        document.paragraph(f"Its files hold no spectrum.{verdict}", size=8)
        return
    at = "" if peaks[0].rt is None else f" at {peaks[0].rt:.3f} min"
    document.plots(spectrum_plots({f"Spectrum{at}, in percent of the base peak": spectrum}), across=1, height=130)
    cells = [
        [Cell(str(mz), "strong"), Cell(area_of(value)), Cell(fixed(100 * value / base, 2))]
        for mz, value in spectrum.items()
    ]
    depth = ceil(len(cells) / _IONS_ACROSS)
    cells += [[Cell("")] * 3] * (depth * _IONS_ACROSS - len(cells))
    rows: list[Row] = [[cell for ion in cells[row::depth] for cell in ion] for row in range(depth)]
    document.table([right(title, optional=True) for title in ("m/z", "Abundance", "%")] * _IONS_ACROSS, rows, size=7.2)


def _ion(criterion: TuneCriterion, share: float | None) -> Row:
    if criterion.of is None:
        required, met = "base peak", share is not None and within(share, 100)
    else:
        required = f"{bounds(criterion.low, criterion.high, '%', criterion.strict)} of m/z {criterion.of}"
        met = share is not None and within(share, criterion.low, criterion.high, strict=criterion.strict)
    return [str(criterion.mz), upper_first(required), fixed(share, 2), "Pass" if met else Cell("Fail", "fail")]


def identifications(document: Document, part: Printed) -> None:
    """Each reported detect's ions beside those of the calibration's mean spectrum."""
    checks = part.of_rule("identification")
    rows: list[Row] = []
    by_result = {(check.sample, check.analyte): check for check in checks}
    detects = (one for one in part.review.results if one.value is not None or (one.sample, one.analyte) in by_result)
    targets = (one for one in detects if checks and part.analytes[one.analyte].role == "target")
    for sample, group in grouped(targets, lambda result: result.sample).items():
        rows.append(Band(f"Sample {sample}"))
        for result in group:
            made = part.derivations.of(sample, result.analyte).measured
            ions = made.ions if made else []
            measured = part.measurement(result.key or "", result.analyte)
            curve = part.curve(measured)
            times = [level.rt for level in curve.levels if level.rt is not None and not level.dropped] if curve else []
            shown = "; ".join(
                f"{ion.mz}:\u00a0{ion.sample:.0f}\u00a0({ion.reference:.0f}){'' if ion.agrees else '*'}"
                for ion in ions
                if ion.judged or ion.molecular
            )
            retention = [fixed(measured.rt if measured else None, 3), fixed(fmean(times) if times else None, 3)]
            check = by_result.get((sample, result.analyte))
            rows.append([result.analyte, part.name(result.key), *retention, shown, verdict(check)])
    if rows:
        document.heading("Identification")
        titles: list[str | Column] = [
            "Analyte",
            "Injection",
            right("RT"),
            right("Standards' RT", optional=True),
            optional("m/z: % of the base peak (in the standards)"),
            "Outcome",
        ]
        document.table(titles, rows, size=7.6)
        footnote(document, checks)


def check_standards(document: Document, part: Printed) -> None:
    for kind, title, short in (
        ("second_source", "Second-source standard", "Second source"),
        ("ccv", "Continuing calibration", "CCV"),
    ):
        injections = part.of_type(kind)
        if injections:
            document.heading(title, new_page=len(part.method.analytes) > 30)
        for injection in injections:
            document.subheading(f"{short} {part.name(injection.key)}")
            document.keep(min(60 + 12.5 * len(part.method.analytes), 300))
            _check_standard(document, part, injection, kind)


def _check_standard(document: Document, part: Printed, injection: Injection, kind: str) -> None:
    bracket = part.brackets.get(injection.key)
    against = f" Against the {part.calibration_name(bracket.calibration)}." if bracket and bracket.calibration else ""
    judged_by = part.on(injection.key, kind)
    criterion = f" Criterion: {words}." if judged_by and (words := criteria(part, judged_by)) else ""
    document.note(f"{provenance(part, injection)}.{against}{criterion}")
    checks = by_analyte(part.on(injection.key, kind, "component_ccv"))
    rows: list[Row] = []
    for name, check in checks.items():
        measured = part.measurement(injection.key, *name)
        curve, true = part.curve(measured), number(check, "true")
        rows.append(
            [
                part.analyte(*name),
                fixed(measured.rt, 3) if measured else "",
                area_of(measured.area) if measured else "",
                figure(curve.slope, 4)
                if curve and curve.model in ("average", "linear_origin", "lowest_standard")
                else "",
                figure(_response_factor(part, injection, name, true), 4),
                figure(true, 4),
                figure(number(check, "found"), 4),
                judged(fixed(check.value, signed=True), check),
                limits(check),
                verdict(check),
            ]
        )
    unit = unit_name(part.method.calibration_unit)
    factor = "RRF" if any(analyte.internal_standard for analyte in part.method.analytes) else "RF"
    titles = ("RT", "Area", f"Calibration\n{factor}", factor, f"True,\n{unit}", f"Found,\n{unit}", "%D", "Limits, %")
    if rows:
        document.table(["Analyte", *(right(title, optional=True) for title in titles), "Outcome"], rows, size=7.6)
    elif part.on(injection.key, "lcs_recovery"):
        document.paragraph("It is judged by its recoveries, under “Laboratory control samples”.", size=8)
    remarks(
        document,
        part,
        (
            check
            for check in part.on(injection.key, "ccv_set", "ccv_streak")
            if check.rule == "ccv_set" or check.status != "pass"
        ),
    )
    footnote(document, list(checks.values()))


def _response_factor(part: Printed, injection: Injection, name: tuple[str, str], true: float | None) -> float | None:
    measured = part.measurement(injection.key, *name)
    curve = part.curve(measured)
    if not (measured and measured.area and true):
        return None
    if curve is None or not curve.internal_standard:
        return measured.area / true
    added = part.concentration(injection, curve.internal_standard)
    return (
        measured.area / measured.internal_standard_area * added / true
        if added and measured.internal_standard_area
        else None
    )


def internal_standards(document: Document, part: Printed) -> None:
    names = list(part.internal_standards)
    checks = part.of_rule("internal_standard_area")
    if not names:
        return
    document.heading("Internal standards", new_page=True)
    for start in range(0, len(names), _STANDARDS_ACROSS):
        shown = names[start : start + _STANDARDS_ACROSS]
        rows: list[Row] = []
        for injection in part.own:
            peaks = {part.resolve(peak.analyte): peak for peak in injection.peaks if peak.analyte}
            if injection.type in ("tune", "solvent_blank"):
                continue
            on = grouped(part.on(injection.key, "internal_standard_area"), lambda check: check.analyte)
            row: list[str | Cell] = [part.name(injection.key), upper_first(part.what(injection))]
            for name in shown:
                peak, own = peaks.get(name), on.get(name, [])
                row += [
                    fixed(peak.rt, 3) if peak else "",
                    area_of(peak.area) if peak else "ND",
                    judged(fixed(own[0].value) if own else "", *own),
                ]
            rows.append(row)
        titles = [
            right(f"IS {start + at}\n{title}") for at in range(1, len(shown) + 1) for title in ("RT", "area", "%")
        ]
        document.table(["Injection", "Sample", *titles], rows, size=7.6)
    key = "; ".join(f"IS {at}: {name}" for at, name in enumerate(names, 1))
    criterion = listed(check.criterion for check in checks if check.criterion)
    document.note(
        f"{key}.\n% is of the area {_AREA_REFERENCES[part.method.area_reference]}."
        + (f" Criterion: {criterion}." if criterion else "")
    )
    footnote(document, checks)
    _sensitivity(document, part)


def _sensitivity(document: Document, part: Printed) -> None:
    rows: list[Row] = [
        [
            part.name(one.key),
            part.when(one),
            check.analyte or "",
            judged(fixed(check.value), check),
            check.criterion,
            verdict(check),
        ]
        for one in part.of_type("ccv")
        for check in part.on(one.key, "ccv_sensitivity")
    ]
    if rows:
        document.subheading("Sensitivity in each CCV")
        document.table(["Injection", "Analysed", "Compound", right("Area, %"), "Criterion", "Outcome"], rows, size=7.6)
