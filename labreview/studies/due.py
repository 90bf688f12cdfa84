"""What is due or overdue, for each method on each instrument that runs it, and for each analyst who does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Literal
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from django.db.models import Exists, OuterRef

from labreview.accounts.models import User
from labreview.core.roles import BENCH
from labreview.engine.rulebook import MDL_DAYS
from labreview.engine.studies.rows import add_months
from labreview.laboratory.models import Instrument, Laboratory
from labreview.laboratory.selectors import current_methods
from labreview.methods.definition import Method
from labreview.methods.plan import UNITS
from labreview.runs.models import Injection
from labreview.studies.data import SPIKES, at_level
from labreview.studies.models import Effect, Point, study_reference
from labreview.studies.standing import effects_in_force
from labreview.studies.units import Converter

Standing = Literal["overdue", "missing", "due", "current"]
_STANDINGS: tuple[Standing, ...] = ("overdue", "missing", "due", "current")
_NOTICE = timedelta(days=30)
_IN_USE = timedelta(days=396)  # an instrument or analyst with no injection for this long owes nothing


@dataclass(frozen=True, kw_only=True)
class Duty:
    what: str
    status: Standing
    method: str
    method_title: str
    instrument: str = ""
    analyst: str = ""
    matrix: str = ""
    last: date | None = None
    due: date | None = None
    detail: str = ""
    study: int | None = None  # the one in effect
    kind: str = ""  # of the study that would answer it; empty where a run does

    @property
    def study_reference(self) -> str:
        return study_reference(self.study) if self.study else ""

    @property
    def address(self) -> str:
        given = {"method": self.method, "instrument": self.instrument, "matrix": self.matrix, "analyst": self.analyst}
        query = urlencode({name: value for name, value in given.items() if value})
        return f"/studies/new/{self.kind}/?{query}" if self.kind else ""


def duties_of(user: User, today: date | None = None) -> list[Duty]:
    """The most pressing first."""
    if not user.has_role(*BENCH):
        return []
    zone = ZoneInfo(Laboratory.current().zone)
    today = today or datetime.now(zone).date()
    duties = [duty for version in current_methods() for duty in _Ledger(version.method, today, zone).duties()]
    return sorted(duties, key=lambda d: (_STANDINGS.index(d.status), d.due or today, d.method, d.instrument, d.analyst))


def _none_for(names: Sequence[str]) -> str:
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    return f"None for {'; '.join(names[:4])}{more}." if names else ""


class _Ledger:
    def __init__(self, method: Method, today: date, zone: ZoneInfo) -> None:
        self.method, self.today, self.zone = method, today, zone
        self.rules = {name: rule for name, rule in method.rules.items() if rule.enabled}
        self.quarter = date(today.year, today.month - (today.month - 1) % 3, 1)
        self.quarter_end = add_months(self.quarter, 3) - timedelta(days=1)
        self.recent = Injection.objects.filter(
            method_key=method.key, current=True, acquired__gte=self._midnight(today - _IN_USE)
        ).order_by()
        self.effects: list[Effect] = []

    def duties(self) -> Iterator[Duty]:
        own = self.recent.filter(instrument=OuterRef("pk"))
        usual, *others = sorted(self.method.matrices, key=list(UNITS).index)
        runs = {f"runs_{matrix}": Exists(own.filter(sample__matrix=matrix)) for matrix in others}
        instruments = list(Instrument.objects.filter(Exists(own), active=True).annotate(**runs))
        if not instruments:
            return
        self.effects = list(effects_in_force().filter(method_key=self.method.key, effective__lte=self.today))
        for instrument in instruments:
            for matrix in self.method.matrices:  # an MDL is owed for another matrix once it is run
                in_use = matrix == usual or getattr(instrument, f"runs_{matrix}")
                yield from self._mdl(instrument, matrix, in_use=in_use)
            if self.rules.keys() & {"retention_window", "window_age"}:
                yield self._windows(instrument)
        if "quarterly_checks" in self.rules:
            yield self._quarterly(Effect.Kind.REPLICATES, "precision")
            yield self._quarterly(Effect.Kind.EXTERNAL, "proficiency")
        if "capability" in self.rules:
            analysts = self.recent.filter(instrument__in=instruments, type="sample").exclude(analyst="")
            yield from map(self._capability, sorted(analysts.values_list("analyst", flat=True).distinct()))

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone)

    def _duty(
        self, what: str, kind: str, effect: Effect | None, due: date | None, lacking: str = "", **more: str
    ) -> Duty:
        status: Standing = "current"
        if effect is None or lacking:
            status = "missing"
        elif due and due <= self.today + _NOTICE:
            status = "overdue" if due < self.today else "due"
        return Duty(
            what=what,
            status=status,
            method=self.method.key,
            method_title=self.method.title,
            last=effect.effective if effect else None,
            due=due,
            study=effect.study_id if effect else None,
            kind=kind,
            **more,
        )

    def _latest(self, kind: str, instrument: str = "", matrix: str = "", analyst: str = "") -> dict[str, Effect]:
        return {
            effect.analyte: effect
            for effect in self.effects
            if (effect.kind, effect.matrix, effect.analyst) == (kind, matrix, analyst)
            and effect.instrument in ("", instrument)
        }

    def _lacking(self, found: dict[str, Effect], *roles: str) -> str:
        names = [one.name for one in self.method.analytes if one.role in roles and one.name not in found]
        return _none_for(names) if found else ""

    def _mdl(self, instrument: Instrument, matrix: str, *, in_use: bool) -> Iterator[Duty]:
        found = self._latest(Effect.Kind.MDL, instrument.name, matrix)
        required = "mdl" in self.rules and in_use
        if not (found or required):
            return
        days = self.rules["mdl"].limits.get("days", MDL_DAYS) if "mdl" in self.rules else MDL_DAYS
        oldest = min(found.values(), key=lambda effect: effect.effective, default=None)
        due = oldest.effective + timedelta(days=min(days, 36500)) if oldest else None
        lacking = self._lacking(found, "target", "range") if required else ""
        spiked = [effect for effect in found.values() if effect.spike_level]
        kind = "mdl-verification" if spiked and not lacking else "mdl"
        where = {"instrument": instrument.name, "matrix": matrix}
        yield self._duty("MDL", kind, oldest, due, detail=lacking, lacking=lacking, **where)
        if spiked:
            yield from self._spikes(instrument, matrix, spiked)

    def _spikes(self, instrument: Instrument, matrix: str, mdls: Sequence[Effect]) -> Iterator[Duty]:
        """Revision 2 asks for two, in separate batches, in every quarter with samples."""
        start = self._midnight(self.quarter)
        if not self.recent.filter(
            instrument=instrument, type="sample", sample__matrix=matrix, acquired__gte=start
        ).exists():
            return
        convert = Converter(self.method)
        levels = {one.analyte: convert(one.spike_level, one.unit, one.analyte, matrix) for one in mdls}
        points = Point.objects.filter(
            chart__instrument=instrument,
            chart__method_key=self.method.key,
            chart__kind__in=SPIKES,
            chart__matrix=matrix,
            acquired__gte=start,
        )
        batches = defaultdict(set)
        for analyte, charted, version_id, *batch in points.values_list(
            "chart__analyte", "added", "injection__run__method", "injection__run", "injection__batch"
        ):
            added = convert.charted(charted, version_id, analyte, matrix)
            if added and (level := levels.get(analyte)) and at_level(added, level):
                batches[analyte].add(tuple(batch))
        fewest = min(len(batches[analyte]) for analyte in levels)
        yield Duty(
            what="Quarterly MDL spikes",
            status="current" if fewest >= 2 else "due",
            method=self.method.key,
            method_title=self.method.title,
            instrument=instrument.name,
            matrix=matrix,
            due=None if fewest >= 2 else self.quarter_end,
            detail=f"{min(fewest, 2)} of 2 this quarter. Each is an LCS at the MDL's spike level, in its own batch.",
        )

    def _windows(self, instrument: Instrument) -> Duty:
        found = self._latest(Effect.Kind.WINDOW, instrument.name)
        oldest = min(found.values(), key=lambda effect: effect.effective, default=None)
        installed, lacking = instrument.column_installed, self._lacking(found, "target")
        due = installed if oldest and installed and oldest.effective < installed else None
        detail = f"The column was changed on {due}." if due else lacking
        what = "Retention windows"
        return self._duty(
            what, "retention-windows", oldest, due, instrument=instrument.name, detail=detail, lacking=lacking
        )

    def _quarterly(self, effect_kind: Effect.Kind, kind: str) -> Duty:
        effect = self._latest(effect_kind).get("")
        due = None
        if effect:
            begun = effect.effective.replace(month=effect.effective.month - (effect.effective.month - 1) % 3, day=1)
            due = add_months(begun, 6) - timedelta(days=1)
        duty = self._duty(str(effect_kind.label), kind, effect, due, detail="Once in every quarter.")
        return replace(duty, status="due") if duty.status == "current" and due == self.quarter_end else duty

    def _capability(self, analyst: str) -> Duty:
        effect = self._latest(Effect.Kind.CAPABILITY, analyst=analyst).get("")
        days = self.rules["capability"].limits.get("days")
        due = effect.effective + timedelta(days=min(days, 36500)) if effect and days else None
        what, lacking = "Demonstration of capability", _none_for(effect.omits if effect else ())
        return self._duty(what, "capability", effect, due, lacking, analyst=analyst, detail=lacking)
