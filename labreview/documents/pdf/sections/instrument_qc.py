"""The forms that vouch for the instrument: tunes, check standards and internal standards."""

from statistics import fmean

from labreview.chemistry.rounding import within
from labreview.documents.lookup import Lookup, key_of
from labreview.documents.narration.criteria import criteria
from labreview.documents.pdf.document import Document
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
from labreview.documents.pdf.tables import Band, Cell, Column, Row, right
from labreview.documents.phrases import area_of, figure, fixed, listed, minute, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.phrases import bounds, upper_first
from labreview.engine.records import Injection
from labreview.engine.spectra import compare_ions
from labreview.methods.definition import TuneCriterion

_STANDARDS_ACROSS = 3


def tunes(document: Document, part: Lookup) -> None:
    injections = part.of_type("tune")
    after = grouped(part.own, lambda one: part.brackets[one.key].tune if one.key in part.brackets else None)
    if injections:
        document.heading("Mass spectrometer tune", new_page=True)
    for injection in injections:
        document.subheading(f"Tune {part.name(injection.key)}")
        document.keep(210)
        served = listed(part.name(one.key) for one in after.get(injection.key, ()) if one is not injection)
        document.note(
            f"{provenance(part, injection)}. It applies to injections {served}."
            if served
            else provenance(part, injection)
        )
        for check in part.on(injection.key, "tune"):
            if check.figures:
                rows = [_ion(criterion, number(check, str(criterion.mz))) for criterion in part.method.tune]
                document.table(["m/z", "Criterion", right("Found, %"), "Outcome"], rows, size=7.6)
            remarks(document, part, [check])


def _ion(criterion: TuneCriterion, share: float | None) -> Row:
    if criterion.of is None:
        required, met = "base peak", share is not None and within(share, 100)
    else:
        required = f"{bounds(criterion.low, criterion.high, '%', criterion.strict)} of m/z {criterion.of}"
        met = share is not None and within(share, criterion.low, criterion.high, strict=criterion.strict)
    return [str(criterion.mz), upper_first(required), fixed(share, 2), "Pass" if met else Cell("Fail", "fail")]


def identifications(document: Document, part: Lookup) -> None:
    """Each reported detect's ions beside those of the calibration's mean spectrum."""
    checks = part.of_rule("identification")
    rows: list[Row] = []
    for sample, group in grouped(checks, lambda check: check.sample or "").items():
        rows.append(Band(f"Sample {sample}"))
        for check in group:
            reading = part.analysis.outcomes(part.samples[sample])[check.analyte or ""].reading
            ions = (
                [ion for ion in compare_ions(part.analysis, reading) if ion.judged or ion.molecular] if reading else []
            )
            measured = part.measurement(key_of(check), check.analyte, check.detector)
            curve = part.curve(measured)
            times = [level.rt for level in curve.levels if level.rt is not None and not level.dropped] if curve else []
            shown = "; ".join(
                f"{ion.mz}:\u00a0{ion.sample:.0f}\u00a0({ion.reference:.0f}){'' if ion.agrees else '*'}" for ion in ions
            )
            retention = [fixed(measured.rt if measured else None, 3), fixed(fmean(times) if times else None, 3)]
            rows.append([check.analyte or "", part.name(key_of(check)), *retention, shown, verdict(check)])
    if rows:
        document.heading("Identification")
        titles: list[str | Column] = [
            "Analyte",
            "Injection",
            right("RT"),
            right("Standards' RT"),
            "m/z: % of the base peak (in the standards)",
            "Outcome",
        ]
        document.table(titles, rows, size=7.6)
        footnote(document, checks)


def check_standards(document: Document, part: Lookup) -> None:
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
            _check_standard(document, part, injection)


def _check_standard(document: Document, part: Lookup, injection: Injection) -> None:
    bracket = part.brackets.get(injection.key)
    against = f" Against the {part.calibration_name(bracket.calibration)}." if bracket and bracket.calibration else ""
    judged_by = part.on(injection.key, injection.type)
    criterion = f" Criterion: {words}." if judged_by and (words := criteria(part, judged_by)) else ""
    document.note(f"{provenance(part, injection)}.{against}{criterion}")
    checks = by_analyte(part.on(injection.key, injection.type, "component_ccv"))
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


def _response_factor(part: Lookup, injection: Injection, name: tuple[str, str], true: float | None) -> float | None:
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


def internal_standards(document: Document, part: Lookup) -> None:
    names = [analyte.name for analyte in part.method.analytes if analyte.role == "internal_standard"]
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
        f"{key}.\n% is of the area in the opening CCV, or of the calibration's mean."
        + (f" Criterion: {criterion}." if criterion else "")
    )
    footnote(document, checks)
    _sensitivity(document, part)


def _sensitivity(document: Document, part: Lookup) -> None:
    rows: list[Row] = [
        [
            part.name(one.key),
            minute(one.acquired, part.zone),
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
