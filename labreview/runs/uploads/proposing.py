"""Fills the bench sheet's gaps from the files, and keeps what the analyst typed when they are read again."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from zoneinfo import ZoneInfo

from django.db.models import Q
from django.utils import timezone

from labreview.accounts.models import User
from labreview.laboratory.models import Instrument, MethodVersion, Standard
from labreview.projects.models import Sample, Sdg
from labreview.readers import inference
from labreview.readers.guessing import Inferred, type_named
from labreview.readers.naming import Namer, match_detectors
from labreview.readers.recipes import completed
from labreview.runs.models import Injection, Run, Upload
from labreview.runs.selectors import last_upload, remembered_names, remembered_signals
from labreview.runs.services import can_be_of
from labreview.runs.uploads.draft import (
    LEAVE_OUT,
    MATRIX,
    MULTIPLIER,
    SIGNAL,
    TYPE,
    BenchRow,
    Inference,
    Sheet,
    as_cells,
    day_in,
    sheet_of,
)
from labreview.runs.uploads.finding import Finding
from labreview.runs.uploads.repeats import Candidate, saved_twins

_RECENT_SAMPLES = 5000


def propose(upload: Upload, sheet: Sheet, finding: Finding) -> None:
    """Puts the finding's rows into the sheet, under whatever was typed there."""
    zone, fresh = finding.zone, list(finding.rows.values())
    earlier = {_key(row): row for row in sheet.rows}
    typed = {key: {c: row.cells.get(c, "") for c in row.by_hand if c != "left_out"} for key, row in earlier.items()}
    _guess_instrument(upload.owner, fresh, upload.method, sheet.instrument)
    named = ((row.cells | typed.get(row.source, {})).get("instrument") for row in fresh)
    instrument = next(filter(None, named), "")
    _recall_habits(finding, instrument, upload.method)
    namer = Namer(upload.method.method, remembered_names(instrument, upload.method.key) | sheet.names)
    _infer(upload.owner, sheet, finding, namer, typed)
    _match_signals(finding, namer, instrument)
    if upload.replaces and sheet.attended:
        _offer_lab_ids(upload.owner, upload.replaces, finding)
    for row in fresh:
        if old := earlier.get(row.source):
            row.confirmed = [column for column in old.confirmed if row.cells.get(column) == old.cells.get(column)]
            row.typed = [*old.by_hand, *row.confirmed]
            row.cells |= typed[row.source]
            row.guessed = [column for column in row.guessed if column not in row.typed]
            row.why = {column: source for column, source in row.why.items() if column not in old.by_hand}
            row.left_out = old.left_out if "left_out" in old.typed else row.left_out
    _leave_out_saved(fresh, finding, upload.method)
    if all(_time(row, zone) for row in fresh):
        fresh.sort(key=lambda row: _time(row, zone) or timezone.now())
    by_hand = [row for row in sheet.rows if row.by_hand and _key(row) not in finding.rows]
    for row in by_hand:
        row.source = ""
    sheet.rows = [*fresh, *by_hand]


def _key(row: BenchRow) -> str:
    return row.source or row.cells.get("injection", "")


def _time(row: BenchRow, zone: ZoneInfo) -> datetime | None:
    cell = row.cells.get("acquired", "")
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return None if day_in(cell) else moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _put(row: BenchRow, column: str, inferred: Inferred, zone: ZoneInfo) -> None:
    row.cells |= as_cells({column: inferred.value}, zone)
    row.why[column] = inferred.source
    row.guessed += [] if inferred.sure else [column]


def _recall_habits(finding: Finding, instrument: str, method: MethodVersion) -> None:
    """An instrument's next batch starts from the answers that its last one was saved with."""
    like = method.based_on if method.from_files else None
    if last := last_upload(instrument, method.key) or (like and last_upload(instrument, like.key)):
        answers = sheet_of(last).answers.items()
        lasting = {key: answer for key, answer in answers if key in (MULTIPLIER, MATRIX) or key.startswith(TYPE)}
        finding.found.habits = {key: (answer, "this instrument's last run") for key, answer in lasting.items()}


