"""Sample results: the detections at a glance, a sheet for each sample, and one result worked through."""

from collections.abc import Sequence

from labreview.chemistry.rounding import plain
from labreview.documents.narration.findings import causes
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import OUTSIDE_SCOPE, SUBCONTRACTED, Printed
from labreview.documents.pdf.sections import tentative, vph
from labreview.documents.pdf.sections.opening import depth_of, kind_of, matrix_of
from labreview.documents.pdf.sections.verdicts import footnote, judged, limits
from labreview.documents.pdf.tables import Band, Cell, Column, Row, Tone, optional, right
from labreview.documents.phrases import entered, figure, fixed, listed, minute, sentence, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Result
from labreview.engine.phrases import micro, upper_first
from labreview.engine.records import Sample
from labreview.engine.working import working

EXCEEDANCES: dict[str, tuple[str, Tone, str]] = {
    "above": ("▲", "fail", "▲ The result is above the action level."),
    "limit_above": ("△", "warn", "△ Not detected, but the limit is above the action level."),
}
_SIDE_BY_SIDE = 6


def _reported(result: Result) -> Cell:
    tone: Tone = EXCEEDANCES[result.exceedance][1] if result.exceedance else "" if result.value is None else "strong"
    return Cell(result.reported, tone)


def _action_level(result: Result) -> Cell:
    mark, tone, _ = EXCEEDANCES.get(result.exceedance, ("", "", ""))
    return Cell("" if result.action_level is None else f"{mark} {plain(result.action_level, 6)}".strip(), tone)


def _qualifier(part: Printed, result: Result) -> Cell:
    return Cell(
        part.code(result.qualifier), "fail" if result.qualifier == "R" else "" if result.qualifier == "U" else "strong"
    )


def notes_on(document: Document, part: Printed, results: Sequence[Result]) -> None:
    """What the marks beside these results mean."""
    said = [text for kind, (_, _, text) in EXCEEDANCES.items() if any(one.exceedance == kind for one in results)]
    if any((measured := part.measurement(one.key or "", one.analyte)) and measured.by_data_system for one in results):
        said.append("These results rest on the data system's own amounts, which were not calculated again from areas.")
    marked = grouped(results, part.marks)
    if OUTSIDE_SCOPE in marked:
        said.append(f"{OUTSIDE_SCOPE} Outside the laboratory's accredited scope.")
    if others := listed(part.samples[one.sample].subcontracted_to for one in marked.get(SUBCONTRACTED, ())):
        said.append(sentence(f"{SUBCONTRACTED} Subcontracted: analysed by {others}"))
    if said:
        document.note(" ".join(said))


def _sample_title(sample: Sample) -> str:
    return " · ".join(filter(None, (sample.lab_id, sample.field_id)))


def overview(document: Document, part: Printed) -> None:
    document.heading("Summary of detections")
    document.note(part.method.reference)
    rows: list[Row] = []
    for name, results in part.results.items():
        shown = [one for one in results if one.value is not None or one.exceedance]
        rejected = sum(one.qualifier == "R" for one in results)
        remarks = [] if any(one.value is not None for one in shown) or rejected == len(results) else ["no detections"]
        remarks += [f"{rejected} of {len(results)} results rejected (R)"] if rejected else []
        rows.append(Band(_sample_title(part.samples[name]) + (f": {', '.join(remarks)}" if remarks else "")))
        rows += [
            [
                f"{one.analyte} {part.marks(one)}".strip(),
                _reported(one),
                unit_name(one.unit),
                " ".join(one.flags),
                _qualifier(part, one),
                figure(one.reporting_limit),
                _action_level(one),
            ]
            for one in shown
        ]
    if not rows:
        document.paragraph("This method has no sample results.")
        return
    document.table(
        ["Analyte", right("Result"), "Units", "Flags", "Qualifier", right("RL"), right("Action level", optional=True)],
        rows,
    )
    notes_on(document, part, part.review.results)


