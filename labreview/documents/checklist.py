"""What a package still lacks before it is submitted."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from labreview.documents.dossier import Dossier
from labreview.documents.lookup import Lookup
from labreview.documents.narration.handling import peak_name, unrecorded_integrations
from labreview.documents.narration.setting import missing_content, significant_modifications
from labreview.documents.phrases import listed
from labreview.engine.edits import needs_answer

_MOST_NAMED = 8


class Item(Struct, frozen=True, kw_only=True):
    key: str
    label: str
    done: bool
    blocking: bool  # False: advisory, and the package may be submitted without it
    detail: str = ""  # what is missing


def checklist(dossier: Dossier) -> list[Item]:
    """Every item that applies, done or not, with the blocking ones first."""
    parts = [Lookup(part) for part in dossier.parts]
    return [
        *_blocking(dossier, parts),
        *_attachments(dossier),
        *_records(dossier, parts),
        *_particulars(dossier, parts),
    ]


def _item(key: str, label: str, lead: str, missing: Iterable[str], *, blocking: bool = False) -> Item:
    names = list(dict.fromkeys(missing))
    shown = names if len(names) <= _MOST_NAMED + 1 else [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return Item(
        key=key, label=label, done=not names, blocking=blocking, detail=f"{lead} {listed(shown)}." if names else ""
    )


def _blocking(dossier: Dossier, parts: list[Lookup]) -> Iterator[Item]:
    empty = [part.method.title for part in parts if not part.analyses] if parts else ["any method"]
    yield _item("results", "Samples have been analysed", "No sample has been analysed by", empty, blocking=True)
    unanswered = (
        " ".join(
            filter(
                None,
                (
                    f"“{part.title(check.rule)}”",
                    check.analyte and f"for {check.analyte}",
                    (on := part.subject(check)) and f"in {on}",
                ),
            )
        )
        for part in parts
        for check in part.review.checks
        if needs_answer(check) and not dossier.answers.get(check.id, "").strip()
    )
    yield _item("answers", "Every failed check has an answer", "Answer", unanswered, blocking=True)
    stale = (f"“{paragraph.heading}”" for paragraph in dossier.narrative if paragraph.stale)
    yield _item(
        "narrative",
        "The narrative's edits are current",
        "The findings have changed since the edit of",
        stale,
        blocking=True,
    )
    modified = [
        part.method.title
        for part in parts
        if part.method.source == "massdep-vph" and significant_modifications(part, dossier.modifications)
    ]
    if modified:
        attached = any(attachment.kind == "other" for attachment in dossier.attachments)
        label = "A significant modification has its demonstration"
        yield _item("demonstration", label, "Attach it, as “Other”, for", [] if attached else modified, blocking=True)


def _attachments(dossier: Dossier) -> Iterator[Item]:
    kinds = {attachment.kind for attachment in dossier.attachments}
    for kind, label, what in (
        ("chain_of_custody", "The chain of custody is attached", "the signed chain of custody"),
        ("bench_notes", "Bench notes are attached", "the bench notes and preparation logs"),
        ("certificate", "Certificates are attached", "the standards' certificates of analysis"),
    ):
        yield _item(kind, label, "Attach", [] if kind in kinds else [what])


def _records(dossier: Dossier, parts: list[Lookup]) -> Iterator[Item]:
    idle = (f"{name} ({part.method.key})" for part in parts for name in part.samples if name not in part.analyses)
    yield _item("samples", "Every sample has an injection", "There is none for", idle)
    lapsed = (
        f"“{part.decided(decision)}”"
        for part in parts
        for decision in part.inputs.decisions
        if any(outcome.decision == decision.id and outcome.problem for outcome in part.review.decisions)
    )
    yield _item("decisions", "Reviewers' decisions still have their ground", "Look again at", lapsed)
    untraced = (
        part.name(injection.key)
        for part in parts
        for injection in part.of_type("sample", "method_blank")
        if injection.key not in dossier.traces
    )
    yield _item(
        "chromatograms",
        "Samples and blanks have chromatograms",
        "Upload the instrument's files for injection",
        untraced,
    )
    unrecorded = (
        f"{peak_name(peak)} in {part.name(injection.key)}"
        for part in parts
        for injection, peak in unrecorded_integrations(part, dossier.integrations)
    )
    yield _item(
        "integrations", "Manual integrations show before and after", "Attach the data system's record of", unrecorded
    )


def _particulars(dossier: Dossier, parts: list[Lookup]) -> Iterator[Item]:
    samples, standards = dossier.samples, [standard for part in parts for standard in part.standards]
    unlogged = (one.lab_id for one in samples if not (one.field_id and one.collected and one.received))
    yield _item("sample_log", "Samples have a field ID and times of collection and receipt", "Complete", unlogged)
    unseen = (one.lab_id for one in samples if not one.condition or one.receipt_temp_c is None)
    yield _item("condition", "Condition and temperature on receipt are recorded", "Complete", unseen)
    if any(part.method.source == "massdep-vph" for part in parts):
        missing = (what for part in parts for what in missing_content(part))
        lead = "The certification will declare a significant modification, unless you record"
        yield _item("report_content", "The VPH report has all its required content", lead, missing)
    unsourced = (one.name for one in standards if not (one.vendor and one.lot))
    yield _item("standards", "Standards have a vendor and lot", "Complete", unsourced)
    unprepared = (one.name for one in standards if not one.preparation)
    yield _item("preparation", "Standards say how they were prepared", "Describe the preparation of", unprepared)
    names = (injection.instrument for part in parts for injection in part.own if injection.instrument)
    yield _item(
        "instruments",
        "Instruments are described",
        "Describe",
        (name for name in names if not dossier.instruments.get(name)),
    )
    laboratory, project = dossier.laboratory, dossier.project
    details = {"name": laboratory.name, "address": laboratory.address}
    yield _item(
        "laboratory", "The laboratory is named", "Enter its", (name for name, given in details.items() if not given)
    )
    details = {"client": project.client, "client's address": project.address, "sampling plan": project.sampling_plan}
    yield _item(
        "project",
        "The client and sampling plan are named",
        "Enter the project's",
        (name for name, given in details.items() if not given),
    )
