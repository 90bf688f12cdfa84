"""Reviewers' decisions, the legend, the attachments and the signatures."""

from collections.abc import Sequence
from datetime import datetime

from labreview.documents.dossier import ATTACHMENT_KINDS, Dossier, HandEdit
from labreview.documents.pdf.attachments import Binder
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections.opening import signature_table
from labreview.documents.pdf.tables import Band, Cell, Row, optional, right
from labreview.documents.phrases import FLAGS, sentence, stamp
from labreview.documents.sealing import digest
from labreview.engine.edits import RULE as HAND_EDIT
from labreview.engine.outputs import Result
from labreview.engine.phrases import micro

_ROUNDING = "Results have three significant figures, rounded half to even. Nothing is rounded before that."
_TERMS = {
    "<": "Not detected; the figure after it is the limit",
    "*": "Outside its limits",
    "†": "Warning; no result is qualified for it",
    "%D": "Percent difference, 100 (found − true) / true",
    "CCV": "Continuing calibration verification",
    "DF": "Dilution factor",
    "IS": "Internal standard",
    "LCS, LCSD": "Laboratory control sample, and its duplicate",
    "MDL": "Method detection limit",
    "MS, MSD": "Matrix spike, and its duplicate",
    "ND": "No peak was found",
    "ppmv": "Parts per million by volume, in the headspace",
    "RF, RRF": "Response factor, and relative response factor",
    "RL": "Reporting limit",
    "RPD": "Relative percent difference",
    "RSD": "Relative standard deviation",
    "RSE": "Relative standard error",
    "RT": "Retention time, in minutes",
    "SDG": "Sample delivery group",
    "S/N": "Signal-to-noise ratio",
}


def decisions(document: Document, parts: Sequence[Printed]) -> None:
    rows: list[Row] = []
    for part in parts:
        if part.inputs.decisions and len(parts) > 1:
            rows.append(Band(part.method.title))
        for decision in part.inputs.decisions:
            lapsed = part.outcome(decision)
            who = "\n".join(filter(None, (decision.by, decision.role, stamp(decision.at, part.zone))))
            rows.append(
                [part.decided(decision), decision.reason, who, Cell(f"No. {lapsed}", "warn") if lapsed else "Yes"]
            )
    if rows:
        document.chapter("Reviewers' decisions")
        document.table(["Decision", "Reason", "By", "In force"], rows)


def hand_edits(document: Document, dossier: Dossier, parts: Sequence[Printed]) -> None:
    edits = dossier.hand_edits or [
        HandEdit(check=one.id, status=one.status, what=one.message, answer=dossier.answers.get(one.id, ""))
        for part in parts
        for one in part.of_rule(HAND_EDIT)
    ]
    if edits:
        document.chapter("Hand edits")
        rows: list[Row] = [
            [
                micro(one.what),
                one.answer,
                one.accepted or Cell("Not yet", "muted"),
                Cell("*", "fail") if one.status == "fail" else "",
            ]
            for one in edits
        ]
        document.table(
            ["What was changed, and what that did", optional("Answer"), "Accepted", optional("")], rows, size=7.6
        )
        if any(one.status == "fail" for one in edits):
            document.note("* It lowered or lost a detect, weakened a qualifier, or made a check pass.")


def rules_switched_off(document: Document, part: Printed) -> None:
    off = ((name, rule) for name, rule in part.method.rules.items() if not rule.enabled)
    rows: list[Row] = [[part.title(name), rule.reason or Cell("None was recorded", "muted")] for name, rule in off]
    if rows:
        document.table(["Check that the laboratory has switched off", "Reason"], rows, size=7.4)


def legend(document: Document, parts: Sequence[Printed], *, short: bool) -> None:
    results = [result for part in parts for result in part.review.results]
    counts = dict.fromkeys((each for part in parts for each in part.meanings.values()), 0)
    for part in parts:
        for qualifier in (
            *(one.qualifier for one in part.review.results),
            *(one.qualifier for one in part.review.tentative),
        ):
            if qualifier in part.meanings:
                counts[part.meanings[qualifier]] += 1
    if short:
        _short_legend(document, [each for each, count in counts.items() if count], results)
        return
    document.chapter("Qualifiers, flags and abbreviations", new_page=not any(part.inputs.decisions for part in parts))
    document.subheading("Qualifiers")
    document.table(
        ["Code", "Meaning", right("Results")],
        [[Cell(code, "strong"), meaning, str(count)] for (code, meaning), count in counts.items()],
        shares=(1, 10, 1.2),
    )
    document.note(
        "A qualifier says how far a result can be relied on. Unless the laboratory has its own, the codes are those of "
        "EPA's National Functional Guidelines; the rules that assign them are the laboratory's and the project's."
    )
    document.subheading("Laboratory flags")
    document.table(
        ["Flag", "Meaning", right("Results")],
        [
            [Cell(flag, "strong"), meaning, str(sum(flag in one.flags for one in results))]
            for flag, meaning in FLAGS.items()
        ],
        shares=(1, 10, 1.2),
    )
    document.subheading("Marks and abbreviations")
    terms = [(Cell(term, "strong"), meaning) for term, meaning in _TERMS.items()]
    half = len(terms) // 2
    document.table(
        [""] * 4,
        [[*first, *second] for first, second in zip(terms[:half], terms[half:], strict=True)],
        shares=(1, 4, 1, 4),
    )
    document.note(_ROUNDING)


