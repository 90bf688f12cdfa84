"""Where a study's rows come from: a table, injections, earlier studies, or the stored blanks and spikes."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from statistics import median
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.chemistry.traces import Trace, unpack
from labreview.core.errors import RefusedError
from labreview.engine.grouping import grouped
from labreview.engine.studies.injections import INJECTION_TYPES, rows_from_injections
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.kinds import Kind
from labreview.engine.studies.rows import LEVEL_TOLERANCE, add_months
from labreview.laboratory.models import Instrument, Laboratory
from labreview.methods.definition import Method
from labreview.readers.source import SourceFile, UnreadableError
from labreview.readers.study_table import read_study_table
from labreview.runs.models import Injection
from labreview.runs.selectors import packed_traces
from labreview.studies.gathering import batch_name, inputs_around, rejected_batches, with_parents
from labreview.studies.models import Chart, Effect, Point, Study
from labreview.studies.standing import effects_in_force
from labreview.studies.units import Converter

CHARTED = ("value", "added", "injection__run__method", "chart__matrix")
_IN_THE_UNIT = ("concentration", "result", "parent", "level", "reporting_limit")
MOST_INJECTIONS = 300
MOST_ROWS = 200_000
SPIKES = (Chart.Kind.LCS, Chart.Kind.LOW_LEVEL)
LENDS_ROWS = {"linearity": "standard", "recovery": "spike"}  # to an uncertainty budget, as rows of this type


@dataclass
class Data:
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    injections: set[int] = field(default_factory=set)


class Gatherer:
    def __init__(self, user: User, kind: Kind, method: Method, options: Options, instrument: Instrument | None) -> None:
        self.user, self.kind, self.method, self.options, self.instrument = user, kind, method, options, instrument
        self.laboratory = Laboratory.current()
        self.data = Data()
        self._convert = Converter(method)

    def gather(self, table: SourceFile | None, injections: Sequence[Injection], studies: Sequence[Study]) -> Data:
        if injections:
            self._injections(injections)
        for study in studies:
            self._study(study)
        if table and injections and self.kind.key == "proficiency":
            self._assigned_values(table)
        elif table:
            self.data.rows += self._table(table, self.kind)
        elif injections and self.kind.key == "proficiency":
            raise RefusedError("Also give a table of the scheme's values, with analyte, concentration and sd.")
        if self.kind.key == "mdl-verification":
            self._verification(stored=not (table or injections))
            self._omit_rejected_batches()
        if not self.data.rows:
            raise RefusedError("The study has no data. Give a table, or choose injections.", self.data.notes[:50])
        if len(self.data.rows) > MOST_ROWS:
            raise RefusedError(f"A study holds at most {MOST_ROWS:,} rows.")
        self._name_instruments()
        return self.data

    def _table(self, table: SourceFile, kind: Kind) -> list[Row]:
        try:
            conventions = self.laboratory.conventions
            rows, notes = read_study_table(table, kind, conventions, method=self.method, unit=self.options.unit)
        except UnreadableError as error:
            raise RefusedError("The table has faults, so no study was made.", error.faults) from error
        self.data.notes += map(str, notes)
        return list(rows)

    def _assigned_values(self, table: SourceFile) -> None:
        scheme = dataclasses.replace(self.kind, required=("analyte", "concentration", "sd"), optional=())
        assigned = {row.analyte: row for row in self._table(table, scheme)}
        self.data.rows = [
            replace(row, concentration=assigned[row.analyte].concentration, sd=assigned[row.analyte].sd)
            for row in self.data.rows
            if row.analyte in assigned
        ]

    def _injections(self, chosen: Sequence[Injection]) -> None:
        if len(chosen) > MOST_INJECTIONS:
            raise RefusedError(f"Choose at most {MOST_INJECTIONS} injections.")
        visible = Injection.objects.for_user(self.user).defer("peaks_json")
        own = list(visible.filter(pk__in=[each.pk for each in chosen]))
        if len(own) < len({each.pk for each in chosen}):
            raise RefusedError("One of the injections is not among those that you may see.")
        if problems := [f"{each.key} {problem}." for each in own if (problem := self._unfit(each))]:
            raise RefusedError("Some injections cannot be used.", problems)
        needed = with_parents(self.method, own, visible)
        by_key = {each.key: each for each in own}

        def traces(key: str) -> Sequence[Trace]:
            packed = packed_traces(by_key[key])
            return unpack(packed)[0] if packed else ()

        inputs = inputs_around(self.method, needed)
        rows, notes = rows_from_injections(self.kind.key, inputs, list(by_key), self.options.matrix, traces)
        self.data.rows += _one_level_each(rows)
        self.data.notes += notes
        self.data.injections |= {each.pk for each in needed}

    def _unfit(self, injection: Injection) -> str:
        if injection.method_key != self.method.key:
            return "was run by another method"
        if not injection.current:
            return "has been corrected since; choose it from the run's newest version"
        if {injection.type, injection.also}.isdisjoint(INJECTION_TYPES.get(self.kind.key, ())):
            return f"is of the type {injection.type}, which this study does not use"
        return ""

    def _study(self, study: Study) -> None:
        if self.kind.key != "uncertainty" or study.kind not in LENDS_ROWS:
            raise RefusedError("Only an uncertainty budget draws on other studies: on linearity and on recovery.")
        if not Study.objects.for_user(self.user).filter(pk=study.pk, method__key=self.method.key).exists():
            raise RefusedError(f"{study.reference} is not a study of this method that you may see.")
        if study.status in ("retired", "discarded"):
            raise RefusedError(f"{study} is {study.status}.")
        if study.kind == "recovery" and study.inputs.options.matrix != self.options.matrix:
            raise RefusedError(f"{study} is of {study.inputs.options.matrix}, not {self.options.matrix}.")
        rows = study.inputs.rows if study.kind == "linearity" else self._in_this_unit(study)
        self.data.rows += [replace(row, type=LENDS_ROWS[study.kind]) for row in rows]
        self.data.notes.append(f"The {LENDS_ROWS[study.kind]}s are those of {study}.")
        self.data.injections.update(study.sources.values_list("injection_id", flat=True))

    def _in_this_unit(self, study: Study) -> list[Row]:
        unit, matrix = study.inputs.options.unit, self.options.matrix
        return [
            replace(
                row, **{name: self._convert(getattr(row, name), unit, row.analyte, matrix) for name in _IN_THE_UNIT}
            )
            for row in study.inputs.rows
        ]

    def _verification(self, *, stored: bool) -> None:
        """Each analyte is verified against the MDL now in effect, at the level that it was found with."""
        found = effects_in_force().filter(
            kind=Effect.Kind.MDL,
            method_key=self.method.key,
            matrix=self.options.matrix,
            effective__lte=self.options.as_of,
        )
        if self.instrument:
            found = found.filter(instrument__in=("", self.instrument.name))
        in_force = list({(effect.analyte, effect.instrument): effect for effect in found}.values())
        for one in in_force:
            one.value, one.spike_level = (
                self._convert(figure, one.unit, one.analyte, one.matrix) for figure in (one.value, one.spike_level)
            )
        existing = {effect.analyte: effect for effect in sorted(in_force, key=lambda e: (e.effective, e.pk))}
        if stored:
            if not self.instrument and any(
                one.value != existing[one.analyte].value for one in in_force if one.instrument
            ):
                raise RefusedError("The instruments have MDLs of their own. Choose the one to verify.")
            levels = {name: effect.spike_level for name, effect in existing.items() if effect.spike_level}
            self._stored(levels, {self.instrument.name} if self.instrument else {one.instrument for one in in_force})
        studies = Study.objects.filter(pk__in={effect.study_id for effect in existing.values()}).order_by("pk")
        rows = (row for one in studies for row in self._in_this_unit(one))
        limits = {row.analyte: row.reporting_limit for row in rows if row.reporting_limit}
        self.data.rows = [
            replace(
                row,
                existing_mdl=row.existing_mdl or effect.value,
                reporting_limit=row.reporting_limit or limits.get(row.analyte),
                original_level=row.original_level or effect.spike_level,
            )
            if (effect := existing.get(row.analyte))
            else row
            for row in self.data.rows
        ]

    def _stored(self, levels: dict[str, float], instruments: set[str]) -> None:
        if not levels or not self.options.as_of:
            raise RefusedError(
                "No MDL by revision 2, with its spike level, is in effect. Approve an initial study first."
            )
        zone = ZoneInfo(self.laboratory.zone)
        start = datetime.combine(add_months(self.options.as_of, -24), time(), zone)
        end = datetime.combine(self.options.as_of, time(), zone) + timedelta(days=1)
        charts = Chart.objects.filter(method_key=self.method.key, matrix=self.options.matrix, analyte__in=levels)
        if "" not in instruments:
            charts = charts.filter(instrument__name__in={*instruments, self.options.new_instrument})
        points = Point.objects.filter(
            chart__in=charts.filter(kind__in=(Chart.Kind.BLANK, *SPIKES)), acquired__range=(start, end)
        )
        columns = ("chart__analyte", "chart__instrument__name", "injection", "injection__key", "injection__batch")
        for analyte, instrument, pk, key, batch, at, identified, *figures in points.values_list(
            *columns, "acquired", "identified", *CHARTED
        ):
            added, result = charted_figures(self._convert, analyte, *figures)
            if added and not at_level(added, levels[analyte]):
                continue
            self.data.injections.add(pk)
            self.data.rows.append(
                Row(
                    analyte=analyte,
                    type="spike" if added else "blank",
                    concentration=added,
                    result=result,
                    date=at.astimezone(zone),
                    batch=batch_name(key, batch),
                    instrument=instrument,
                    identified=identified,
                    injection=key,
                )
            )
        self.data.notes.append("The blanks and spikes are those of saved runs, less any that a reviewer rejected.")

    def _omit_rejected_batches(self) -> None:
        """As revision 2 asks. They stay on show."""
        runs = {row.injection.partition("/")[0] for row in self.data.rows if row.injection}
        samples = Injection.objects.filter(
            run__reference__in=runs, current=True, type="sample", sample__matrix=self.options.matrix
        )
        rejected, reason = rejected_batches(self.method, samples), "reviewers rejected every sample of its batch"
        self.data.rows = [
            replace(row, excluded=row.excluded or reason) if row.injection and row.batch in rejected else row
            for row in self.data.rows
        ]

    def _name_instruments(self) -> None:
        """A misspelt instrument would leave an MDL or a window in effect for none."""
        known = {name.casefold(): name for name in Instrument.objects.values_list("name", flat=True)}
        written = {row.instrument for row in self.data.rows if row.instrument}
        if unknown := sorted(name for name in written if name.casefold() not in known):
            raise RefusedError(f"The laboratory has no instrument named {', '.join(unknown)}. Add it first.")
        self.data.rows = [
            replace(row, instrument=known[row.instrument.casefold()]) if row.instrument else row
            for row in self.data.rows
        ]
        names = {known[name.casefold()] for name in written}
        if self.instrument and (others := names - {self.instrument.name, self.options.new_instrument}):
            raise RefusedError(f"The study is for {self.instrument}, and has data from {', '.join(sorted(others))}.")
        if (
            self.kind.key == "retention-windows"
            and not self.instrument
            and not all(r.instrument for r in self.data.rows)
        ):
            raise RefusedError("Retention windows belong to one instrument's column. Choose the instrument.")


def charted_figures(
    convert: Converter, analyte: str, value: float | None, added: float | None, version_id: int, matrix: str
) -> tuple[float | None, float | None]:
    """What was added and what was found, from a point's `CHARTED`. A spike is charted as its recovery."""
    found = (value * added / 100 if value else None) if added else value
    return convert.charted(added, version_id, analyte, matrix), convert.charted(found, version_id, analyte, matrix)


def at_level(added: float, level: float) -> bool:
    return abs(added / level - 1) <= LEVEL_TOLERANCE


def _one_level_each(rows: Sequence[Row]) -> Iterable[Row]:
    """One spike comes to slightly different amounts in vials of different volume or weight: name their level."""
    levels: dict[tuple[str, float], float] = {}
    for analyte, own in grouped((row for row in rows if row.type == "spike"), lambda row: row.analyte).items():
        amounts = sorted(row.concentration for row in own if row.concentration)
        while amounts:
            alike = [amount for amount in amounts if amount <= amounts[0] * (1 + LEVEL_TOLERANCE)]
            levels |= {(analyte, amount): float(f"{median(alike):.4g}") for amount in alike}
            amounts = amounts[len(alike) :]
    for row in rows:
        yield replace(row, level=levels.get((row.analyte, row.concentration or 0))) if row.type == "spike" else row