def _infer(user: User, sheet: Sheet, finding: Finding, namer: Namer, typed: Mapping[str, Mapping[str, str]]) -> None:
    found, zone = finding.found, finding.zone
    rows = {written: finding.rows[source] for source, written in finding.written.items()}
    stated = {}
    for written, row in rows.items():
        row.cells = {c: text for c, text in row.cells.items() if c not in finding.to_infer_again.get(row.source, ())}
        cells = {column: text for column, text in (row.cells | {**typed.get(row.source, {})}).items() if text}
        stated[written] = cells | (
            {"type": kind.partition("/")[0]} if (kind := type_named(cells.get("type", ""))) else {}
        )
    library = {row.name: row.record for row in Standard.objects.all()} if rows else {}
    answers = {key: answer for key, (answer, _) in found.habits.items()} | sheet.answers
    result = inference.infer(
        finding.contents,
        namer.method,
        stated=stated,
        samples=_samples(user, finding, sheet.sdg) if rows else (),
        standards=library | {each.name: each for each in completed(found.standards, library)[0]},
        types={k.removeprefix(TYPE): v for k, v in answers.items() if k.startswith(TYPE) and v != LEAVE_OUT},
        namer=namer,
    )
    found.made_standards = [each.value for each in result.standards.values()]
    found.notes = result.notes
    for written, word in finding.contents.unknown_types.items():
        if written in rows and "type" not in rows[written].cells:
            found.unknown_types.setdefault(word, []).append(rows[written].source)
    people = User.objects.values_list("username", "full_name")
    accounts = {name.casefold() for person in people for name in person}
    for written, row in rows.items():
        saved = finding.to_infer_again.get(row.source, {})
        listed = "type" in row.cells or "type" in saved  # which leaves nothing to guess
        for column, inferred in result.rows.get(written, {}).items():
            # The multiplier has a question of its own.
            inferred = inferred._replace(sure=True) if column == "multiplier" else inferred
            if column == "calibration" and any(inferred.value in each.label for each in finding.contents.readings):
                inferred = inferred._replace(value=_nameless(inferred.value, result.days.get(written)))
            stranger = column == "analyst" and inferred.value.casefold() not in accounts
            if (inferred.sure or not listed) and not stranger:
                _put(row, column, inferred, zone)
        if row.cells.get("type", saved.get("type")) == saved.get("type", row.cells.get("type")):
            row.cells = saved | row.cells
        if written in result.left_out and "type" not in saved:
            row.left_out, row.note = True, result.left_out[written]
    times = inference.ordered([(_time(r, zone), result.days.get(w)) for w, r in rows.items()], zone, timezone.now())
    for (written, row), time in zip(rows.items(), times, strict=True):
        if "acquired" not in row.cells and found.data[row.source].untimed and row.source not in finding.listed:
            dated = written in result.days
            source = "its file, which gives a day and no time" if dated else "its place, as no file gives its date"
            _put(row, "acquired", Inferred(time.astimezone(zone).date(), source, sure=dated), zone)
    if found.made_standards:
        count = len(found.made_standards)
        found.inferred.append(Inference(f"{count} new standard{'s' * (count > 1)}", "the concentrations in the files"))


def _nameless(file: str, day: date | None) -> str:
    """A calibration's label goes to every client, and a file's name may be one's, or be used again."""
    return f"Run table {hashlib.sha256(f'{file} {day}'.encode()).hexdigest()[:6]}"


