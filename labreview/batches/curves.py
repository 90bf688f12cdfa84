"""Choosing a calibration's curves: any number of choices, with one preview and one reason."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, isfinite

from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.batches import decisions, models, staleness
from labreview.batches.content import Content, content_of
from labreview.batches.grid import Entry, by_channel, entries_of, fits_of
from labreview.batches.screening import require_nameless
from labreview.batches.services import role_of
from labreview.batches.signoff import hold
from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS
from labreview.chemistry.rounding import compare, plain
from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError, RefusedError, refuse_any, require_text
from labreview.core.roles import BENCH, Role
from labreview.documents.dossier import Part
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.phrases import listing, model_name
from labreview.engine.records import CurveChoice
from labreview.engine.review import review
from labreview.methods.definition import Method, Resolver
from labreview.runs.renames import Renames

_NOT_CHOSEN = "No curve was changed."


@dataclass(frozen=True)
class Change:
    before: Entry
    after: Entry


def preview(content: Content, choices: Sequence[CurveChoice]) -> tuple[list[Change], Part]:
    """The curves that would change, and the review as it would be. Nothing is stored."""
    key = _key(content)
    before = {entry.channel: entry for entry in entries_of(content.part, key)}
    changed = _changed(content.part.inputs.method, list(before.values()), choices)
    inputs = with_choices(content.part.inputs, key, changed)
    part = Part(inputs=inputs, review=review(inputs))
    named = by_channel(changed)
    changes = [Change(before[e.channel], e) for e in entries_of(part, key) if e.channel[1:3] in named]
    problems = (
        f"{c.after.channel.label}: {s.curve.problem}" for c in changes for s in c.after.spans if s.curve.problem
    )
    refuse_any(problems, _NOT_CHOSEN)
    return changes, part


def with_choices(inputs: ReviewInput, key: str, choices: Sequence[CurveChoice]) -> ReviewInput:
    """They replace whatever was chosen or decided for the same analytes' curves in that calibration."""
    named = by_channel(choices)
    kept = (each for each in inputs.curves if each.calibration != key or (each.analyte, each.detector) not in named)
    gone = {made.id for made in _superseded(inputs, key, choices)}
    return replace(
        inputs,
        curves=(*kept, *(replace(choice, calibration=key) for choice in choices)),
        decisions=tuple(made for made in inputs.decisions if made.id not in gone),
    )


@transaction.atomic
def choose(
    *, user: User, calibration: models.Calibration, choices: Sequence[CurveChoice], reason: str, content_hash: str
) -> list[Change]:
    """All of them or none. An analyte that is not named, or whose curve would stay as it is, keeps its record."""
    require_role(user, *BENCH)
    content = hold(user, calibration, content_hash)
    reason = require_text(reason.replace("\0", ""), "A reason is needed.")
    require_nameless(reason)
    changes, _ = preview(content, choices)
    standards = [each.key for each in content.injections if each.type == "calibration"]
    earlier = models.CurveChoice.objects.filter(
        calibration__in=Renames.among(content.part.inputs).ever(standards), withdrawn=False
    )
    given = {"method": calibration.method_key, "calibration": calibration.key, "role": role_of(user, content)}
    for change in changes:
        channel = change.after.channel
        replaced = earlier.filter(analyte=channel.analyte, detector=channel.detector)
        if not user.has_role(Role.QA) and replaced.filter(role=Role.QA).exists():
            raise ForbiddenError(f"A QA officer chose the curve of {channel.label}, so only one may change it.")
        for row in replaced:
            row.withdrawn = True
            row.save(update_fields=["withdrawn"])
            record(
                user=user, action="curve.replaced", subject=row, before={"withdrawn": False}, after={"withdrawn": True}
            )
        first, *more = (
            models.CurveChoice.objects.create(
                by=user, printed_name=user.display_name, reason=reason, **given, **_stored(choice)
            )
            for choice in change.after.choices
        )
        before, after = ({"curve": entry.in_words} for entry in (change.before, change.after))
        record(user=user, action="curve.chosen", subject=first, also=more, before=before, after=after, reason=reason)
    chosen = [choice for change in changes for choice in change.after.choices]
    gone = [made.id for made in _superseded(content.part.inputs, calibration.key, chosen)]
    for decision in models.Decision.objects.filter(pk__in=gone):
        decisions.mark_withdrawn(decision, user, None, f"Replaced: {reason}")
    staleness.decided(standards, user)
    return changes


def previous(calibration: models.Calibration) -> models.Calibration | None:
    same = models.Calibration.objects.filter(instrument=calibration.instrument_id, method_key=calibration.method_key)
    return same.filter(current=True, started__lt=calibration.started).select_related("batch").first()