def _short_legend(document: Document, qualifiers: Sequence[tuple[str, str]], results: Sequence[Result]) -> None:
    """Only what the report uses."""
    flags = [(flag, meaning) for flag, meaning in FLAGS.items() if any(flag in one.flags for one in results)]
    terms = [(term, f"{meaning}.") for term, meaning in _TERMS.items() if document.mentions(term.partition(",")[0])]
    lines = (
        f"{title}: {' '.join(f'{code} = {sentence(meaning)}' for code, meaning in pairs)}"
        for title, pairs in (("Qualifiers", qualifiers), ("Laboratory flags", flags), ("Abbreviations", terms))
        if pairs
    )
    document.space(3)
    document.note("\n".join([*lines, _ROUNDING]))


def attachments(document: Document, binder: Binder, dossier: Dossier, *, full: bool) -> None:
    """The summary takes the chain of custody, and the forms and demonstrations that go with a VPH certification."""
    certified = any(part.inputs.method.source == "massdep-vph" for part in dossier.parts)
    kinds = list(ATTACHMENT_KINDS) if full else ["chain_of_custody", *(["other"] if certified else [])]
    bound = [one for kind in kinds for one in dossier.attachments if one.kind == kind]
    if not bound:
        return
    document.chapter("Attachments")
    document.paragraph(
        "Each is reproduced on the pages that follow, scaled to fit. Its SHA-256 is that of the file as uploaded."
    )
    rows: list[Row] = [[ATTACHMENT_KINDS[one.kind], one.name, Cell(digest(one.content), "muted")] for one in bound]
    document.table(["Kind", "File", "SHA-256"], rows, size=7.4, shares=(1.1, 1.2, 2.3))
    for one in bound:
        binder.add(one.name, one.content, f"{ATTACHMENT_KINDS[one.kind]}: {one.name}")


def signatures(document: Document, dossier: Dossier, *, short: bool, full: bool) -> None:
    if not short:
        document.chapter("Signatures and integrity")
    if not dossier.signatories:
        document.note("Nobody has signed this report.")
    else:
        signature_table(document, dossier)
        said = (
            "Each signature covers the hash of the review's inputs and outputs, its answers, narrative and attachments."
        )
        if dossier.laboratory.contributors_may_approve:
            said += " This laboratory lets a person approve work that they contributed to, unless they submitted it."
        document.note(said)
    if dossier.vouchings and not short:
        rows: list[Row] = [
            [
                one.label,
                _signed(one.signed_by, one.signed_at, dossier),
                _signed(one.approved_by, one.approved_at, dossier),
            ]
            for one in dossier.vouchings
        ]
        document.table(["These results rest on", "Signed by", "Approved by"], rows, size=7.8)
    signed = (one for one in dossier.signatories if not short or one.content_hash != dossier.content_hash)
    document.facts(
        [
            ("Report", "" if short else dossier.report_id),
            ("Content hash", dossier.content_hash),
            *((f"Hash signed by {one.name}", one.content_hash) for one in signed),
            ("Head of the audit trail", "" if short else dossier.audit_head),
        ],
        across=1,
        size=7 if short else 8.2,
    )
    if full and dossier.originals:
        document.subheading("Source files", bookmark=True)
        rows = [
            [
                Cell(f"Withheld: {one.why_withheld}", "muted")
                if one.withheld
                else one.path + (one.included_by and f" (not read; included by {one.included_by})"),
                f"{one.size:,}",
                Cell(one.sha256, "muted"),
            ]
            for one in dossier.originals
        ]
        document.table(["File", right("Bytes"), "SHA-256"], rows, size=7.4, shares=(1.8, 0.5, 2.3))


def _signed(by: str, at: datetime | None, dossier: Dossier) -> str | Cell:
    return f"{by}, {stamp(at, dossier.zone)}" if by else Cell("Nobody, apart from this report", "muted")
