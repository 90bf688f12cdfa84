"""The case narrative: drafted from the findings, then edited by the analyst."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from labreview.documents.dossier import Dossier, ManualIntegration, Paragraph, Part
from labreview.documents.lookup import Lookup
from labreview.documents.narration import findings, handling, setting
from labreview.engine.records import Record


class Edit(Record, frozen=True, kw_only=True):
    key: str
    text: str
    drafted: str = ""  # the draft that it replaced; empty for a paragraph of the analyst's own
    heading: str = ""  # used where the draft has no such paragraph


def draft_narrative(
    parts: Sequence[Part],
    answers: Mapping[str, str] | None = None,
    *,
    instruments: Mapping[str, str] | None = None,
    full_names: Mapping[str, str] | None = None,  # by username
    integrations: Sequence[ManualIntegration] = (),
    modifications: Mapping[str, str] | None = None,
) -> list[Paragraph]:
    """The same findings always give the same keys and text. `answers` go by check id, `modifications` by method key."""
    lookups = [Lookup(part) for part in parts]
    paragraphs = [
        Paragraph(key="scope", heading="Scope", text=setting.scope(lookups)),
        Paragraph(key="receipt", heading="Sample receipt", text=setting.receipt(lookups)),
    ]
    for part in lookups:
        drafts = [
            ("method", "Method", setting.method(part)),
            ("equipment", "Equipment", setting.equipment(part, instruments or {}, full_names or {})),
            ("standards", "Standards and their preparation", setting.standards(part)),
            ("quality_control", "Quality control and its criteria", setting.quality_control(part)),
            ("deviations", "Deviations from the method", setting.deviations(part, modifications or {})),
            ("outcome", "Outcome", findings.outcome(part)),
            *findings.exceptions(part, answers or {}),
            ("dilutions", "Dilutions", handling.dilutions(part)),
            ("reanalyses", "Reanalyses", handling.reanalyses(part)),
            ("integrations", "Manual integrations", handling.integrations(part, integrations)),
            ("decisions", "Reviewers' decisions", handling.decisions(part)),
            ("qualifiers", "Qualified results", findings.qualifiers(part)),
            ("action_levels", "Action levels", findings.action_levels(part)),
        ]
        paragraphs += [
            Paragraph(key=f"{part.method.key}:{key}", section=part.method.title, heading=heading, text=text)
            for key, heading, text in drafts
        ]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def apply_edits(draft: Sequence[Paragraph], edits: Iterable[Edit]) -> list[Paragraph]:
    """No edit is lost. One is stale when the draft that it replaced has changed, or has gone."""
    waiting = {edit.key: edit for edit in edits}
    paragraphs = []
    for paragraph in draft:
        if (edit := waiting.pop(paragraph.key, None)) is not None:
            current = paragraph.text.split() in (edit.drafted.split(), edit.text.split())
            paragraph = replace(
                paragraph, text=edit.text, drafted=paragraph.text, edited=True, stale="" if current else "changed"
            )
        paragraphs.append(paragraph)
    for edit in waiting.values():
        method = edit.key.partition(":")[0]
        siblings = [at for at, paragraph in enumerate(paragraphs) if paragraph.key.startswith(f"{method}:")]
        added = Paragraph(
            key=edit.key,
            section=paragraphs[siblings[0]].section if siblings else "",
            heading=edit.heading or "Further remarks",
            text=edit.text,
            edited=True,
            stale="gone" if edit.drafted else "",
        )
        paragraphs.insert(siblings[-1] + 1 if siblings else sum(not one.section for one in paragraphs), added)
    return paragraphs


def narrative_of(dossier: Dossier) -> Sequence[Paragraph]:
    return dossier.narrative or draft_narrative(
        dossier.parts,
        dossier.answers,
        instruments=dossier.instruments,
        integrations=dossier.integrations,
        modifications=dossier.modifications,
    )
