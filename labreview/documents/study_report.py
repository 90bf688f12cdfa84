"""The PDF of one study, or of a validation that gathers several."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec import Struct

from labreview.documents.dossier import Laboratory, Signatory
from labreview.documents.pdf import page as colours
from labreview.documents.pdf import plots, tables
from labreview.documents.pdf.document import Document
from labreview.engine.outputs import Status
from labreview.engine.studies.inputs import StudyInput
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.options import described
from labreview.engine.studies.outcome import Cell, Outcome, Plot, Section, Series, Table, Verdict, micro, shown
from labreview.engine.studies.summary import Summary, headline

_TONES: dict[str, tables.Tone] = {"fail": "fail", "warn": "warn"}
_FINDINGS = {
    "pass": "Every criterion is met.",
    "warn": "No criterion fails. Some findings need a reader's judgement: they are marked “warn”.",
    "fail": "Some criteria are not met: they are marked “fail”.",
}
_VERDICT = ("Test", "Found", "Criterion", "Verdict")
_GUIDES = {"centre": colours.MUTED, "warning": colours.AMBER, "limit": colours.RED}


class ReportedStudy(Struct, frozen=True, kw_only=True):
    title: str
    inputs: StudyInput
    outcome: Outcome
    reference: str = ""
    facts: Sequence[tuple[str, str]] = ()
    notes: str = ""
    signatories: Sequence[Signatory] = ()
    approved: bool = False
    retired: str = ""  # why


def study_report(
    study: ReportedStudy, *, laboratory: Laboratory | None = None, issued: datetime | None = None
) -> bytes:
    kind = KINDS[study.inputs.kind]
    document = Document(
        title="Study report", reference=study.reference, laboratory=laboratory, issued=issued, draft=not study.approved
    )
    document.cover(study.title)
    _describe(document, study)
    document.chapter(kind.title)
    _at_a_glance(document, study)
    if len(study.outcome.sections) > 1:
        _exceptions(document, list(_exceptions_of(study)))
    _sections(document, study)
    return document.finish()


def validation_report(
    *,
    title: str,
    summary: Summary,
    studies: Sequence[ReportedStudy],
    reference: str = "",
    facts: Sequence[tuple[str, str]] = (),
    notes: str = "",
    laboratory: Laboratory | None = None,
    issued: datetime | None = None,
) -> bytes:
    """A draft until every study in it is approved."""
    draft = not studies or not all(study.approved for study in studies)
    document = Document(
        title="Method validation", reference=reference, laboratory=laboratory, issued=issued, draft=draft
    )
    document.cover(title)
    document.facts(facts, across=1)
    _finding(document, summary.status)
    if notes:
        document.paragraph(notes)
    if summary.gaps:
        document.paragraph("\n".join(["A full validation also needs:", *(f"- {gap}" for gap in summary.gaps)]))
    rows = [
        [one.reference, one.title, _cell(one.outcome.status), "approved" if one.approved else "not approved"]
        for one in studies
    ]
    document.table(["Study", "Title", "Verdict", "State"], rows)
    document.contents()
    document.chapter("Summary")
    for table in summary.tables:
        document.heading(table.title)
        document.keep(min(40 + 13 * len(table.rows), 300))
        _table(document, table, digits=4)
    exceptions: list[tables.Row] = []
    for study in studies:
        if own := list(_exceptions_of(study)):
            exceptions += [tables.Band(f"{study.reference} {study.title}".strip()), *own]
    _exceptions(document, exceptions)
    for study in studies:
        document.chapter(study.title)
        _describe(document, study)
        _at_a_glance(document, study)
        _sections(document, study)
    return document.finish()


def _finding(document: Document, status: Status) -> None:
    document.notice(_FINDINGS[status], _TONES.get(status, ""))


def _describe(document: Document, study: ReportedStudy) -> None:
    kind = KINDS[study.inputs.kind]
    facts = [("Study", study.reference), ("Kind", kind.title), ("Procedure", kind.reference), *study.facts]
    document.facts([*facts, *described(kind, study.inputs.options)], across=1)
    if study.retired:
        document.notice(f"Retired, and no longer in effect: {study.retired}", "fail")
    _finding(document, study.outcome.status)
    if study.notes:
        document.paragraph(study.notes)
    if study.signatories:
        rows = [[one.name, one.role, one.meaning, f"{one.at:%Y-%m-%d %H:%M %Z}"] for one in study.signatories]
        document.table(["Signed by", "Role", "Meaning", "When"], rows)
        document.note(f"Content signed, SHA-256: {study.signatories[-1].content_hash}")


def _at_a_glance(document: Document, study: ReportedStudy) -> None:
    document.heading("At a glance", listed=False)
    _table(document, headline(study.outcome))


def _exceptions_of(study: ReportedStudy) -> Iterator[tables.Row]:
    for status in ("fail", "warn"):
        for section in study.outcome.sections:
            title = tables.Cell(_title(section, study))
            yield from ([title, *_verdict(one)] for one in section.verdicts if one.status == status)


def _exceptions(document: Document, rows: Sequence[tables.Row]) -> None:
    if rows:
        document.heading("What failed or warned")
        document.table(["Analyte", *_VERDICT], rows, size=7.6, shares=(3.8, 1.8, 3.6, 2, 0.9))


def _title(section: Section, study: ReportedStudy) -> str:
    """A level comes last in a section's title, and has no unit there."""
    unit = micro(study.inputs.options.unit)
    return f"{section.title.removesuffix(')')} {unit})" if unit and section.level is not None else section.title