def sample_sheets(document: Document, part: Printed, *, with_qc: bool) -> None:
    if not part.results:
        return
    document.heading("Sample results", new_page=True)
    for at, (name, results) in enumerate(part.results.items()):
        sample = part.samples[name]
        if at and part.method.source == "massdep-vph":
            document.page_break()
        document.subheading(f"Sample {_sample_title(sample)}", bookmark=True)
        document.keep(110 + 12.5 * len(results))
        _particulars(document, part, sample, results)
        _analyses(document, part, sample)
        _results(document, part, results)
        tentative.results(document, part, [name])
        if with_qc:
            _surrogates(document, part, sample)
            _every_analysis(document, part, sample)
        if part.method.source == "massdep-vph":
            vph.notes(document, part, sample, part.dossier)
        document.space(6)


def _particulars(document: Document, part: Printed, sample: Sample, results: Sequence[Result]) -> None:
    used = [part.injections[key] for key in dict.fromkeys(one.key for one in results) if key in part.injections]
    document.facts(
        [
            ("Field ID", Cell(sample.field_id, "strong")),
            ("Lab ID", Cell(sample.lab_id, "strong")),
            ("Type", kind_of(sample)),
            ("Matrix", matrix_of(sample) + basis_of(part, sample)),
            ("Location", ", ".join(filter(None, (sample.location, depth_of(sample))))),
            ("Moisture", "" if sample.moisture_pct is None else f"{entered(sample.moisture_pct)}%"),
            ("Collected", minute(sample.collected, part.zone) or "Not recorded"),
            ("Received", minute(sample.received, part.zone) or "Not recorded"),
            ("Preserved", minute(sample.preserved, part.zone)),
            ("Subcontracted to", sample.subcontracted_to),
            *(vph.particulars(part, sample, used) if part.method.source == "massdep-vph" else ()),
        ],
        size=7.8,
    )


def basis_of(part: Printed, sample: Sample) -> str:
    weighed = any(one.wet_weight_g for one in part.analyses.get(sample.lab_id, ()))
    return "" if not weighed else ", as received" if part.plan.as_received else ", on dry weight"


def _analyses(document: Document, part: Printed, sample: Sample) -> None:
    rows: list[Row] = []
    for one in part.analyses.get(sample.lab_id, ()):
        curves = part.calibrations.get(part.brackets[one.key].calibration or "") if one.key in part.brackets else None
        rows.append(
            [
                Cell(f"{one.key}, rejected", "fail") if part.rejected(one.key) else one.key,
                part.when(one),
                one.instrument,
                part.batch(one),
                minute(curves[0].started, part.zone) if curves else "",
                upper_first(", ".join(part.amounts(one))) or Cell("Not recorded", "muted"),
                plain(part.dilution(one)),
                one.analyst,
            ]
        )
    if rows:
        known = [optional(title) for title in ("Instrument", "Batch", "Calibration")]
        document.table(
            ["Data file", "Analysed", *known, "Amounts used", right("DF"), optional("Analyst")], rows, size=7.4
        )


def _results(document: Document, part: Printed, results: Sequence[Result]) -> None:
    notes: dict[str, int] = {}
    rows: list[Row] = []
    elution = vph.elution_ranges(part, results) if part.method.source == "massdep-vph" else {}
    for result in results:
        reasons = [*causes(part, result), *filter(None, [result.problem])]
        rows.append(
            [
                f"{result.analyte} {part.marks(result)}".strip(),
                Cell(result.cas, "muted"),
                elution.get(result.analyte, ""),
                _reported(result),
                unit_name(result.unit),
                " ".join(result.flags),
                _qualifier(part, result),
                figure(result.reporting_limit),
                figure(result.mdl),
                "" if result.uncertainty is None else f"±{figure(result.uncertainty, 2)}",
                _action_level(result),
                "" if result.dilution_factor is None else plain(result.dilution_factor),
                part.name(result.key),
                ", ".join(str(notes.setdefault(reason, len(notes) + 1)) for reason in reasons),
            ]
        )
    extras = [right(title, optional=True) for title in ("MDL", "Expanded uncertainty", "Action level")]
    names: list[str | Column] = ["Analyte", optional("CAS No."), optional("Elution range")]
    document.table(
        [
            *names,
            right("Result"),
            "Units",
            "Flags",
            "Qualifier",
            right("RL"),
            *extras,
            right("DF"),
            "Injection",
            optional("Notes"),
        ],
        rows,
        size=7.6,
    )
    if notes:
        reasons = [f"({number}) {sentence(reason)}" for reason, number in notes.items()]
        document.note(f"Reasons for the qualifiers: {' '.join(reasons)}")
    if any(result.uncertainty is not None for result in results):
        coverage = listed(plain(one.coverage) for one in part.inputs.standing.uncertainties)
        document.note(f"Uncertainty is that of the analysis, without sampling, with a coverage factor of {coverage}.")
    notes_on(document, part, results)


