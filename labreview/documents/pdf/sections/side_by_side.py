"""A short report's results: one table, with a column for each sample."""

from collections.abc import Sequence
from math import ceil

from labreview.chemistry.rounding import plain
from labreview.documents.narration.findings import causes
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections import tentative
from labreview.documents.pdf.sections.results import EXCEEDANCES, basis_of, notes_on
from labreview.documents.pdf.tables import Cell, Row, Tone, optional, right
from labreview.documents.phrases import listed, sentence, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Result

_ACROSS = 6


def suffices(part: Printed) -> bool:
    """A result's own MDL or uncertainty needs the columns of a sample's sheet."""
    return not part.plan.report_to_mdl and all(result.uncertainty is None for result in part.review.results)


def results(document: Document, part: Printed) -> None:
    if not part.results:
        document.paragraph("This method has no sample results.")
        return
    reasons: dict[str, int] = {}
    for names in grouped(part.results, lambda name: part.samples[name].matrix).values():
        across = ceil(len(names) / ceil(len(names) / _ACROSS))
        for start in range(0, len(names), across):
            _table(document, part, names[start : start + across], reasons)
    said = [f"({number}) {sentence(reason)}" for reason, number in reasons.items()]
    document.note(
        " ".join(
            [
                f"Method: {sentence(part.method.reference or part.method.title)}",
                "A result is followed by its qualifier, and then by the laboratory's flags in square brackets.",
                *(["Reasons for the qualifiers:", *said] if said else []),
            ]
        )
    )
    notes_on(document, part, part.review.results)
    tentative.results(document, part, list(part.results))


def _table(document: Document, part: Printed, names: Sequence[str], reasons: dict[str, int]) -> None:
    by_analyte = grouped((result for name in names for result in part.results[name]), lambda result: result.analyte)
    used = [
        [part.injections[key] for key in dict.fromkeys(one.key for one in part.results[name]) if key in part.injections]
        for name in names
    ]
    facts = {
        "Analysed": ["\n".join(map(part.when, each)) for each in used],
        "Dilution factor": ["\n".join(plain(part.dilution(one)) for one in each) for each in used],
    }
    rows: list[Row] = [
        [Cell(label, "muted"), "", "", *(Cell(text, "muted") for text in texts)] for label, texts in facts.items()
    ]
    for analyte, found in by_analyte.items():
        own = {result.sample: result for result in found}
        levels = listed(plain(one.action_level, 6) for one in found if one.action_level is not None)
        cells = (_cell(part, own[name], reasons) if name in own else "" for name in names)
        rows.append([analyte, Cell(found[0].cas, "muted"), levels, *cells])
    units = listed(unit_name(result.unit) for found in by_analyte.values() for result in found)
    titles = (right("\n".join(filter(None, (part.samples[name].field_id, name)))) for name in names)
    first = f"Results in {units}{basis_of(part, part.samples[names[0]])}"
    document.table([first, optional("CAS No."), right("Action level", optional=True), *titles], rows, size=7)


def _cell(part: Printed, result: Result, reasons: dict[str, int]) -> Cell:
    mark, tone, _ = EXCEEDANCES.get(result.exceedance, ("", "", ""))
    why = [*causes(part, result), *filter(None, [result.problem])]
    numbers = ",".join(str(reasons.setdefault(reason, len(reasons) + 1)) for reason in why)
    flags = "".join(flag for flag in result.flags if flag != "U")
    words = (
        mark,
        result.reported,
        part.code(result.qualifier),
        flags and f"[{flags}]",
        numbers and f"({numbers})",
        part.marks(result),
    )
    usual: Tone = "fail" if result.qualifier == "R" else "" if result.value is None else "strong"
    return Cell(" ".join(filter(None, words)), tone or usual)
