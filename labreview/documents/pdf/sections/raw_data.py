"""What was injected and what the instrument saw: standards, the sequence log, peaks and chromatograms."""

from collections.abc import Iterator

from labreview.chemistry.rounding import plain
from labreview.documents.lookup import key_of
from labreview.documents.narration.setting import contents
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections import tentative
from labreview.documents.pdf.sections.chromatograms import chromatograms
from labreview.documents.pdf.sections.spectra import Detects
from labreview.documents.pdf.sections.verdicts import footnote, judged, provenance
from labreview.documents.pdf.tables import Band, Cell, Column, Row, optional, right
from labreview.documents.phrases import area_of, entered, figure, fixed, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Level, Measurement
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection, Peak, Standard

_Levels = dict[str, list[tuple[Calibration, Level]]]


def standards(document: Document, part: Printed) -> None:
    rows: list[Row] = [
        [
            Cell(one.name, "strong"),
            contents(one),
            one.vendor,
            one.lot,
            str(one.expires or ""),
            _origin(one),
            one.preparation,
        ]
        for one in _with_ancestors(part)
    ]
    if rows:
        document.heading("Standards")
        document.table(
            ["Standard", "Contents", "Vendor", "Lot", "Expires", optional("Made from"), optional("Preparation")],
            rows,
            size=7.6,
        )


def _with_ancestors(part: Printed) -> list[Standard]:
    """Back to each that was bought."""
    known = {standard.name: standard for standard in part.inputs.standards}
    found = list(part.standards)
    for standard in found:
        if (parent := known.get(standard.made_from)) and parent not in found:
            found.append(parent)
    return found


def _origin(standard: Standard) -> str:
    return f"{entered(standard.factor)} × {standard.made_from}" if standard.factor else standard.made_from


def sequence_log(document: Document, part: Printed) -> None:
    rows: list[Row] = []
    for instrument, sequence in grouped(part.sequence, lambda one: one.instrument).items():
        rows.append(Band(instrument or "Instrument not named"))
        rows += [_logged(part, injection) for injection in sequence]
    if not rows:
        return
    document.heading("Sequence log")
    document.keep(13 * len(rows))
    vouching = [optional(title) for title in ("Tune", "Opened by", "Closed by")]
    document.table(
        [
            "Injection",
            "Analysed",
            "Contents",
            "Standard",
            right("DF"),
            optional("Batch"),
            *vouching,
            optional("Analyst"),
        ],
        rows,
        size=7.6,
    )
    footnote(document, part.of_rule("ccv_frequency", "tune_frequency"))
    if any(injection.foreign for injection in part.sequence):
        document.note("Other clients' injections keep their place in the sequence, and their names are masked.")


def _logged(part: Printed, injection: Injection) -> Row:
    when = part.when(injection)
    if injection.foreign:
        return [
            Cell(part.name(injection.key), "muted"),
            Cell(when, "muted"),
            Cell(upper_first(part.what(injection)), "muted"),
            *[""] * 7,
        ]
    bracket = part.brackets.get(injection.key)
    tune, opening, closing = (bracket.tune, bracket.opening, bracket.closing) if bracket else (None, None, None)
    frequency = part.on(injection.key, "ccv_frequency")
    what = upper_first(part.what(injection))
    return [
        part.name(injection.key),
        when,
        Cell(f"{what}, rejected", "fail")
        if part.rejected(injection.key)
        else Cell(what, "strong" if injection.type == "sample" else ""),
        injection.standard,
        plain(part.dilution(injection)) if injection.sample else "",
        injection.batch,
        judged(part.name(tune), *part.on(injection.key, "tune_frequency")),
        judged(part.name(opening), *frequency),
        judged(part.name(closing), *frequency) if part.method.closing_check else "",
        injection.analyst,
    ]


def injections(document: Document, part: Printed) -> None:
    if not part.own:
        return
    levels = grouped(
        ((curve, level) for curve in part.review.calibrations for level in curve.levels), lambda pair: key_of(pair[1])
    )
    document.heading("Raw data", new_page=True)
    detects = Detects(part)
    for injection in part.own:
        signals = part.signals(injection.key, with_scans=detects.any_in(injection))
        rows = list(_peak_rows(part, injection, levels))
        plots = list(chromatograms(part, injection, signals[0]))
        height = 116 if not rows else 165 if len(plots) > 1 or len(rows) < 20 else 230
        document.subheading(upper_first(part.described(injection.key)), bookmark=True)
        document.keep(44 + (height + 7) * len(plots) + 11.6 * min(len(rows), 20))
        bench = part.amounts(injection)
        bench += [f"dilution {entered(injection.dilution)}"] if injection.dilution != 1 else []
        bench += [f"surrogates and internal standards: {injection.surrogate_mix}"] if injection.surrogate_mix else []
        bench += [f"areas from {injection.area_source}"] if injection.area_source else []
        document.note("\n".join(filter(None, (provenance(part, injection), upper_first(" · ".join(bench))))))
        document.plots(plots, across=1, height=height)
        if rows:
            document.table(_columns(part), rows, size=7.2)
        elif injection.type == "tune":
            document.paragraph("Its spectrum and its verdict are under “Mass spectrometer tune”.", size=8)
        else:
            document.paragraph("No peak was found.", size=8)
        detects.print(document, injection, signals)
        tentative.evidence(document, part, injection)
        document.space(4)


