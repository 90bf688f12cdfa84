"""What was injected and what the instrument saw: standards, the sequence log, peaks and chromatograms."""

from collections.abc import Iterator

from labreview.chemistry.rounding import plain
from labreview.documents.dossier import Dossier
from labreview.documents.lookup import Lookup, key_of
from labreview.documents.narration.handling import peak_name, recorded_integrations, unrecorded_integrations
from labreview.documents.narration.setting import contents
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.sections.chromatograms import before_and_after, chromatograms
from labreview.documents.pdf.sections.verdicts import footnote, judged, provenance
from labreview.documents.pdf.tables import Band, Cell, Column, Row, optional, right
from labreview.documents.phrases import area_of, entered, figure, fixed, minute, stamp, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Level, Measurement
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection, Peak

_BENCH = {
    "headspace_ml": "headspace {} mL",
    "water_ml": "water {} mL",
    "temperature_c": "{} °C",
    "injection_ul": "{} µL injected",
    "spike_ul": "{} µL of spike",
    "wet_weight_g": "wet weight {} g",
    "methanol_ml": "methanol {} mL",
    "added_ml": "{} mL of solutions added",
    "extract_ul": "{} µL of extract purged",
}
_Levels = dict[str, list[tuple[Calibration, Level]]]


def standards(document: Document, part: Lookup) -> None:
    rows: list[Row] = [
        [Cell(one.name, "strong"), contents(one), one.vendor, one.lot, str(one.expires or ""), one.preparation]
        for one in part.standards
    ]
    if rows:
        document.heading("Standards")
        document.table(["Standard", "Contents", "Vendor", "Lot", "Expires", optional("Preparation")], rows, size=7.6)


def sequence_log(document: Document, part: Lookup) -> None:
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
    if len(part.own) < len(part.sequence):
        document.note("Other clients' injections keep their place in the sequence, and their names are masked.")


def _logged(part: Lookup, injection: Injection) -> Row:
    when = minute(injection.acquired, part.zone)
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


def manual_integrations(document: Document, part: Lookup, dossier: Dossier) -> None:
    records = recorded_integrations(part, dossier.integrations)
    unrecorded = unrecorded_integrations(part, dossier.integrations)
    if records or unrecorded:
        document.heading("Manual integrations")
    for record in records:
        document.subheading(
            f"{part.analyte(record.analyte, record.detector) or 'Unnamed peak'} in {part.described(record.injection)}"
        )
        plots = before_and_after(dossier.traces.get(record.injection, ()), record.detector, record.before, record.after)
        document.keep(250 if plots else 90)
        document.facts(
            [("Reason", record.reason), ("By", ", ".join(filter(None, (record.by, stamp(record.at, part.zone)))))],
            across=1,
        )
        rows: list[Row] = [
            [title, *_extent(peak)] if peak else [title, "", "", "", "No peak", ""]
            for title, peak in (("Before", record.before), ("After", record.after))
        ]
        document.table(
            ["Integration", *(right(title, optional=True) for title in ("RT", "From", "To", "Area", "Height"))],
            rows,
            size=7.6,
        )
        document.plots(plots, height=150)
    if unrecorded:
        document.subheading("Integrated manually in the instrument's data system")
        document.note(
            "The integration before the change is kept in the data system, and was not in the files uploaded."
        )
        rows = [
            [upper_first(part.described(injection.key)), peak_name(peak), *_extent(peak)]
            for injection, peak in unrecorded
        ]
        document.table(
            ["Injection", "Peak", *(right(title, optional=True) for title in ("RT", "From", "To", "Area", "Height"))],
            rows,
            size=7.6,
        )


def _extent(peak: Peak) -> list[str]:
    start, end = (peak.baseline.start, peak.baseline.end) if peak.baseline else (None, None)
    return [fixed(peak.rt, 3), fixed(start, 3), fixed(end, 3), area_of(peak.area), area_of(peak.height)]


