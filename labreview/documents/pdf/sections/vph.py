"""What Appendix 3 of the MassDEP VPH method asks of a report, beyond the results: for any method that has ranges."""

from collections.abc import Sequence

from labreview.documents.dossier import Dossier
from labreview.documents.lookup import Lookup
from labreview.documents.narration.findings import told
from labreview.documents.narration.setting import missing_content, significant_modifications
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.sections.opening import ph_of, signature_table, yes_or_no
from labreview.documents.pdf.sections.verdicts import judged, limits
from labreview.documents.pdf.tables import Cell, Row
from labreview.documents.phrases import entered, fixed, listed, sentence
from labreview.engine.outputs import Check, Result
from labreview.engine.records import Injection, Sample
from labreview.methods.catalogue import RULES

_UNKNOWN = "Not recorded"
_PROCEDURES = frozenset({"required_qc", "ccv_frequency", "calibration_levels", "no_calibration", "not_analysed"})
# A warning from one of these says that a step which the method requires was left out, or is not on record.
_PROCEDURE_WARNINGS = frozenset({"rerun", "over_range_carry_over", "spike_source", "window_age", "mdl", "capability"})
_STANDARD_WARNINGS = {"component_calibration", "component_ccv", "component_recovery", "resolution", "retention_window"}


def particulars(part: Lookup, sample: Sample, used: Sequence[Injection]) -> list[tuple[str, str | Cell]]:
    def checks(rule: str) -> list[Check]:
        return [check for check in part.of_rule(rule) if check.sample == sample.lab_id]

    preservation = ", ".join(filter(None, (sample.preservative, ph_of(sample) and f"pH {ph_of(sample)}")))
    temperature = _UNKNOWN if sample.receipt_temp_c is None else f"{entered(sample.receipt_temp_c)} °C"
    facts: list[tuple[str, str | Cell]] = [
        ("Containers", sample.condition or _UNKNOWN),
        ("Preservation", judged(preservation or _UNKNOWN, *checks("preservation"))),
        ("Temperature on receipt", judged(temperature, *checks("receipt_temperature"))),
        ("Received on ice", yes_or_no(sample.on_ice, _UNKNOWN)),
    ]
    if sample.matrix == "soil":
        ratios = [check for one in used for check in part.on(one.key, "methanol_ratio")] or checks("methanol_ratio")
        ratio = listed(
            fixed(one.methanol_ml / one.wet_weight_g, 2) for one in used if one.methanol_ml and one.wet_weight_g
        )
        allowed = f" (limits {limits(ratios[0])})" if ratios else ""
        facts += [
            ("Methanol covered the soil", yes_or_no(sample.methanol_covers_soil, _UNKNOWN)),
            ("Methanol to soil", judged(f"{ratio} mL/g{allowed}" if ratio else _UNKNOWN, *ratios)),
        ]
    return facts


def _subtracted(part: Lookup, sample: str) -> dict[str, list[str]]:
    """By range, the analytes that are taken from it. Retention times decide; without a result, the usual order."""
    of = part.derivations.of
    return {
        one.name: list(one.subtract) if of(sample, one.name).problem else of(sample, one.adjusted).parts
        for one in part.method.ranges
        if one.adjusted
    }


def elution_ranges(part: Lookup, results: Sequence[Result]) -> dict[str, str]:
    adjusted = {one.name: one.adjusted for one in part.method.ranges}
    inside = {
        name: adjusted[whole].split()[0]
        for whole, names in _subtracted(part, results[0].sample).items()
        for name in names
        if part.analytes[name].role == "target"
    }
    return {result.analyte: inside.get(result.analyte, "N/A") for result in results}


def notes(document: Document, part: Lookup, sample: Sample, dossier: Dossier) -> None:
    results = part.results[sample.lab_id]
    by_name = {result.analyte: result for result in results}
    subtracted = _subtracted(part, sample.lab_id)
    lines = ["Ranges exclude any surrogate that elutes in them."]
    for one in part.method.ranges:
        if one.adjusted in by_name and by_name[one.adjusted].reporting_limit is not None:
            names = listed(subtracted[one.name]) or "the targets in that range"
            lines.append(f"{one.adjusted} are {one.name} less whatever was detected of {names}.")
    targets = [result for result in results if part.analytes[result.analyte].role == "target" and result.key]
    detectors = listed(part.method.detectors_of(part.analytes[result.analyte])[0] for result in targets)
    lines.append(sentence(f"Method for ranges: {part.method.reference or part.method.title}"))
    lines.append(
        f"Method for target analytes: the same, on the {detectors}."
        if targets
        else "Target analytes were not determined."
    )
    injections = part.analyses.get(sample.lab_id, [])
    for injection in injections:
        later = [one for one in injections if one.acquired > injection.acquired]
        for check in part.on(injection.key, "surrogate_recovery"):
            if check.status == "fail":
                answer = sentence(dossier.answers.get(check.id, ""))
                rerun = "" if later else "The sample was not analysed again."
                lines.append(
                    " ".join(filter(None, (told(check), rerun, answer and f"Laboratory's response: {answer}")))
                )
    document.paragraph("\n".join(f"- {line}" for line in lines), size=7.6)


def certification(document: Document, part: Lookup, dossier: Dossier) -> None:
    undone: list[Check] = []
    unmet: list[Check] = []
    for check in part.review.checks:
        if check.status == "fail":
            (undone if check.rule in _PROCEDURES else unmet).append(check)
        elif check.status == "warn" and check.rule in _STANDARD_WARNINGS:
            (undone if check.value is None else unmet).append(check)
        elif check.status == "warn" and (check.rule in _PROCEDURE_WARNINGS or _lacks_input(check)):
            undone.append(check)
    modifications = significant_modifications(part, dossier.modifications)
    if missing := missing_content(part):
        modifications.append(f"The report lacks {listed(missing)}.")

    def answer(checks: list[Check]) -> list[str | Cell]:
        titles = listed(f"“{part.title(check.rule)}”" for check in checks)
        return [Cell("No", "fail"), f"See the case narrative on {titles}."] if checks else [Cell("Yes", "strong"), ""]

    document.heading("Certification of the analysis", new_page=True)
    document.facts(
        [("Method", part.method.reference), ("Report", dossier.report_id), ("Samples", listed(part.samples))],
        across=1,
        size=8.8,
    )
    rows: list[Row] = [
        ["Was all the quality control that the method requires carried out?", *answer(undone)],
        ["Did all of it meet the method's limits?", *answer(unmet)],
        [
            "Was the method significantly modified?",
            Cell("Yes", "warn") if modifications else Cell("No", "strong"),
            " ".join(modifications),
        ],
    ]
    document.table(["Question", "Answer", "Particulars"], rows, size=8.8, shares=(4, 1, 5))
    document.note(
        "A significant modification is the use of other detectors, of anything but purge and trap, "
        "or of a heated purge, or leaving required content out of the report (§11.3.1.1). "
        "This page is not the state's own certification form."
    )
    if significant_modifications(part, dossier.modifications):
        if names := listed(one.name for one in dossier.attachments if one.kind == "other"):
            document.paragraph(
                f"The demonstration that the modified method performs as required is among the attachments: {names}."
            )
        else:
            document.notice(
                "The method requires a demonstration of the modification's performance. None is attached.", "fail"
            )
    if dossier.signatories:
        signature_table(document, dossier)
    else:
        document.paragraph("Nobody has signed these statements.")
    document.page_break()


def _lacks_input(check: Check) -> bool:
    return (
        check.value is None
        and check.rule in RULES
        and bool(RULES[check.rule].actions)
        and "duplicate" not in check.rule
    )
