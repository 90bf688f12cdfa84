"""One folder's bench sheet, samples and standards: from its tables, and from the files where the tables are silent."""

from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from labreview.engine.records import Peak, Standard
from labreview.methods.bench import OF_A_SAMPLE
from labreview.readers.contents import Contents
from labreview.readers.naming import Namer
from labreview.readers.recipes import completed
from labreview.readers.source import Conventions, Fault, Note
from labreview.readers.summary import some
from labreview.readers.tables import bench
from labreview.readers.tables.filling import Fillings, fill
from labreview.readers.tables.laboratory import build_samples
from labreview.readers.tables.reading import Row, Table

if TYPE_CHECKING:
    from labreview.readers.exported import ExportedInjection
    from labreview.readers.inference import Inference

_NO_DATE = datetime(2000, 1, 1, tzinfo=UTC)  # where nothing has a date; the same files always give the same review


class BenchSheet:
    def __init__(self, contents: Contents, namer: Namer, conventions: Conventions, name: str) -> None:
        self._contents, self._namer, self._zone = contents, namer, ZoneInfo(conventions.zone)
        self._sequences = [table for _, table in contents.tables("sequence")]
        self._own = Table(name="sequence", file=name)  # the rows, notes and faults that no table of the folder has
        self._unlogged = Table(name="samples", file=name)
        self._days: dict[str, date] = {}
        self._notes: list[Note] = []
        self.listed = bool(self._sequences)  # the folder has a sequence table
        self.rows = {r.values["injection"]: (t, r) for t in self._sequences for r in t.rows if "injection" in r.values}
        self.samples = [sample for reading in contents.readings for sample in reading.samples]
        self.standards = self._tabled_standards()
        self.exported: dict[str, ExportedInjection] = {}
        self.tabled: dict[str, tuple[Peak, ...]] = {}

    def faults(self) -> list[Fault]:
        """Beyond those of the tables. A row that no table has is known by its name."""
        names = {row.number: name for name, (table, row) in self.rows.items() if table is self._own}
        return [
            *(replace(f, file=names.get(f.row or 0, f.file), row=None) for f in self._own.faults),
            *(replace(fault, row=None) for fault in self._unlogged.faults),
        ]

    def all_notes(self) -> list[Note]:
        return [*(replace(note, file="") for note in (*self._own.notes, *self._unlogged.notes)), *self._notes]

    def complete(self, fillings: Fillings, types: Mapping[str, str], *, any_unread: bool) -> None:
        if any(reading.is_table and not reading.table for reading in self._contents.readings):
            return  # whatever were taken in its place would be wrong, and that file's own fault says why
        if self.listed:
            self._match_exports()
        if self._contents.exported or not self.listed:
            self._infer(types)
        self._match_peaks()
        for table in self._sequences or [self._own]:
            fill(table, fillings)
        self._add_samples(fillings)
        self._place_untimed()
        self._check(any_unread)

    def _tabled_standards(self) -> list[Standard]:
        contents = self._contents
        standards, _ = completed(standard for reading in contents.readings for standard in reading.standards)
        names = self._names("standards", "standard")
        for _, table in contents.tables("standards"):
            for row in table.rows:
                if names is not None and (parent := row.values.get("made_from")) and parent not in names:
                    table.fault(row, "made_from", f"“{parent}” is not among the standards")
        return standards

    def _match_exports(self) -> None:
        match = bench.NameMatcher(self.rows)
        for found in sorted(self._contents.exported, key=lambda found: found.name not in self.rows):
            name = match(found.name) or match(found.sample_name or found.name)
            if name is None:
                self._note(found.files[0], f"{found.name} is not in the sequence, and was left out.")
            elif (first := self.exported.setdefault(name, found)) is not found:
                table, row = self.rows[name]
                one, other = (each.files[0] if first.files != found.files else each.name for each in (first, found))
                table.fault(row, "injection", f"both {one} and {other} go by this name")

    def _note(self, file: str, text: str) -> None:
        self._notes.append(Note(file=file, text=text))

    def _infer(self, types: Mapping[str, str]) -> None:
        from labreview.readers.inference import infer

        contents = self._contents
        if self.listed:
            contents = Contents(contents.readings, list(self.exported.values()), contents.stated, contents.days)
        found = infer(
            contents,
            self._namer.method,
            stated={each.name: self.rows[name][1].values for name, each in self.exported.items()},
            samples=[(sample.lab_id, sample.field_id) for sample in self.samples],
            standards={standard.name: standard for standard in self.standards},
            types=types,
        )
        if self.listed:
            self._fill_gaps(found)
        else:
            self._take_rows(found)
        used = {row.values.get(column) for _, row in self.rows.values() for column in ("standard", "surrogate_mix")}
        if made := [each.value for name, each in found.standards.items() if name in used]:
            self.standards += made
            self._own.note(f"These standards are from the files: {some((f'“{each.name}”' for each in made), 3)}.")
        for text in found.notes:
            self._own.note(text)
        tabled = self._names("standards", "standard") or set()
        for name, each in self.exported.items():
            self._days |= {name: found.days[each.name]} if each.name in found.days else {}
            self._notes += [Note(file=name, text=text) for text in each.notes]
            sample, written = found.rows[each.name].get("sample"), each.sample_name or each.name
            if sample and sample.value != written and sample.value == self.rows[name][1].values.get("sample"):
                self._note(name, f"“{written}” was taken to be of the sample {sample.value}.")
            if written in tabled and self.rows[name][1].values.get("standard", written) != written:
                self._note(name, f"The file names the standard {written}; the sequence's was used.")
            values = self.rows[name][1].values
            if each.amounts_only and not each.dilution and values.get("dilution", 1) * values.get("multiplier", 1) != 1:
                self._note(
                    name, "Its amounts are multiplied by its dilution. Check that the data system has not done so."
                )
            if (multiplier := found.rows[each.name].get("multiplier")) is not None:
                self._note(name, f"The file's multiplier, {multiplier.value:g}, counts as a dilution.")

    def _fill_gaps(self, found: "Inference") -> None:
        """Beside a bench sheet, only what a file states is taken, and nothing that its name merely suggests."""
        lab_ids = self._names("samples", "lab_id")
        for name, each in self.exported.items():
            for column, (value, _, sure) in found.rows[each.name].items():
                known_sample = column == "sample" and (lab_ids is None or value in lab_ids)
                if known_sample or column == "multiplier" or (sure and column not in ("sample", "type", "also")):
                    self.rows[name][1].values[column] = value

    def _take_rows(self, found: "Inference") -> None:
        self.exported = {each.name: each for each in self._contents.exported if each.name not in found.left_out}
        guessed: dict[str, list[str]] = {}
        for name, cells in found.rows.items():
            if name in found.left_out:
                continue
            row = Row(len(self.rows) + 1, {"injection": name} | {column: each.value for column, each in cells.items()})
            self._own.rows.append(row)
            self.rows[name] = self._own, row
            if not cells["type"].sure and cells["type"].value != "sample":
                guessed.setdefault(f"as {cells['type'].value}", []).append(name)
            if "dilution" in cells and not cells["dilution"].sure:
                self._note(name, f"The dilution, {cells['dilution'].value:g}, is from {cells['dilution'].source}.")
        bench.check_sequence(self._own)
        self._own.note("There is no sequence table, so the bench sheet is from the files.")
        if guessed:
            said = "; ".join(f"{some(names)} {kind}" for kind, names in guessed.items())
            self._own.note(f"These types were guessed from names: {said}.")

    def _match_peaks(self) -> None:
        match = bench.NameMatcher(self.rows)
        complete = self._names("sequence", "injection") is not None
        for reading, table in self._contents.tables("peaks"):
            loose = []
            for written, peaks in reading.peaks.items():
                if name := match(written):
                    self.tabled[name] = (*self.tabled.get(name, ()), *(peak for _, peak in peaks))
                    loose += [f"“{written}” as {name}"] * (name != written)
                elif complete:
                    table.fault(peaks[0][0], "injection", f"“{written}” is not in the sequence")
            if loose:
                self._note(table.file, f"Injections were matched to the sequence's, such as {loose[0]}.")

    def _add_samples(self, fillings: Fillings) -> None:
        """A bench sheet and a samples table must agree. With either missing, a sample is known by its injection."""
        tabled = self._contents.tables("samples")
        if tabled and self.listed:
            return
        known = {row.values.get("lab_id") for _, table in tabled for row in table.rows}
        weighed: dict[str, bool] = {}
        for name, (_, row) in self.rows.items():
            if row.values.get("type") == "sample":
                row.values.setdefault("sample", name)
            if row.values.get("type") in OF_A_SAMPLE and (sample := row.values.get("sample")) and sample not in known:
                weighed[sample] = weighed.get(sample, False) or "wet_weight_g" in row.values
        if not weighed:
            return
        table = self._unlogged
        table.rows = [Row(number, {"lab_id": lab_id}) for number, lab_id in enumerate(weighed, 1)]
        where = "Not in the samples table" if tabled else "There is no samples table, so these are known"
        table.note(f"{where}{', and known' if tabled else ''} by their injections alone: {some(weighed)}.")
        fill(table, fillings)
        if "matrix" not in table.columns:
            matrices = {sample.matrix for sample in self.samples}
            usual = matrices.pop() if len(matrices) == 1 else self._namer.method.matrices[0]
            for row in table.rows:
                row.values["matrix"] = "soil" if weighed[row.values["lab_id"]] else usual
            table.columns.append("matrix")
            taken = " or ".join(dict.fromkeys(row.values["matrix"] for row in table.rows))
            table.note(f"Their matrix was taken to be {taken}; --set matrix=… gives another.")
        self.samples += build_samples(table)

    def _place_untimed(self) -> None:
        """Among times that were given, a missing one is an oversight; and so is one that could not be read."""
        untimed = [name for name, (_, row) in self.rows.items() if "acquired" not in row.values]
        given = self.listed and len(untimed) < len(self.rows)
        if not untimed or given or any(self._time_unread(name) for name in untimed):
            return
        from labreview.readers.inference import ordered

        dates = [at for sample in self.samples for at in (sample.collected, sample.received) if at]
        known = [(row.values.get("acquired"), self._days.get(name)) for name, (_, row) in self.rows.items()]
        times = dict(zip(self.rows, ordered(known, self._zone, max(dates, default=_NO_DATE)), strict=True))
        for name in untimed:
            self.rows[name][1].values |= {"acquired": times[name], "untimed": True}
        which = "No injection has a time" if len(untimed) == len(self.rows) else f"No time is given for {some(untimed)}"
        self._own.note(f"{which}, so the order of the rows was taken as the order of injection.")

    def _time_unread(self, name: str) -> str:
        return self.exported[name].time_unread if name in self.exported else ""

    def _names(self, table: str, column: str) -> set[str] | None:
        """None where there is no such table, or it is too broken for a name's absence to mean anything."""
        tables = [found for _, found in self._contents.tables(table)]
        if not tables or any(column not in t.columns or any(f.column is None for f in t.faults) for t in tables):
            return None
        return {row.values[column] for found in tables for row in found.rows if column in row.values}

    def _check(self, any_unread: bool) -> None:
        contents = self._contents
        samples, standards = self._names("samples", "lab_id"), self._names("standards", "standard")
        for _, table in contents.tables("samples"):
            for row in table.rows:
                if samples is not None and (parent := row.values.get("parent")) and parent not in samples:
                    table.fault(row, "parent", f"“{parent}” is not a lab_id of this table")
        made = {standard.name for standard in self.standards}
        if not contents.tables("standards") and (lacking := list(self._standards_lacking(made))):
            cause = f"there is no standards table, and no file gives the concentrations of {some(lacking)}"
            self._own.fault(None, None, cause)
        # With instrument files about, an injection without data is a lost file rather than a clean blank.
        files_expected = bool(contents.exported) and (any_unread or not contents.tables("peaks"))
        lab_ids = samples if self.listed else None
        faulty = {
            (fault.file, fault.row) for table in self._sequences for fault in table.faults if fault.column == "acquired"
        }
        for name, (table, row) in self.rows.items():
            bench.check_references(table, row, lab_ids, standards and standards | made, lenient=not self.listed)
            undated = "acquired" not in row.values and (table.file, row.number) not in faulty
            if undated and (self.listed or self._time_unread(name)):
                table.fault(row, "acquired", f"the date and time are needed. {self._time_unread(name)}".strip())
            if files_expected and name not in self.exported and name not in self.tabled:
                table.fault(row, "injection", f"no instrument's file that could be read holds “{name}”")
        if bare := [
            name
            for name, (_, r) in self.rows.items()
            if r.values.get("type") == "calibration" and "standard" not in r.values
        ]:
            self._own.note(
                f"No concentrations are known for these calibration standards: {some(bare)}. Add a standards table."
            )

    def _standards_lacking(self, made: set[str]) -> Iterator[str]:
        for _, row in self.rows.values():
            names = (row.values.get(column) for column in ("standard", "surrogate_mix"))
            yield from (name for name in names if name and name not in made)
