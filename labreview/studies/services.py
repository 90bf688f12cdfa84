"""Making and changing studies and validations. Signing is in `signoff`."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import ForbiddenError, LockedError, RefusedError, require_reason
from labreview.core.roles import BENCH
from labreview.documents.sealing import canonical, digest
from labreview.engine.records import Matrix
from labreview.engine.studies import options as choices
from labreview.engine.studies.inputs import Options, StudyInput
from labreview.engine.studies.kinds import KINDS, Kind, StudyError, compute
from labreview.laboratory.models import Instrument, Laboratory, MethodVersion
from labreview.laboratory.writing import save_checked
from labreview.readers.source import SourceFile
from labreview.runs.models import Injection
from labreview.studies.data import Gatherer
from labreview.studies.models import Source, Study, Validation

_AUDITED = ("title", "effective", "notes", "verdict", "content_hash")
_FIXED_WITH_THE_DATA = ("as_of", "new_instrument")


def today() -> date:
    return datetime.now(ZoneInfo(Laboratory.current().zone)).date()


def revisable_options(kind: Kind) -> list[str]:
    return [name for name in kind.options if name not in _FIXED_WITH_THE_DATA]


@transaction.atomic
def create_study(
    *,
    user: User,
    kind: str,
    method: MethodVersion,
    title: str = "",
    matrix: Matrix = "water",
    instrument: Instrument | None = None,
    analyst: User | None = None,
    effective: date | None = None,
    notes: str = "",
    options: Mapping[str, Any] | None = None,
    table: SourceFile | None = None,
    injections: Sequence[Injection] = (),
    studies: Sequence[Study] = (),
) -> Study:
    """A verification with neither table nor injections draws on the stored blanks and spikes."""
    require_role(user, *BENCH)
    if kind not in KINDS:
        raise RefusedError(f"There is no study {kind!r}. Choose from {', '.join(KINDS)}.")
    if method.draft:
        raise RefusedError("A draft method may still change. Put it into use first.")
    try:
        chosen = choices.choose(KINDS[kind], choices.defaults(KINDS[kind], method.method, matrix), options or {})
    except StudyError as error:
        raise RefusedError(str(error)) from error
    effective = _usable_date(effective or today())
    if kind in ("mdl", "mdl-verification"):
        chosen = replace(chosen, as_of=_usable_date(chosen.as_of or effective))
    if chosen.new_instrument:
        if not (added := Instrument.objects.filter(name__iexact=chosen.new_instrument).first()):
            raise RefusedError(f"The laboratory has no instrument named {chosen.new_instrument}.")
        chosen = replace(chosen, new_instrument=added.name)
    data = Gatherer(user, KINDS[kind], method.method, chosen, instrument).gather(table, injections, studies)
    study = Study(
        kind=kind,
        title=title.strip() or KINDS[kind].title,
        method=method,
        instrument=instrument,
        analyst=(analyst or user) if kind == "capability" else None,
        effective=effective,
        notes=notes.strip(),
        file=files.store(table.content) if table else None,
        file_name=table.path[-200:] if table else "",
        reading_notes="\n".join(data.notes),
        created_by=user,
    )
    if study.analyst and (others := {row.analyst for row in data.rows if row.injection} - {study.analyst.username}):
        raise RefusedError(
            f"The demonstration is {study.analyst}'s, and has injections by {', '.join(sorted(others))}."
        )
    _compute(study, StudyInput(kind=kind, rows=tuple(data.rows), options=chosen))
    save_checked(study)
    Source.objects.bulk_create(Source(study=study, injection_id=pk) for pk in sorted(data.injections))
    after = snapshot(study, "kind", "method", "instrument", "analyst", "file_id", *_AUDITED) | _options(study)
    record(user=user, action="study.created", subject=study, after=after)
    return study


@transaction.atomic
def revise_study(
    *,
    user: User,
    study: Study,
    version: int,
    reason: str,
    title: str | None = None,
    effective: date | None = None,
    notes: str | None = None,
    options: Mapping[str, Any] | None = None,
    exclude: Collection[int] = (),
    include: Collection[int] = (),
) -> Study:
    """`exclude` and `include` name rows by their place, from 0. An excluded row stays on show, with the reason."""
    held = hold_editable(user, study)
    require_reason(reason)
    held.advance_from(version)
    kind, rows = KINDS[held.kind], list(held.inputs.rows)
    if fixed := set(options or {}) & set(_FIXED_WITH_THE_DATA):
        raise RefusedError(f"The data were chosen by {' and '.join(sorted(fixed))}. Make a new study to change that.")
    if any(not 0 <= place < len(rows) for place in (*exclude, *include)):
        raise RefusedError(f"The study's rows are numbered 0 to {len(rows) - 1}.")
    before = snapshot(held, *_AUDITED) | _options(held) | _exclusions(held, (*exclude, *include))
    for places, excluded in ((exclude, reason.strip()), (include, "")):
        for place in places:
            rows[place] = replace(rows[place], excluded=excluded)
    held.title = held.title if title is None else title.strip() or kind.title
    held.notes = held.notes if notes is None else notes.strip()
    held.effective = _usable_date(effective or held.effective)
    try:
        chosen = choices.choose(kind, held.inputs.options, options or {})
    except StudyError as error:
        raise RefusedError(str(error)) from error
    if held.kind == "mdl":
        chosen = replace(chosen, as_of=held.effective)
    _compute(held, StudyInput(kind=held.kind, rows=tuple(rows), options=chosen))
    after = snapshot(held, *_AUDITED) | _options(held) | _exclusions(held, (*exclude, *include))
    if not (changed := [name for name in after if before[name] != after[name]]):
        raise RefusedError("Nothing was changed.")
    save_checked(held)
    before, after = ({name: values[name] for name in changed} for values in (before, after))
    record(user=user, action="study.revised", subject=held, before=before, after=after, reason=reason)
    return held


def hold(user: User, study: Study) -> Study:
    """The study as it is now, held against other writers until the transaction ends."""
    require_role(user, *BENCH)
    if not Study.objects.for_user(user).filter(pk=study.pk).exists():
        raise ForbiddenError("This study draws on samples of a project that you are not on.")
    return Study.objects.select_for_update(no_key=True).get(pk=study.pk)


def hold_editable(user: User, study: Study) -> Study:
    held = hold(user, study)
    if not held.editable:
        advice = "Withdraw it, or have it returned, to change it." if held.state == "submitted" else "Make a new study."
        raise LockedError(f"{held.reference} is {held.status} and locked. {advice}")
    return held


def content_hash_of(study: Study) -> str:
    """What a signature covers. It is taken over the stored text, which no later release rewrites."""
    content = {
        "kind": study.kind,
        "title": study.title,
        "method": [study.method.key, study.method.number],
        "instrument": study.instrument and study.instrument.name,
        "analyst": study.analyst and study.analyst.username,
        "effective": study.effective,
        "notes": study.notes,
        "file": study.file_id,
        "inputs": digest(study.inputs_json.encode()),
        "outcome": digest(study.outcome_json.encode()),
    }
    return digest(canonical(content))


def _usable_date(day: date) -> date:
    if not 1970 <= day.year < 2100:
        raise RefusedError(f"The date {day} cannot be right.")
    return day


def _compute(study: Study, inputs: StudyInput) -> None:
    try:
        outcome = compute(inputs)
    except StudyError as error:
        raise RefusedError(str(error)) from error
    study.inputs, study.outcome, study.verdict = inputs, outcome, outcome.status
    study.inputs_json, study.outcome_json = (msgspec.json.encode(each).decode() for each in (inputs, outcome))
    study.content_hash = content_hash_of(study)


def _options(study: Study) -> dict[str, Any]:
    options: Options = study.inputs.options
    return {name: getattr(options, name) for name in KINDS[study.kind].options}


def _exclusions(study: Study, places: Collection[int]) -> dict[str, str]:
    return {f"row {place + 1} excluded": study.inputs.rows[place].excluded for place in places}


@transaction.atomic
def create_validation(
    *, user: User, method: MethodVersion, title: str, notes: str = "", studies: Sequence[Study] = ()
) -> Validation:
    require_role(user, *BENCH)
    validation = Validation(title=title.strip(), method=method, notes=notes.strip(), created_by=user)
    save_checked(validation)
    _gather(user, validation, studies)
    record(user=user, action="validation.created", subject=validation, after=_contents(validation))
    return validation


@transaction.atomic
def revise_validation(
    *,
    user: User,
    validation: Validation,
    version: int,
    reason: str,
    title: str | None = None,
    notes: str | None = None,
    studies: Sequence[Study] | None = None,
) -> Validation:
    require_role(user, *BENCH)
    if not Validation.objects.for_user(user).filter(pk=validation.pk).exists():
        raise ForbiddenError("This validation draws on samples of a project that you are not on.")
    require_reason(reason)
    held = Validation.objects.select_for_update(no_key=True).get(pk=validation.pk)
    held.advance_from(version)
    before = _contents(held)
    held.title = held.title if title is None else title.strip()
    held.notes = held.notes if notes is None else notes.strip()
    save_checked(held)
    if studies is not None:
        _gather(user, held, studies)
    record(user=user, action="validation.revised", subject=held, before=before, after=_contents(held), reason=reason)
    return held


def _gather(user: User, validation: Validation, studies: Sequence[Study]) -> None:
    usable = Study.objects.for_user(user).filter(method__key=validation.method.key).exclude(state="discarded")
    allowed = set(usable.filter(pk__in=[study.pk for study in studies]).values_list("pk", flat=True))
    if foreign := [study.reference for study in studies if study.pk not in allowed]:
        raise RefusedError(f"A validation holds studies of its own method only, and not {', '.join(foreign)}.")
    validation.studies.set(allowed)


def _contents(validation: Validation) -> dict[str, Any]:
    studies = [study.reference for study in validation.studies.only("pk").order_by("pk")]
    return snapshot(validation, "title", "method", "notes") | {"studies": studies}
