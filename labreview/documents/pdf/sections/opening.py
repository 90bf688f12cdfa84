"""The cover, the amendment page, the narrative and the samples as received."""

from collections.abc import Sequence

from labreview.documents.dossier import Dossier
from labreview.documents.lookup import Lookup
from labreview.documents.narrative import narrative_of
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.sections.verdicts import footnote, judged, verdict
from labreview.documents.pdf.tables import Cell, Row, optional, right
from labreview.documents.phrases import SAMPLE_TYPES, counted, days, entered, fixed, minute, stamp
from labreview.engine.grouping import grouped
from labreview.engine.phrases import upper_first
from labreview.engine.records import Sample


def cover(document: Document, dossier: Dossier, parts: Sequence[Lookup]) -> None:
    project, revision, zone, received = dossier.project, dossier.revision, dossier.zone, dossier.samples
    document.cover(f"Sample delivery group {dossier.sdg}")
    if dossier.draft:
        document.notice(
            "DRAFT. This report has not been approved, and its results may change. Base no decision on it.", "fail"
        )
    if revision.number or revision.replaces:
        document.notice(
            f"Amended report. It replaces {revision.replaces or 'the earlier issue'} in full. See the next page.",
            "warn",
        )
    analysed = (injection.acquired for part in parts for injection in part.of_type("sample"))
    spans = {
        "Sampled": [one.collected for one in received],
        "Received": [one.received for one in received],
        "Analysed": analysed,
    }
    document.facts(
        [
            ("Report", Cell(dossier.report_id, "strong")),
            ("Client", "\n".join(filter(None, (project.client, project.address)))),
            ("Project", " · ".join(filter(None, (project.name, project.code)))),
            ("Site", project.site),
            ("Sampling plan", project.sampling_plan),
            ("Methods", "\n".join(part.method.title for part in parts)),
            ("Samples", counted(len(received), "sample")),
            *((label, days(moments, zone).partition(" ")[2]) for label, moments in spans.items()),
            ("Drafted" if dossier.draft else "Issued", stamp(dossier.issued, zone)),
        ],
        across=1,
        size=9.6,
    )
    document.space(14)
    if dossier.signatories:
        signature_table(document, dossier)
    place = " The work was done at the laboratory's address above." if dossier.laboratory.address else ""
    document.note(
        f"The results relate only to the samples tested, as they were received.{place} "
        "Field IDs, locations and times of sampling are as the client gave them. "
        f"Times are in the zone {zone}. This report may be reproduced only in full."
    )


def signature_table(document: Document, dossier: Dossier) -> None:
    rows: list[Row] = [
        [Cell(one.name, "strong"), one.role, one.meaning, stamp(one.at, dossier.zone)] for one in dossier.signatories
    ]
    document.table(["Signed electronically by", "Role", "Meaning", "Date and time"], rows, size=8.8)


def amendment(document: Document, dossier: Dossier) -> None:
    revision = dossier.revision
    if not (revision.number or revision.replaces):
        return
    document.chapter("Amendment")
    document.facts(
        [
            ("This report", f"{dossier.report_id}, revision {revision.number}"),
            (
                "Replaces",
                revision.replaces and f"{revision.replaces}, which is superseded and should no longer be used",
            ),
            ("Reason", revision.reason),
        ],
        across=1,
        size=9.2,
    )
    document.subheading("What changed")
    if revision.changes:
        document.table(
            ["No.", "Change"], [[str(at), change] for at, change in enumerate(revision.changes, 1)], shares=(1, 15)
        )
    else:
        document.paragraph("No result or qualifier changed.")


def narrative(document: Document, dossier: Dossier) -> None:
    document.chapter("Case narrative")
    for section, paragraphs in grouped(narrative_of(dossier), lambda paragraph: paragraph.section).items():
        if section:
            document.heading(section)
        for paragraph in paragraphs:
            if not paragraph.text.strip():
                continue
            document.subheading(paragraph.heading)
            if paragraph.stale:
                document.notice("The findings have changed since the analyst wrote this paragraph.", "warn")
            document.paragraph(paragraph.text)