def _verdict(verdict: Verdict) -> list[tables.Cell]:
    return [_cell(text) for text in (verdict.label, verdict.message, verdict.criterion, verdict.status)]


def _sections(document: Document, study: ReportedStudy) -> None:
    for section in study.outcome.sections:
        document.heading(_title(section, study), listed=False, new_page=len(study.outcome.sections) > 1)
        _section(document, section)


def _section(document: Document, section: Section) -> None:
    document.keep(230)
    document.table(_VERDICT, map(_verdict, section.verdicts), shares=(2.4, 3.6, 3.2, 0.8))
    document.plots(map(_plot, section.plots), across=1 if len(section.plots) == 1 else 2, height=125)
    known = [figure for figure in section.figures if figure.value is not None]
    document.facts([(one.label, _amount(one.value, one.unit)) for one in known], size=7.6, label_share=2)
    reasons: dict[str, list[str]] = {}
    for figure in section.figures:
        if figure.value is None:
            reasons.setdefault(figure.reason, []).append(figure.label)
    if reasons:
        rows = [["; ".join(labels), micro(reason)] for reason, labels in reasons.items()]
        document.table(["Not calculated", "Why"], rows, size=7.4, shares=(1, 1))
    if section.steps:
        steps = [[s.label, s.formula, s.numbers, _amount(s.value, s.unit, 6)] for s in section.steps]
        document.keep(min(20 + 12 * len(steps), 300))
        document.table(["Working", "Formula", tables.optional("Numbers"), tables.right("Result")], steps, size=7.4)
    for table in section.tables:
        document.keep(min(35 + 12 * len(table.rows), 150))
        document.paragraph(table.title, size=7.6, bold=True)
        _table(document, table, size=7.4)


def _amount(value: Cell, unit: str, digits: int = 5) -> str:
    return f"{shown(value, digits)}{'' if unit == '%' else ' '}{micro(unit)}".strip()


def _cell(value: Cell, digits: int = 5) -> tables.Cell:
    text = micro(shown(value, digits))
    return tables.Cell(text, _TONES.get(text, ""))


def _table(document: Document, table: Table, *, size: float = 8.0, digits: int = 5) -> None:
    if table.rows:
        headings = zip(map(micro, table.headings), table.text_columns(), strict=True)
        columns = [heading if words else tables.right(heading) for heading, words in headings]
        document.table(columns, ([_cell(value, digits) for value in row] for row in table.rows), size=size)


def _plot(plot: Plot) -> plots.Plot:
    bars = next((series for series in plot.series if series.style == "bars"), None)
    key = [f"{one.name}: {'red rings' if one.style == 'flagged' else 'amber rings'}" for one in _ringed(plot)]
    if labelled := [guide.label for guide in plot.guides if guide.label]:
        key.append(f"Lines: {', '.join(labelled)}")
    return plots.Plot(
        title=plot.title,
        note=". ".join(key),
        x_label=micro(plot.x_label),
        y_label=micro(plot.y_label),
        marks=list(_marks(plot)),
        x_range=(0.01, len(bars.y) + 0.99) if bars else None,
        whole_x=all(x % 1 == 0 for series in plot.series for x in series.x),
        x_names=bars.labels if bars else (),
    )


def _ringed(plot: Plot) -> list[Series]:
    points = [series for series in plot.series if series.style == "points"]
    return [*points[1:], *(series for series in plot.series if series.style == "flagged")]


def _marks(plot: Plot) -> Iterator[plots.Line | plots.Points | plots.Limit]:
    for guide in plot.guides:
        yield plots.Limit(guide.value, _GUIDES[guide.style], dashed=guide.style != "centre")
    ringed = _ringed(plot)
    for series in plot.series:
        if series.style == "line":
            yield plots.Line(series.x, series.y)
        elif series.style == "bars":
            for place, height in enumerate(series.y, 1):
                left, right = place - 0.3, place + 0.3
                yield plots.Line([left, left, right, right], [0, height, height, 0], fill=colours.BLUE)
        elif series in ringed:
            yield plots.Points(series.x, series.y, colours.RED if series.style == "flagged" else colours.AMBER, True)
        else:
            yield plots.Points(series.x, series.y)
