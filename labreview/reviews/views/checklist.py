"""The checklist as the pages show it: what is left comes first, with a link to where it is put right."""

from typing import NamedTuple

from labreview.documents.checklist import Item
from labreview.reviews.pages import SdgPage
from labreview.reviews.readiness import checklist_of

_PLACES = {
    "answers": "{sdg}",
    "narrative": "{sdg}narrative/",
    "decisions": "{sdg}decisions/",
    **dict.fromkeys(("demonstration", "chain_of_custody", "bench_notes", "certificate"), "{sdg}attachments/"),
    "integrations": "{sdg}attachments/",
    **dict.fromkeys(("samples", "sample_log", "condition", "report_content"), "{sdg}samples/"),
    **dict.fromkeys(("standards", "preparation"), "/standards/"),
    "compounds": "{sdg}compounds/",
    "method": "/methods/",
    "batches": "{sdg}#batches",
    "instruments": "/instruments/",
    "laboratory": "/laboratory/",
    "project": "{project}",
}


class Checklist(NamedTuple):
    open: list[tuple[Item, str]]
    done: list[Item]

    @property
    def blocks(self) -> bool:
        return any(item.blocking for item, _ in self.open)

    @property
    def advice(self) -> bool:
        return any(not item.blocking for item, _ in self.open)


def shown_checklist(page: SdgPage, *, approving: bool = False) -> Checklist:
    items = checklist_of(page.content, approving=approving)
    homes = {"sdg": page.sdg.get_absolute_url(), "project": page.sdg.project.get_absolute_url()}
    return Checklist(
        open=[(item, _PLACES.get(item.key, "").format(**homes)) for item in items if not item.done],
        done=[item for item in items if item.done],
    )
