"""The sheets of recorded figures: the method's constants, the standards, the bench sheet and the peaks."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Protocol

from labreview.chemistry import headspace
from labreview.documents.workbook.formulas import Term, call, term, total
from labreview.documents.workbook.sheet import Row, Table
from labreview.engine.analysis import Analysis
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.bench import BENCH_COLUMNS
from labreview.methods.catalogue import CONSTANT_LABELS


class NewTable(Protocol):
    def __call__(self, name: str, note: str, columns: Mapping[str, tuple[str, int]]) -> Table: ...


class Raw:
    """Writes each figure once, when a formula first needs it."""

    def __init__(self, work: Analysis, new_table: NewTable) -> None:
        self._work, self._bench, self._method = work, work.bench, work.book.method
        used = (work.bench.preparation(slot) for slot in work.scope.samples)
        self.preparations = list(dict.fromkeys(filter(None, used)))
        self.as_received = work.book.plan.as_received
        self._volume = work.curves.arithmetic.volume
        columns = [self._volume, *(name for each in self.preparations for name in each.columns + each.optional_columns)]
        self._peaks = new_table(
            "Peaks",
            "The peaks of the standards and of the reported injections. A rejected peak is left out.",
            {"injection": ("Injection", 18), "analyte": ("Analyte", 30), "detector": ("Detector", 9)}
            | {"rt": ("Retention time, min", 10), "area": ("Area", 14), "note": ("Note", 24)},
        )
        self._injections = new_table(
            "Injections",
            "The bench sheet.",
            {"injection": ("Injection", 18), "what": ("Sample or standard", 18), "acquired": ("Acquired", 17)}
            | {"dilution": ("Dilution", 9), "spike_ul": ("Gas standard, µL", 10)}
            | {name: (BENCH_COLUMNS[name].heading, 12) for name in columns}
            | {"usual": (f"Standards ({BENCH_COLUMNS[self._volume].unit})", 11)}
            | ({"moisture": ("Moisture (%)", 10)} if "wet_weight_g" in columns else {})
            | {"diluted": ("Dilution with any smaller injection", 13)},
        )
        self._standards = new_table(
            "Standards",
            "What each standard holds.",
            {"standard": ("Standard", 18), "analyte": ("Analyte", 30), "amount": ("Concentration", 14)}
            | {"unit": ("Unit", 8)},
        )
        self._constants = new_table(
            "Constants",
            f"{self._method.reference or self._method.title}; method version {self._method.version}.",
            {"name": ("Constant", 46), "analyte": ("Analyte", 24), "at": ("At °C", 8), "value": ("Value", 12)}
            | ({"rise": ("Rise for each °C", 12)} if any(each.henry for each in self._method.analytes) else {}),
        )
        self._given: dict[tuple[str, str], Term] = {}
        self._henry: dict[str, list[Row]] = {}
        self._amounts: dict[tuple[str, str], Term] = {}
        self._bench_rows: dict[Slot, Row] = {}
        self._peak_rows: dict[Slot, dict[int, Row]] = {}

    def given(self, name: str, value: float, analyte: str = "") -> Term:
        if (name, analyte) not in self._given:
            self._given[name, analyte] = self._constants.add(name=name, analyte=analyte, value=value)["value"]
        return self._given[name, analyte]

    def constant(self, key: str) -> Term:
        return self.given(CONSTANT_LABELS[key], self._method.constants.get(key) or headspace.CONSTANTS[key])

    def henry(self, channel: Channel, temperature: Term) -> Term:
        """Linear between the two entries of the method's table that lie about the temperature."""
        if channel.name not in self._henry:
            rows = self._henry[channel.name] = [
                self._constants.add(name="Henry's constant", analyte=channel.name, at=at, value=value)
                for at, value in sorted(channel.analyte.henry)
            ]
            for cold, warm in pairwise(rows):
                cold.put("rise", (warm["value"] - cold["value"]) / (warm["at"] - cold["at"]))
            rows[-1].put("rise", term(0))
        rows = self._henry[channel.name]
        at, value, rise = (
            call("LOOKUP", temperature, self._constants.span(rows, "at"), self._constants.span(rows, key))
            for key in ("at", "value", "rise")
        )
        return call("IF", temperature > rows[-1]["at"], call("NA"), value + rise * (temperature - at))

    def injection(self, slot: Slot) -> Row:
        if slot in self._bench_rows:
            return self._bench_rows[slot]
        given = slot.injection
        row = self._bench_rows[slot] = self._injections.add(
            injection=slot.key,
            what=given.sample or given.standard,
            acquired=self._bench.clock(given.acquired),
            dilution=given.dilution,
            spike_ul=given.spike_ul,
        )
        diluted, curves, preparation = row["dilution"], self._work.curves, self._bench.preparation(slot)
        volume, usual = (
            row.put(self._volume, curves.volume(slot)),
            row.put("usual", curves.usual_volume(slot.calibration)),
        )
        if usual.value and volume.value:
            diluted = diluted * usual / volume
        if slot.sample and preparation:
            for key in preparation.columns + preparation.optional_columns:
                row.put(key, getattr(given, key))
            if "wet_weight_g" in preparation.columns:
                row.put("moisture", slot.sample.moisture_pct)
        row.put("diluted", diluted)
        return row

    def amount(self, slot: Slot, channel: Channel) -> Term:
        """In the calibration's unit. For a range, the sum of its components."""
        if channel.components:
            return total([self.amount(slot, part) for part in self.present(slot, channel)])
        row_and_standard = self._bench.stated(slot, channel)
        assert row_and_standard
        stated, standard = row_and_standard
        if (standard, channel.name) not in self._amounts:
            row = self._standards.add(
                standard=standard, analyte=channel.name, amount=stated.concentration, unit=stated.unit
            )
            self._amounts[standard, channel.name] = row["amount"]
        amount = self._amounts[standard, channel.name]
        if stated.unit == self._method.calibration_unit:
            return amount
        factor = self.given("µg/L for each ppmv and mL of gas", channel.analyte.gas_factor or 0.0, channel.name)
        return factor * amount * self.injection(slot)["spike_ul"] / 1000

    def present(self, slot: Slot, channel: Channel) -> list[Channel]:
        return [part for part in channel.components if self._bench.amount(slot, part)]

    def peak(self, slot: Slot, channel: Channel) -> Row | None:
        peak = self._bench.peaks(slot).found.get(channel)
        return None if peak is None else self._rows_of(slot)[id(peak)]

    def standard_area(self, slot: Slot, channel: Channel) -> Term:
        parts = self.present(slot, channel) if channel.components else [channel]
        return total([row["area"] for part in parts if (row := self.peak(slot, part))])

    def window_area(self, slot: Slot, channel: Channel) -> Term:
        """Everything but the surrogate that elutes in a range's window, whose markers are the opening check's."""
        span, opening = channel.span, slot.opening
        assert span and opening
        edges = []
        for marker, offset in ((span.start_marker, span.start_offset), (span.end_marker, span.end_offset)):
            row = self.peak(opening, self._work.book.channel[marker])
            assert row
            edges.append(call("ROUND", row["rt"] + offset if offset >= 0 else row["rt"] - -offset, 8))
        rows = self._rows_of(slot)
        listed = [rows[id(peak)] for on, peak in self._bench.peaks(slot).in_windows if on == channel.detector]
        times = self._peaks.span(listed, "rt")
        return call("SUMPRODUCT", (times >= edges[0]) * (times < edges[1]), self._peaks.span(listed, "area"))

    def _rows_of(self, slot: Slot) -> dict[int, Row]:
        """By the peak's identity. Those that a range may sum come first, by detector, so that each lot is one block."""
        if slot not in self._peak_rows:
            table = self._bench.peaks(slot)
            named = {id(peak): channel for channel, peak in table.found.items()}
            others = [(channel.detector, peak) for channel, peak in table.found.items()]
            rows = self._peak_rows[slot] = {}
            for detector, peak in (*sorted(table.in_windows, key=lambda pair: pair[0]), *others):
                if id(peak) not in rows:
                    rows[id(peak)] = self._peaks.add(
                        injection=slot.key,
                        analyte=named[id(peak)].name if id(peak) in named else peak.analyte or "Unnamed",
                        detector=detector,
                        rt=peak.rt,
                        area=peak.area,
                        note="Manually integrated" if peak.manual else "",
                    )
        return self._peak_rows[slot]


class Cells:
    """A `labreview.methods.preparations.Sheet` of cells: figures come from the raw sheets, and lines go in `row`."""

    def __init__(self, raw: Raw, row: Row, slot: Slot, channel: Channel) -> None:
        self.as_received = raw.as_received
        self._raw, self._row, self._bench, self._channel = raw, row, raw.injection(slot), channel

    def bench(self, column: str) -> Term:
        return self._bench[column]

    def constant(self, key: str) -> Term:
        if key == "purge_volume_ul" and self._bench["usual"].value:
            return self._bench["usual"] * 1000
        return self._raw.constant(key)

    def moisture(self) -> Term:
        return self._bench["moisture"]

    def molecular_weight(self) -> Term:
        return self._raw.given("Molecular weight", self._channel.analyte.molecular_weight or 0.0, self._channel.name)

    def henry(self) -> Term:
        return self.line("henry", self._raw.henry(self._channel, self._bench["temperature_c"]))

    def line(self, key: str, value: Term) -> Term:
        return self._row.put(key, value)