def _columns(part: Printed) -> list[str | Column]:
    unit = unit_name(part.method.calibration_unit)
    measured = ("m/z", "IS", "RT", "Area", "Height", "S/N")
    amounts = (f"True, {unit}", "Curve", f"From curve, {unit}", f"Data system, {unit}", "In sample")
    figures = (right(title, optional=True) for title in (*measured, *amounts))
    return ["Peak", optional("Detector"), *figures, optional("Units"), optional("Remarks")]


def _peak_rows(part: Printed, injection: Injection, levels: _Levels) -> Iterator[Row]:
    """Every peak as it was read, then the ranges that were summed from them."""
    fitted = sorted(levels.get(injection.key, ()), key=lambda pair: (not pair[1].dropped, -pair[0].curve))
    on_curve = {(curve.analyte, curve.detector): level for curve, level in fitted}  # the lowest curve that holds it
    measured = {
        (one.analyte, one.detector): one for one in part.measurements.get(injection.key, ()) if one.area or one.found
    }
    for peak in sorted(injection.peaks, key=lambda one: (one.rt is None, one.rt)):
        if not (peak.area or peak.amount or peak.unread or (peak.manual and peak.analyte)):
            continue
        analyte = part.analytes.get(part.resolve(peak.analyte or "") or "")
        key = (analyte.name, peak.detector or part.method.detectors_of(analyte)[0]) if analyte else ("", peak.detector)
        yield _peak_row(part, injection, peak, key, on_curve.pop(key, None), measured.pop(key, None))
    for key, level in on_curve.items():
        yield _peak_row(part, injection, Peak(area=level.area), key, level, None)
    for key, measurement in measured.items():
        yield _peak_row(part, injection, Peak(area=measurement.area), key, None, measurement)


def _peak_row(
    part: Printed,
    injection: Injection,
    peak: Peak,
    key: tuple[str, str],
    level: Level | None,
    measured: Measurement | None,
) -> Row:
    name, detector = key
    analyte = part.analytes.get(name)
    role = analyte.role if analyte else ""
    added = part.concentration(injection, name) if role == "internal_standard" else None
    added = measured.added if measured and injection.type in ("ccv", "second_source") else added
    prepared = measured if injection.type not in ("ccv", "second_source") and role != "internal_standard" else None
    remarks = {
        "manual": peak.manual and peak.area,
        "deleted by hand": peak.manual and not (peak.area or peak.amount),
        "clipped": peak.clipped,
        peak.unread: peak.unread,
        "dropped": level and level.dropped,
        "over range": measured and measured.over_range,
        "under the RL": prepared
        and prepared.value is not None
        and not prepared.detected
        and role in ("target", "range"),
        "rejected": (injection.key, name) in part.rejected_peaks,
        "surrogate": role == "surrogate" and injection.type != "tune",
        f"IS {part.internal_standards.get(name)}": role == "internal_standard",
    }
    return [
        name or Cell(peak.analyte or peak.label or "Unnamed", "muted"),
        detector if len(part.method.detectors) > 1 else "",
        str(analyte.quant_ion or "") if analyte else "",
        str(part.internal_standards.get(analyte.internal_standard, "")) if analyte else "",
        fixed(peak.rt, 3),
        area_of(peak.area),
        area_of(peak.height),
        fixed(peak.signal_to_noise),
        plain(level.concentration, 6) if level else "" if added is None else plain(added, 6),
        str(measured.curve or "") if measured else "",
        ""
        if measured and measured.by_data_system
        else figure(level.found if level else measured.found if measured else None, 4),
        entered(peak.amount),
        figure(prepared.value, 4) if prepared else "",
        unit_name(prepared.unit) if prepared and prepared.value is not None else "",
        upper_first(", ".join(remark for remark, applies in remarks.items() if applies)),
    ]
