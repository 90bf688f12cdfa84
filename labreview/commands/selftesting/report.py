"""The self-test as a PDF that a laboratory can sign and file."""

from collections.abc import Iterator, Sequence

from labreview.commands.selftesting.comparison import Comparison, Example
from labreview.commands.selftesting.outcome import Outcome
from labreview.documents.dossier import Laboratory
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.tables import Cell, Row, optional, right
from labreview.engine.grouping import grouped

_SCOPE = (
    "labreview computed published examples and simulated batches on the computer named above, and compared what it "
    "obtained with answers that were known beforehand. The batches were read from their files, calibrated, quantified, "
    "checked and qualified by the built-in methods.\n"
    "This does not test the laboratory's own methods, instrument files, database or signatures, and it is no "
    "certification. To finish a validation, compare some of the laboratory's own batches with results worked by hand."
)
_DIFFERENCES_LISTED = 100


def pdf(outcome: Outcome, laboratory: Laboratory | None = None) -> bytes:
    when = f"{outcome.at:%Y-%m-%d %H:%M:%S %Z}"
    document = Document(
        title="Software self-test", reference=when, laboratory=laboratory, issued=outcome.at, short=True
    )
    document.cover(when)
    document.notice(outcome.verdict, "" if outcome.passed else "fail")
    document.facts(outcome.versions.items())
    document.paragraph(_SCOPE)
    document.table(["Example", "Data", right("Answers"), right("Differences"), "Outcome"], map(_line, outcome.examples))
    document.space(14)
    document.paragraph(f"Accepted by {'_' * 40}     Date {'_' * 20}")
    document.page_break()
    if not outcome.passed:
        document.chapter("Differences")
        for example in (example for example in outcome.examples if example.differences):
            document.subheading(example.title)
            _one_by_one(document, example.differences[:_DIFFERENCES_LISTED])
    document.chapter("Published examples")
    for example in (example for example in outcome.examples if not example.simulated):
        document.heading(example.title)
        document.note(example.source)
        _one_by_one(document, example.comparisons)
    document.chapter("Simulated batches")
    for example in (example for example in outcome.examples if example.simulated):
        document.heading(example.title)
        document.note(example.source)
        _side_by_side(document, example.comparisons)
    return document.finish()


def _line(example: Example) -> Row:
    counts = (f"{len(each):,}" for each in (example.comparisons, example.differences))
    return [example.title, "Simulated" if example.simulated else "Published", *counts, _mark(not example.differences)]


def _mark(agrees: bool) -> Cell:
    return Cell("Agrees") if agrees else Cell("DIFFERS", "fail")


def _one_by_one(document: Document, comparisons: Sequence[Comparison]) -> None:
    document.table(
        ["Of", "Quantity", right("Expected"), right("Obtained"), "Outcome", optional("Remark")],
        ([one.subject, one.quantity, one.expected, one.obtained, _mark(one.agrees), one.remark] for one in comparisons),
        size=7.2,
    )


def _side_by_side(document: Document, comparisons: Sequence[Comparison]) -> None:
    """A batch has thousands of answers, so those about one result or curve share a line."""
    subjects = grouped(comparisons, lambda one: one.subject).values()
    for quantities, alike in grouped(subjects, lambda ones: tuple(one.quantity for one in ones)).items():
        heading = "; ".join(quantities).lower()
        document.table(
            ["Of", f"Expected: {heading}", "Obtained", "Outcome"], _lines(alike), size=6.4, shares=(3.4, 5, 5, 1)
        )


def _lines(subjects: Sequence[Sequence[Comparison]]) -> Iterator[Row]:
    for ones in subjects:
        expected, obtained = "; ".join(one.expected for one in ones), "; ".join(one.obtained for one in ones)
        yield [ones[0].subject, expected, obtained, _mark(all(one.agrees for one in ones))]
