"""Fills the bench sheet's gaps with guesses, and keeps what the analyst typed when files are read again."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from labreview.accounts.models import User
from labreview.core.errors import RefusedError
from labreview.laboratory.models import Instrument, MethodVersion, Standard
from labreview.laboratory.selectors import current_methods
from labreview.methods.definition import Resolver
from labreview.projects.models import Sample, Sdg
from labreview.readers.guessing import Guesser
from labreview.runs.models import Injection, Run
from labreview.runs.selectors import already_saved
from labreview.runs.uploads.draft import BenchRow, Sheet
from labreview.runs.uploads.finding import Finding

_RECENT_SAMPLES = 5000


def likeliest_method(user: User, finding: Finding) -> MethodVersion:
    """The method that knows most of the analytes named, then one with these detectors, then the last one used."""
    found = finding.found
    labels = {peak.analyte for data in found.data.values() for peak in data.peaks if peak.analyte}
    labels |= {component.analyte for standard in found.standards for component in standard.components}
    last = Run.objects.filter(saved_by=user).values_list("method__key", flat=True).first()

    def merit(version: MethodVersion) -> tuple[int, bool, bool, int]:
        resolve = Resolver(version.method)
        known = len({resolve(label) for label in labels} - {None})
        equipped = finding.detectors.issuperset(version.method.detectors)
        return known, equipped, version.key == last, -len(version.method.analytes)

    methods = current_methods()
    if not methods:
        raise RefusedError("No method is in use. An administrator must put one into use first.")
    return max(methods, key=merit)


def propose(user: User, finding: Finding, sheet: Sheet, method: MethodVersion, zone: ZoneInfo, but: Run | None) -> None:
    """Puts the finding's rows into the sheet, under whatever was typed there."""
    fresh = list(finding.rows.values())
    _guess_types(user, finding, fresh, sheet.sdg)
    _guess_instrument(user, fresh, method)
    earlier = {_key(row): row for row in sheet.rows}
    for row in fresh:
        if old := earlier.pop(row.source, None):
            row.typed = old.typed
            row.cells |= {column: old.cells.get(column, "") for column in old.typed if column != "left_out"}
            row.guessed = [column for column in row.guessed if column not in old.typed]
            row.left_out = old.left_out if "left_out" in old.typed else row.left_out
    _leave_out_saved(fresh, method, zone, but)
    if all(row.cells.get("acquired") for row in fresh):
        fresh.sort(key=lambda row: _sort_time(row, zone))
    by_hand = [row for row in sheet.rows if row.typed and _key(row) not in finding.rows]
    for row in by_hand:
        row.source = ""
    sheet.rows = [*fresh, *by_hand]


def _key(row: BenchRow) -> str:
    return row.source or row.cells.get("injection", "")


def _time(row: BenchRow, zone: ZoneInfo) -> datetime | None:
    try:
        moment = datetime.fromisoformat(row.cells.get("acquired", ""))
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _sort_time(row: BenchRow, zone: ZoneInfo) -> float:
    moment = _time(row, zone)
    return moment.timestamp() if moment else float("inf")


def _guess_types(user: User, finding: Finding, rows: Sequence[BenchRow], sdg: int | None) -> None:
    if not (open_rows := [row for row in rows if "type" not in row.cells]):
        return
    found = finding.found
    logged = Sample.objects.for_user(user).exclude(sdg__status__in=(Sdg.Status.APPROVED, Sdg.Status.SUBMITTED))
    recent = list(logged.order_by("-id").values_list("lab_id", "field_id", "sdg_id")[:_RECENT_SAMPLES])
    # MW-1 is a well at every site, so field names count only within the SDG that the upload is for.
    samples = [(lab_id, field_id if sdg in (None, own) else "") for lab_id, field_id, own in recent]
    samples += [(sample.lab_id, sample.field_id) for sample in found.samples]
    standards = [*Standard.objects.values_list("name", flat=True), *(standard.name for standard in found.standards)]
    guess = Guesser(samples, standards)
    for row in open_rows:
        data = found.data.get(row.source)
        names = (data.sample_name if data else "", row.source)
        for column, value in guess(*names, type_hint=finding.type_hints.get(row.source)).items():
            if column not in row.cells or (column == "dilution" and row.cells[column] == "1"):
                row.cells[column] = value
                row.guessed.append(column)


def _guess_instrument(user: User, rows: Sequence[BenchRow], method: MethodVersion) -> None:
    known = {name.casefold() for name in Instrument.objects.values_list("name", flat=True)}
    for row in rows:
        if "instrument" in row.guessed and row.cells["instrument"].casefold() in known:
            row.guessed.remove("instrument")
    if not (unnamed := [row for row in rows if "instrument" not in row.cells]):
        return
    named = {row.cells["instrument"] for row in rows if "instrument" in row.cells}
    used = Injection.objects.filter(run__saved_by=user, method_key=method.key).order_by("-id")
    active = list(Instrument.objects.filter(active=True).values_list("name", flat=True)[:2])
    only = named.pop() if len(named) == 1 else active[0] if len(active) == 1 else None
    if name := only or used.values_list("instrument__name", flat=True).first():
        for row in unnamed:
            row.cells["instrument"] = name
            row.guessed.append("instrument")


def _leave_out_saved(rows: Sequence[BenchRow], method: MethodVersion, zone: ZoneInfo, but: Run | None) -> None:
    """A sequence is often sent again when it has grown."""
    dated = [(row, moment) for row in rows if (moment := _time(row, zone)) and "left_out" not in row.typed]
    asked = [(row.cells.get("instrument", ""), moment, row.cells.get("injection", "")) for row, moment in dated]
    for (row, _), twin in zip(dated, already_saved(method.key, asked, but), strict=True):
        if twin:
            row.left_out, row.note = True, f"It is already saved in {twin.run}. To change it, correct that run."