def carried_over(entries: Sequence[Entry], before: models.Calibration | None, method: Method) -> list[CurveChoice]:
    """The choices of the calibration before, as proposals for the analytes that have none here."""
    if before is None:
        return []
    earlier = {e.channel[1:3]: e.choices for e in entries_of(content_of(before).part, before.key) if e.chosen}
    return [
        choice
        for entry in entries
        if not entry.chosen
        and fits_of(choices := earlier.get(entry.channel[1:3], entry.choices)) != fits_of(entry.choices)
        if not any(_problems(method, entry, choices))
        for choice in choices
    ]


def _key(content: Content) -> str:
    assert isinstance(content.subject, models.Calibration)
    return content.subject.key


def _stored(choice: CurveChoice) -> dict[str, object]:
    return {name: getattr(choice, name) for name in ("analyte", "detector", "model", "weighting", "lowest", "highest")}


def _superseded(inputs: ReviewInput, key: str, choices: Sequence[CurveChoice]) -> Iterator[Decision]:
    resolve, named = Resolver(inputs.method), by_channel(choices)
    for made in inputs.decisions:
        if made.kind in ("choose_model", "drop_level") and made.calibration == key:
            about = ((analyte, detector) for analyte, detector in named if analyte == resolve(made.analyte))
            if any(made.detector in ("", detector) for _, detector in about):
                yield made


def _changed(method: Method, entries: Sequence[Entry], choices: Sequence[CurveChoice]) -> list[CurveChoice]:
    """The choices that change a curve, each with its analyte, detector, model and weighting spelled out."""
    resolve, problems = Resolver(method), []
    given: dict[int, list[CurveChoice]] = {}
    for choice in choices:
        name = resolve(choice.analyte)
        meant = [
            at
            for at, e in enumerate(entries)
            if e.channel.analyte == name and choice.detector in ("", e.channel.detector)
        ]
        if not meant:
            problems.append(f"{choice.analyte or 'A row'}: this calibration has no such curve.")
        for at in meant:
            given.setdefault(at, []).append(_spelled_out(method, entries[at], choice))
    changed = []
    for at, own in sorted(given.items()):
        own.sort(key=lambda choice: (choice.lowest or 0, inf if choice.highest is None else choice.highest))
        if fits_of(own) != fits_of(entries[at].choices):
            problems += [f"{entries[at].channel.label}: {problem}." for problem in _problems(method, entries[at], own)]
            changed += own
    refuse_any(dict.fromkeys(problems), _NOT_CHOSEN)
    if not changed:
        raise RefusedError("Nothing differs from the curves in use.")
    return changed


def _spelled_out(method: Method, entry: Entry, choice: CurveChoice) -> CurveChoice:
    analyte = method.analyte(entry.channel.analyte)
    model = choice.model or analyte.model or method.model
    weighting = "none" if model in RESPONSE_FACTOR_MODELS else choice.weighting or analyte.weighting or method.weighting
    return CurveChoice(
        analyte=analyte.name,
        detector=entry.channel.detector,
        model=model,
        weighting=weighting,
        lowest=choice.lowest,
        highest=choice.highest,
    )


def _problems(method: Method, entry: Entry, choices: Sequence[CurveChoice]) -> Iterator[str]:
    for choice in choices:
        if choice.model not in method.allowed_models:
            allowed = listing(map(model_name, method.allowed_models))
            yield f"the method does not allow the model “{model_name(choice.model)}”, only {allowed}"
        elif choice.model not in RESPONSE_FACTOR_MODELS and choice.weighting not in method.allowed_weightings:
            yield f"the method does not allow the weighting “{choice.weighting}”"
        if any(bound is not None and not (isfinite(bound) and bound > 0) for bound in (choice.lowest, choice.highest)):
            yield "a bound must be a number above zero"
            return
        if not any(_holds(choice, level) for level in entry.concentrations):
            yield "no level lies from its lowest to its highest"
    for lower, upper in pairwise(choices):
        if lower.highest is None or lower.highest >= (upper.highest or inf):
            yield "each range must reach higher than the one below it"
    used = [level for level in entry.concentrations if any(_holds(choice, level) for choice in choices)]
    if skipped := [
        level for level in entry.concentrations if used and used[0] < level < used[-1] and level not in used
    ]:
        yield f"its ranges leave out {listing(map(plain, skipped))}, and only the ends of a calibration may be trimmed"


def _holds(choice: CurveChoice, level: float) -> bool:
    above = choice.lowest is None or compare(level, choice.lowest) >= 0
    return above and (choice.highest is None or compare(level, choice.highest) <= 0)
