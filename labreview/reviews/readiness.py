"""What must be so before an SDG is signed, beyond what its dossier alone can show."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from io import BytesIO

from django.db.models import Q
from msgspec import Struct

from labreview.batches.decisions import is_shared
from labreview.batches.screening import names_in
from labreview.chromatograms.compounds import measures_ions, unsearched
from labreview.core import files
from labreview.core.models import StoredFile
from labreview.documents.checklist import Item
from labreview.documents.lookup import Lookup
from labreview.documents.phrases import listed
from labreview.laboratory.models import Laboratory, MethodVersion
from labreview.reviews import dossiers
from labreview.reviews.content import Content

NAMES = "names"
_NAMES_SHOWN = 8
_LONGEST_TEXT = 2_000_000  # characters of one attachment


class SharedText(Struct, frozen=True, kw_only=True):
    """Written on a calibration, control or standard that other clients' SDGs may rest on too."""

    about: str
    text: str
    by: str


def checklist_of(content: Content, *, approving: bool = False) -> list[Item]:
    """Blocking items first. Approvals of calibrations and batches block only an approver."""
    items = [*dossiers.checklist_of(content), *_methods(content), *_batches(content, approving), _names(content)]
    items += _other_compounds(content)
    return sorted(items, key=lambda item: not item.blocking)


def _methods(content: Content) -> Iterator[Item]:
    used = Q(pk__in=[])
    for part in content.parts:
        used |= Q(key=part.inputs.method.key, number=part.inputs.method.version)
    if waiting := list(MethodVersion.objects.filter(used, unconfirmed=True).defer("definition")):
        detail = f"{listed(map(str, waiting))} was made from uploaded files. Check it, and confirm it on its page."
        yield Item(key="method", label="The method is confirmed", done=False, blocking=True, detail=detail)


def _batches(content: Content, approving: bool) -> Iterator[Item]:
    if Laboratory.current().batch_approval_required:
        waiting = [voucher.label for voucher in content.vouchers if not voucher.approved]
        detail = f"The laboratory requires the approval of {listed(waiting)} before this SDG's." if waiting else ""
        label = "Its calibrations and batches are approved"
        yield Item(key="batches", label=label, done=not waiting, blocking=approving, detail=detail)


def _other_compounds(content: Content) -> Iterator[Item]:
    """Where no signal was uploaded there may be nothing to search, and the report then says that none was made."""
    if any(part.inputs.plan.tentative_compounds and measures_ions(part.inputs.method) for part in content.parts):
        waiting = unsearched(content.sdg, content.parts)
        yield Item(
            key="compounds",
            label="Compounds that are not targets are settled",
            done=not waiting,
            blocking=not waiting or any(each.traces_id for each in waiting),
            detail=f"The project asks for them. Settle those of {listed(str(each.sample) for each in waiting)}."
            * bool(waiting),
        )


def _names(content: Content) -> Item:
    """It does not block: a word can be another project's name by chance, so the submitter may vouch for it."""
    found = other_projects_names(content)
    return Item(key=NAMES, label="No other project is named", done=not found, blocking=False, detail=" ".join(found))


def other_projects_names(content: Content) -> list[str]:
    """A sentence for each text of the package that holds another project's name, ID or location."""
    texts = [(where, text) for where, text in _written(content) if text]
    project = content.sdg.project
    if not texts or not names_in("\n-\n".join(text for _, text in texts), but=project):
        return []
    found = []
    for where, text in texts:
        if names := [f"“{name}”" for name in names_in(text, but=project)]:
            more = [f"{len(names) - _NAMES_SHOWN} more"] * (len(names) > _NAMES_SHOWN)
            found.append(f"{where} names another project: {listed([*names[:_NAMES_SHOWN], *more])}.")
    return found


def _written(content: Content) -> Iterator[tuple[str, str]]:
    """Reasons are not here: they cannot be reworded, so such names are withheld from them when they are gathered."""
    for edit in content.edits:
        yield f"The narrative's “{edit.heading}”", f"{edit.heading}\n{edit.text}\n{edit.drafted}"
    for text in dict.fromkeys(content.answers.values()):
        yield f"The answer “{text if len(text) < 60 else text[:57] + '…'}”", text
    for search in (each for part in content.parts for each in part.inputs.searches):
        yield (
            f"A verdict on the other compounds of {search.injection}",
            "\n".join(f"{c.name}\n{c.reason}" for c in search.compounds),
        )
    for attachment in content.attachments:
        yield f"The attachment {attachment.name}", f"{attachment.name}\n{_text_of(attachment.file_id)}"
    for standard in {each.name: each for part in content.parts for each in part.inputs.standards}.values():
        yield f"The preparation of standard {standard.name}", standard.preparation


@lru_cache(maxsize=16)
def _text_of(sha256: str) -> str:
    """Of a PDF, with what was typed into its form fields and notes. A scan or a photograph has none."""
    from pypdf import PdfReader

    content, pieces, length = files.read(StoredFile(sha256=sha256)), [], 0
    if b"%PDF-" not in content[:1024]:
        return ""
    for page in PdfReader(BytesIO(content)).pages:
        with suppress(Exception):  # pypdf fails in many ways on a page that it can still draw
            notes = (note.get_object() for note in page.get("/Annots", ()))
            pieces += [
                value for note in notes for key in ("/V", "/Contents") if isinstance(value := note.get(key), str)
            ]
            pieces.append(page.extract_text())
            length += len(pieces[-1])
        if length > _LONGEST_TEXT:
            break
    return "\n".join(pieces)


def shared_texts(content: Content) -> list[SharedText]:
    """Every text in the package that was written for all the clients of a calibration or batch."""
    found = []
    for part in content.parts:
        lookup, inputs = Lookup(part), part.inputs
        found += [(lookup.decided(each), each.reason, each.by) for each in inputs.decisions if is_shared(part, each)]
        found += [
            (f"Curves of the {lookup.calibration_name(each.calibration)}", each.reason, each.by)
            for each in inputs.curves
        ]
        for each in inputs.corrections:
            own = each.removed or lookup.injections.get(each.injection)
            if each.standard:
                found.append((f"Correction of standard {each.standard}", each.reason, each.by))
            elif own and not own.sample:
                found.append((f"Correction of run {own.run}", each.reason, each.by))
    for check_id, answer in content.written_answers.items():
        if answer.shared and check_id in content.answers:
            found.append((f"Answer to: {content.exceptions[check_id].message}", answer.text, answer.by.display_name))
    return [SharedText(about=about, text=text, by=by) for about, text, by in dict.fromkeys(found) if text]