def _samples(user: User, finding: Finding, sdg: int | None) -> list[tuple[str, str]]:
    """Lab IDs and field names."""
    logged = Sample.objects.for_user(user).filter(~Q(sdg__status__in=(Sdg.Status.APPROVED, Sdg.Status.SUBMITTED)))
    recent = list(logged.order_by("-id").values_list("lab_id", "field_id", "sdg_id")[:_RECENT_SAMPLES])
    # MW-1 is a well at every site, so field names count only within the SDG that the upload is for.
    samples = [(lab_id, field_id if sdg in (None, own) else "") for lab_id, field_id, own in recent]
    return samples + [(sample.lab_id, sample.field_id) for sample in finding.found.samples]


def _offer_lab_ids(user: User, run: Run, finding: Finding) -> None:
    """A sample that was run under its field name does not join its SDG by itself."""
    waiting = {row.name: row for row in run.injections.exclude(unlogged="").defer("peaks_json")}
    open_samples = Sample.objects.for_user(user).filter(sdg__status__in=(Sdg.Status.OPEN, Sdg.Status.RETURNED))
    named = list(open_samples.filter(field_id__in={row.unlogged for row in waiting.values()}, injections=None))
    for name, saved in waiting.items():
        meant = [sample for sample in named if sample.field_id == saved.unlogged and can_be_of(saved, sample)]
        if len(meant) == 1 and finding.rows[name].cells.get("sample") == saved.unlogged:
            source = f"the field name “{saved.unlogged}” of a sample that has been logged since"
            _put(finding.rows[name], "sample", Inferred(meant[0].lab_id, source, sure=False), finding.zone)


def _match_signals(finding: Finding, namer: Namer, instrument: str) -> None:
    remembered = remembered_signals(instrument, namer.method.key)
    for signal, matched in match_detectors(finding.exported.values(), namer, remembered).items():
        finding.found.signals[signal] = matched.sure
        finding.found.habits[f"{SIGNAL}{signal}"] = (matched.value or LEAVE_OUT, matched.source)


def _guess_instrument(user: User, rows: Sequence[BenchRow], method: MethodVersion, watched: str) -> None:
    known = {name.casefold() for name in Instrument.objects.values_list("name", flat=True)}
    for row in rows:
        if watched and ("instrument" in row.guessed or "instrument" not in row.cells):
            row.cells["instrument"], row.why["instrument"] = watched, "the watched folder"
        if "instrument" in row.guessed and (watched or row.cells["instrument"].casefold() in known):
            row.guessed.remove("instrument")
    if not (unnamed := [row for row in rows if "instrument" not in row.cells]):
        return
    named = {row.cells["instrument"] for row in rows if "instrument" in row.cells}
    active = list(Instrument.objects.filter(active=True).values_list("name", flat=True)[:2])
    used = Injection.objects.filter(run__saved_by=user, method_key=method.key, instrument__active=True).order_by("-id")
    if len(named) == 1:
        name, source = named.pop(), "the other injections"
    elif len(active) == 1:
        name, source = active[0], "its being the only one in service"
    else:
        name, source = used.values_list("instrument__name", flat=True).first() or "", "your last run by this method"
    for row in unnamed if name else ():
        row.cells["instrument"], row.why["instrument"] = name, source
        row.guessed.append("instrument")


def _leave_out_saved(rows: Sequence[BenchRow], finding: Finding, method: MethodVersion) -> None:
    """A sequence is often sent again when it has grown."""
    candidates = [
        Candidate(
            name=row.cells.get("injection", ""),
            instrument=row.cells.get("instrument", ""),
            acquired=_time(row, finding.zone),
            day=None if "acquired" in row.guessed else day_in(row.cells.get("acquired", "")),
            data=finding.found.data.get(row.source),
        )
        for row in rows
    ]
    twins = saved_twins(method.key, candidates, finding.base, finding.zone)
    for row, each, twin in zip(rows, candidates, twins, strict=True):
        if twin is None or (each.data and each.data.kept) or row.listed_elsewhere(twin.instrument.name):
            continue
        if "left_out" not in row.typed:
            row.left_out = True
            row.note = f"It is already saved in {twin.run}, on {twin.instrument}. To change it, correct that run."