def matrix_of(sample: Sample) -> str:
    return upper_first(sample.matrix_detail or sample.matrix)


def kind_of(sample: Sample) -> str:
    return SAMPLE_TYPES[sample.type] + (f" of {sample.parent}" if sample.parent else "")


def depth_of(sample: Sample) -> str:
    depths = " to ".join(entered(depth) for depth in (sample.start_depth, sample.end_depth) if depth is not None)
    return depths and f"{depths} {sample.depth_unit}".strip()


def ph_of(sample: Sample) -> str:
    return "" if sample.ph is None else f"{sample.ph_bound}{entered(sample.ph)}"


def yes_or_no(answer: bool | None, unknown: str = "") -> str:
    return unknown if answer is None else "Yes" if answer else "No"


def samples(document: Document, dossier: Dossier, parts: Sequence[Lookup]) -> None:
    if not dossier.samples:
        return
    zone = dossier.zone
    document.chapter("Samples")
    document.heading("Laboratory and field IDs")
    document.table(
        ["Lab ID", "Field ID", "Type", "Matrix", optional("Location"), optional("Depth"), "Collected", "Methods"],
        [
            [
                Cell(one.lab_id, "strong"),
                one.field_id,
                kind_of(one),
                matrix_of(one),
                one.location,
                depth_of(one),
                minute(one.collected, zone),
                ", ".join(part.method.key for part in parts if one.lab_id in part.samples),
            ]
            for one in dossier.samples
        ],
    )
    _receipt(document, dossier, parts)
    _holding_times(document, parts)


def _receipt(document: Document, dossier: Dossier, parts: Sequence[Lookup]) -> None:
    checks = [check for part in parts for check in part.of_rule("receipt_temperature", "preservation")]
    on = grouped(checks, lambda check: (check.sample, check.rule))
    rows: list[Row] = []
    for one in dossier.samples:
        preservation = on.get((one.lab_id, "preservation"), ())
        rows.append(
            [
                Cell(one.lab_id, "strong"),
                minute(one.received, dossier.zone),
                judged(entered(one.receipt_temp_c), *on.get((one.lab_id, "receipt_temperature"), ())),
                yes_or_no(one.on_ice),
                judged(one.preservative or "", *(preservation if one.ph is None else ())),
                "" if one.ph is None else judged(ph_of(one), *preservation),
                entered(one.moisture_pct),
                one.condition or Cell("Not recorded", "muted"),
            ]
        )
    document.heading("Condition on receipt")
    figures = [right("pH", optional=True), right("Moisture, %", optional=True)]
    document.table(
        ["Lab ID", "Received", right("Temperature, °C"), optional("On ice"), "Preservative", *figures, "Condition"],
        rows,
    )
    footnote(document, checks)


def _holding_times(document: Document, parts: Sequence[Lookup]) -> None:
    rows: list[Row] = []
    for part in parts:
        for name, sample in part.samples.items():
            for injection in part.analyses.get(name, ()):
                checks = part.on(injection.key, "holding_time")
                held = (
                    (injection.acquired.timestamp() - sample.collected.timestamp()) / 86400
                    if sample.collected
                    else None
                )
                rows.append(
                    [
                        Cell(name, "strong"),
                        part.method.key if len(parts) > 1 else "",
                        part.name(injection.key),
                        minute(sample.collected, part.zone),
                        minute(injection.acquired, part.zone),
                        fixed(held, 2),
                        checks[0].criterion if checks else "",
                        Cell("Rejected", "muted") if part.rejected(injection.key) else verdict(*checks),
                    ]
                )
    if rows:
        document.heading("Holding times")
        document.table(
            ["Lab ID", optional("Method"), "Injection", "Collected", "Analysed", right("Days"), "Criterion", "Outcome"],
            rows,
        )