def injections(document: Document, part: Lookup, dossier: Dossier) -> None:
    if not part.own:
        return
    levels = grouped(
        ((curve, level) for curve in part.review.calibrations for level in curve.levels), lambda pair: key_of(pair[1])
    )
    document.heading("Raw data", new_page=True)
    for injection in part.own:
        rows = list(_peak_rows(part, injection, levels))
        plots = list(chromatograms(part, injection, dossier.traces.get(injection.key, ())))
        height = 116 if len(rows) < 6 else 140 if len(plots) > 1 or len(rows) < 20 else 200
        document.subheading(upper_first(part.described(injection.key)), bookmark=True)
        document.keep(44 + (height + 7) * len(plots) + 11.6 * min(len(rows), 26))
        bench = [
            text.format(entered(value))
            for name, text in _BENCH.items()
            if (value := getattr(injection, name)) is not None
        ]
        bench += [f"dilution {entered(injection.dilution)}"] if injection.dilution != 1 else []
        bench += [f"areas from {injection.area_source}"] if injection.area_source else []
        document.note("\n".join(filter(None, (provenance(part, injection), upper_first(" · ".join(bench))))))
        document.plots(plots, across=1, height=height)
        unit = unit_name(part.method.calibration_unit)
        titles = ("RT", "Area", "Height", "S/N", f"True, {unit}", f"From curve, {unit}", "In sample")
        columns: list[str | Column] = [
            "Peak",
            optional("Detector"),
            *(right(title, optional=True) for title in titles),
            optional("Units"),
            optional("Remarks"),
        ]
        if rows:
            document.table(columns, rows, size=7.2)
        else:
            document.paragraph("No peak was found.", size=8)
        document.space(4)


def _peak_rows(part: Lookup, injection: Injection, levels: _Levels) -> Iterator[Row]:
    """Every peak as it was read, then the ranges that were summed from them."""
    on_curve = {(curve.analyte, curve.detector): level for curve, level in levels.get(injection.key, ())}
    measured = {(one.analyte, one.detector): one for one in part.measurements.get(injection.key, ()) if one.area}
    for peak in sorted(injection.peaks, key=lambda one: (one.rt is None, one.rt)):
        if not peak.area:
            continue
        analyte = part.analytes.get(part.resolve(peak.analyte or "") or "")
        key = (analyte.name, peak.detector or part.method.detectors_of(analyte)[0]) if analyte else ("", peak.detector)
        yield _peak_row(part, injection, peak, key, on_curve.pop(key, None), measured.pop(key, None))
    for key, level in on_curve.items():
        yield _peak_row(part, injection, Peak(area=level.area), key, level, None)
    for key, measurement in measured.items():
        yield _peak_row(part, injection, Peak(area=measurement.area), key, None, measurement)


def _peak_row(
    part: Lookup,
    injection: Injection,
    peak: Peak,
    key: tuple[str, str],
    level: Level | None,
    measured: Measurement | None,
) -> Row:
    name, detector = key
    role = part.analytes[name].role if name else ""
    prepared = measured if injection.type not in ("ccv", "second_source") and role != "internal_standard" else None
    remarks = {
        "manual": peak.manual,
        "dropped": level and level.dropped,
        "over range": measured and measured.over_range,
        "under the RL": prepared
        and prepared.value is not None
        and not prepared.detected
        and role in ("target", "range"),
        "rejected": (injection.key, name) in part.rejected_peaks,
        role.replace("_", " "): role in ("surrogate", "internal_standard") and injection.type != "tune",
    }
    return [
        name or Cell(peak.analyte or peak.label or "Unnamed", "muted"),
        detector if len(part.method.detectors) > 1 else "",
        fixed(peak.rt, 3),
        area_of(peak.area),
        area_of(peak.height),
        fixed(peak.signal_to_noise),
        plain(level.concentration, 6) if level else "",
        figure(level.found if level else measured.found if measured else None, 4),
        figure(prepared.value, 4) if prepared else "",
        unit_name(prepared.unit) if prepared and prepared.value is not None else "",
        upper_first(", ".join(remark for remark, applies in remarks.items() if applies)),
    ]
