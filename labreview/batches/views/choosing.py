"""The grid of curve choices: filling it with proposals, previewing it, and saving it."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.safestring import SafeString, mark_safe
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.batches import curves, proposals
from labreview.batches.content import Content, content_of
from labreview.batches.forms import GRID_FIELDS, choices_in
from labreview.batches.grid import Entry, by_channel, entries_of, fits_of
from labreview.batches.models import Calibration
from labreview.batches.views.shared import address, subject_or_404
from labreview.chemistry.rounding import plain
from labreview.core.access import SignedInRequest, allow
from labreview.core.crumbs import Crumb
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH
from labreview.documents.phrases import counted
from labreview.engine.phrases import model_name, upper_first
from labreview.engine.records import CurveChoice

_SHORT_NAMES = {"average": "Mean RF", "linear_origin": "Through zero", "lowest_standard": "Lowest RF"}


def calibration_or_404(user: User, pk: int) -> Calibration:
    found = subject_or_404(user, "calibration", pk)
    assert isinstance(found, Calibration)
    return found


def crumbs_of(*more: Calibration) -> list[object]:
    return [Crumb("Calibrations", "/calibrations/"), *more]


@allow(*BENCH)
def choose(request: SignedInRequest, pk: int) -> HttpResponse:
    """Each button of the grid posts the whole grid here, so that nothing typed is lost."""
    row = calibration_or_404(request.user, pk)
    if not row.current:
        return redirect(row)
    content = content_of(row)
    entries, posted, attempt = entries_of(content.part, row.key), request.POST, Attempt()
    typed, action = choices_in(posted, entries), posted.get("action", "")
    seen_hash = posted.get("content_hash", content.hash)
    context: dict[str, Any] = {"crumbs": crumbs_of(row), "subject": row, "title": f"Choose the curves of {row.label}"}
    context["overtaken"] = seen_hash != content.hash
    if action == "save":
        with attempt:
            given = {"reason": posted.get("reason", "")[:2000], "content_hash": seen_hash}
            saved = curves.choose(user=request.user, calibration=row, choices=typed, **given)
            messages.success(request, f"{counted(len(saved), 'curve')} chosen.")
            return redirect(row)
    if action in ("preview", "save"):
        with attempt:
            changes, after = curves.preview(content, typed)
            context |= {
                "changes": changes,
                "effects": proposals.effects_of(request.user, content, changes, after),
                "content_hash": content.hash,
                "posted": [(name, value) for name in GRID_FIELDS for value in posted.getlist(name)],
                "reason": posted.get("reason", ""),
                "refusal": attempt.refusal,
            }
            return render(request, "batches/preview.html", context, status=_status(attempt))
    notes: dict[tuple[str, str], str] = {}
    if action in proposals.SOURCES:
        proposed = proposals.SOURCES[action](request.user, content)
        named, notes = by_channel(proposed.choices), {(n.analyte, n.detector): n.text for n in proposed.notes}
        typed = [*(each for each in typed if (each.analyte, each.detector) not in named), *proposed.choices]
        context["summary"] = proposed.summary
    elif action.startswith("split-"):
        typed = _split(typed, [entry for entry in entries if action == f"split-{entry.channel.number}"])
    context |= grid_context(content, entries, typed, notes) | {"refusal": attempt.refusal}
    return render(request, "batches/choose.html", context, status=_status(attempt))


def grid_context(
    content: Content,
    entries: Sequence[Entry],
    typed: Sequence[CurveChoice] = (),
    notes: dict[tuple[str, str], str] | None = None,
) -> dict[str, Any]:
    method, given = content.part.inputs.method, by_channel(typed)
    rows = []
    for entry in entries:
        choices = given.get(entry.channel[1:3], entry.choices)
        changed = fits_of(choices) != fits_of(entry.choices)
        for at, choice in enumerate(choices):
            rows.append(
                {
                    "entry": entry,
                    "choice": choice,
                    "span": entry.spans[at] if at < len(entry.spans) else None,
                    "first": at == 0,
                    "ranges": len(choices),
                    "number": at + 1,
                    "changed": changed,
                    "note": (notes or {}).get(entry.channel[1:3], ""),
                    "lowest": _options(entry, choice.lowest),
                    "highest": _options(entry, choice.highest),
                }
            )
    in_use = [span.curve for entry in entries for span in entry.spans]
    models = dict.fromkeys((*method.allowed_models, *(curve.model for curve in in_use)))
    weightings = dict.fromkeys(("none", *method.allowed_weightings, *(curve.weighting for curve in in_use)))
    return {
        "grid": rows,
        "grid_url": address(content.subject, "curves"),
        "content_hash": content.hash,
        "unit": in_use[0].unit if in_use else "",
        "models": [(name, _SHORT_NAMES.get(name) or upper_first(model_name(name))) for name in models],
        "weightings": [(name, upper_first(name.replace("x2", "x²"))) for name in weightings],
        "has_second_source": any(entry.second_source for entry in entries),
        "has_amounts": any(entry.second_source and entry.second_source.instrument_amount for entry in entries),
    }


def _options(entry: Entry, bound: float | None) -> SafeString:
    """Thousands of them are too many for the template language. A bound from a table may lie between two levels."""
    levels = {plain(level, 9): level for level in (*entry.concentrations, *filter(None, [bound]))}
    options = (
        f'<option value="{level!r}"{" selected" * (level == bound)}>{plain(level, 6)}</option>'
        for level in sorted(levels.values())
    )
    return mark_safe("".join(options))


def _split(typed: list[CurveChoice], entries: Sequence[Entry]) -> list[CurveChoice]:
    """The analyte's highest range becomes two, which share their middle level."""
    for entry in entries:
        own = by_channel(typed).get(entry.channel[1:3], entry.choices)
        top = own[-1]
        levels = [c for c in entry.concentrations if (top.lowest or c) <= c <= (top.highest or c)]
        middle = levels[len(levels) // 2] if levels else None
        others = [each for each in typed if each not in own]
        typed = [*others, *own[:-1], replace(top, highest=middle), replace(top, lowest=middle)]
    return typed


def _status(attempt: Attempt) -> int:
    return attempt.refusal.status if attempt.refusal else 200
