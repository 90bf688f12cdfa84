"""Reviewers' decisions, the legend, the attachments and the signatures."""

from collections.abc import Sequence

from labreview.documents.dossier import ATTACHMENT_KINDS, Dossier
from labreview.documents.lookup import Lookup
from labreview.documents.pdf.attachments import Binder
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.sections.opening import signature_table
from labreview.documents.pdf.tables import Band, Cell, Row, right
from labreview.documents.phrases import FLAGS, QUALIFIERS, stamp
from labreview.documents.sealing import digest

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


def decisions(document: Document, parts: Sequence[Lookup]) -> None:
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


def legend(document: Document, parts: Sequence[Lookup]) -> None:
    document.chapter("Qualifiers, flags and abbreviations", new_page=not any(part.inputs.decisions for part in parts))
    results = [result for part in parts for result in part.review.results]
    document.subheading("Qualifiers")
    document.table(
        ["Code", "Meaning", right("Results")],
        [
            [Cell(code, "strong"), meaning, str(sum(one.qualifier == code for one in results))]
            for code, meaning in QUALIFIERS.items()
        ],
        shares=(1, 10, 1.2),
    )
    document.note(
        "A qualifier says how far a result can be relied on. The codes are those of EPA's National Functional "
        "Guidelines; the rules that assign them are the laboratory's and the project's."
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
    document.note("Results have three significant figures, rounded half to even. Nothing is rounded before that.")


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


def signatures(document: Document, dossier: Dossier, *, full: bool) -> None:
    document.chapter("Signatures and integrity")
    if dossier.signatories:
        document.paragraph(
            "Each signature covers the hash of the review's inputs and outputs, its answers, narrative and attachments."
        )
        signature_table(document, dossier)
    else:
        document.paragraph("Nobody has signed this report.")
    document.facts(
        [
            ("Report", dossier.report_id),
            ("Content hash", dossier.content_hash),
            *((f"Hash signed by {one.name}", one.content_hash) for one in dossier.signatories),
            ("Head of the audit trail", dossier.audit_head),
        ],
        across=1,
    )
    if full and dossier.originals:
        document.subheading("Source files", bookmark=True)
        rows: list[Row] = [
            [
                Cell("Withheld: it also holds another client's samples", "muted") if one.withheld else one.path,
                f"{one.size:,}",
                Cell(one.sha256, "muted"),
            ]
            for one in dossier.originals
        ]
        document.table(["File", right("Bytes"), "SHA-256"], rows, size=7.4, shares=(1.8, 0.5, 2.3))
