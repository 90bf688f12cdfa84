"""The cover, the amendment page, the narrative and the samples as received."""

from collections.abc import Sequence

from labreview.documents.dossier import Dossier, Report
from labreview.documents.narrative import narrative_of
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import SUBCONTRACTED, Printed
from labreview.documents.pdf.sections.verdicts import footnote, judged, verdict
from labreview.documents.pdf.tables import Band, Cell, Column, Row, optional, right
from labreview.documents.phrases import SAMPLE_TYPES, counted, days, entered, fixed, listed, minute, stamp
from labreview.engine.grouping import grouped
from labreview.engine.phrases import upper_first
from labreview.engine.records import Sample

_ROUTINE = (":standards", ":quality_control")


def cover(document: Document, dossier: Dossier, parts: Sequence[Printed], *, short: bool) -> None:
    project, revision, zone, received = dossier.project, dossier.revision, dossier.zone, dossier.samples
    document.cover(f"Sample delivery group {dossier.sdg}")
    if dossier.draft:
        document.notice(
            "DRAFT. This report has not been approved, and its results may change. Base no decision on it.", "fail"
        )
    if revision.number or revision.replaces:
        document.notice(
            f"Amended report. It replaces {revision.replaces or 'the earlier issue'} in full. See “Amendment”.",
            "warn",
        )
    analysed = (injection.acquired for part in parts for injection in part.of_type("sample") if not injection.untimed)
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
        across=2 if short else 1,
        size=7.8 if short else 9.6,
        label_share=0.6 if short else 1,
    )
    document.space(0 if short else 14)
    if dossier.signatories and not short:
        signature_table(document, dossier)
    place = " The work was done at the laboratory's address above." if dossier.laboratory.address else ""
    if others := listed(one.subcontracted_to for one in received if one.subcontracted_to):
        place = f" Results marked {SUBCONTRACTED} are from {others}.{place.replace('The work', 'The other work')}"
    document.note(
        f"The results relate only to the samples tested, as they were received.{place} "
        "Field IDs, locations and times of sampling are as the client gave them. "
        f"Times are in the zone {zone}. This report may be reproduced only in full."
    )


def signature_table(document: Document, dossier: Dossier) -> None:
    rows: list[Row] = [
        [Cell(one.name, "strong"), one.role, one.meaning, stamp(one.at, dossier.zone)] for one in dossier.signatories
    ]
    if decided := dossier.after_submission:
        rows.insert(1, Band(f"Decided after that signature, and covered by the next alone: {' '.join(decided)}"))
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


def narrative(document: Document, dossier: Dossier, level: Report) -> None:
    """What the analyst wrote is in every report. The shorter ones leave out some of what was drafted."""
    shown = [
        paragraph
        for paragraph in narrative_of(dossier)
        if paragraph.edited or not (level == "results" or (level == "batch_qc" and paragraph.key.endswith(_ROUTINE)))
    ]
    if shown:
        document.chapter("Case narrative")
    size = 8.2 if level in ("results", "batch_qc") else 9.2
    for section, paragraphs in grouped(shown, lambda paragraph: paragraph.section).items():
        if section:
            document.heading(section)
        for paragraph in paragraphs:
            if not paragraph.text.strip():
                continue
            document.subheading(paragraph.heading)
            if paragraph.stale:
                document.notice("The findings have changed since the analyst wrote this paragraph.", "warn")
            document.paragraph(paragraph.text, size=size)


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


def samples(document: Document, dossier: Dossier, parts: Sequence[Printed], level: Report) -> None:
    if not dossier.samples:
        return
    zone = dossier.zone
    if level == "results":
        _in_brief(document, dossier)
        return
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


def _in_brief(document: Document, dossier: Dossier) -> None:
    rows: list[Row] = [
        [
            Cell(one.lab_id, "strong"),
            one.field_id,
            "" if one.type == "field" else kind_of(one),
            matrix_of(one),
            ", ".join(filter(None, (one.location, depth_of(one)))),
            minute(one.collected, dossier.zone),
            minute(one.received, dossier.zone),
            entered(one.receipt_temp_c),
            one.condition,
        ]
        for one in dossier.samples
    ]
    titles: list[str | Column] = [
        "Lab ID",
        "Field ID",
        optional("Type"),
        "Matrix",
        optional("Location"),
        "Collected",
        "Received",
    ]
    document.table([*titles, right("°C", optional=True), optional("Condition")], rows, size=7)


def _receipt(document: Document, dossier: Dossier, parts: Sequence[Printed]) -> None:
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


def _holding_times(document: Document, parts: Sequence[Printed]) -> None:
    rows: list[Row] = []
    for part in parts:
        for name, sample in part.samples.items():
            for injection in part.analyses.get(name, ()):
                checks = part.on(injection.key, "holding_time")
                held = (
                    (injection.acquired.timestamp() - sample.collected.timestamp()) / 86400
                    if sample.collected and not injection.untimed
                    else None
                )
                rows.append(
                    [
                        Cell(name, "strong"),
                        part.method.key if len(parts) > 1 else "",
                        part.name(injection.key),
                        minute(sample.collected, part.zone),
                        part.when(injection),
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