def _surrogates(document: Document, part: Printed, sample: Sample) -> None:
    checks = [check for one in part.analyses.get(sample.lab_id, ()) for check in part.on(one.key, "surrogate_recovery")]
    if not checks:
        return
    rows: list[Row] = [
        [
            part.analyte(check.analyte, check.detector),
            judged(fixed(check.value), check),
            limits(check),
            part.name(one.key),
            part.when(one),
        ]
        for one in part.analyses[sample.lab_id]
        for check in part.on(one.key, "surrogate_recovery")
    ]
    document.table(["Surrogate", right("Recovery, %"), right("Limits, %"), "Injection", "Analysed"], rows, size=7.6)
    footnote(document, checks)


def _every_analysis(document: Document, part: Printed, sample: Sample) -> None:
    """Dilutions and reanalyses side by side, reported or not."""
    injections = part.analyses.get(sample.lab_id, [])
    if len(injections) < 2:
        return
    found = [
        one
        for one in part.results[sample.lab_id]
        if any((m := part.measurement(i.key, one.analyte)) and m.detected for i in injections)
    ]
    for start in range(0, len(injections) if found else 0, _SIDE_BY_SIDE):
        shown = injections[start : start + _SIDE_BY_SIDE]
        titles = [
            right(
                f"Injection {part.name(one.key)}{', rejected' if part.rejected(one.key) else ''}\n"
                f"DF {plain(part.dilution(one))}"
            )
            for one in shown
        ]
        rows: list[Row] = [
            [one.analyte, unit_name(one.unit), *(_analysis(part, one, each.key) for each in shown)] for one in found
        ]
        document.table(["Detected in any analysis", "Units", *titles], rows, size=7.6)
    if found:
        document.note("Bold: the analysis that is reported. E: above the calibration's range.")


def _analysis(part: Printed, result: Result, key: str) -> Cell:
    measured = part.measurement(key, result.analyte)
    if measured is None or measured.problem or measured.reporting_limit is None:
        return Cell("No result", "muted")
    text = figure(measured.value) if measured.detected else f"<{figure(measured.reporting_limit)}"
    return Cell(f"{text} E" if measured.over_range else text, "strong" if key == result.key else "")


def worked_calculation(document: Document, part: Printed) -> None:
    """One result for each matrix and kind of analyte: a detect where there is one."""
    usable = [one for one in part.review.results if not one.problem]
    kinds = grouped(usable, lambda one: (part.samples[one.sample].matrix, part.analytes[one.analyte].role))
    chosen = [
        max(
            group,
            key=lambda one: (one.value is not None, one.qualifier != "R", part.samples[one.sample].type == "field"),
        )
        for (_, role), group in kinds.items()
        if role in ("target", "adjusted_range")
    ]
    if chosen:
        document.heading("Worked calculation")
    for result in chosen:
        steps = working(part.inputs, part.review, result.sample, result.analyte)
        document.subheading(f"{result.analyte} in {_sample_title(part.samples[result.sample])}")
        document.keep(20 + 17 * len(steps))
        rows: list[Row] = [
            [
                step.label,
                step.formula,
                micro(step.numbers),
                Cell("" if step.value is None else plain(step.value, 6), "strong"),
                unit_name(step.unit),
                step.section,
            ]
            for step in steps
        ]
        document.table(["Step", "Formula", "With this sample's numbers", right("Value"), "Units", optional("§")], rows)
