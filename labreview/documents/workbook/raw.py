"""The sheets of recorded figures: the method's constants, the standards, the bench sheet and the peaks."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Protocol

from labreview.chemistry import headspace
from labreview.documents.phrases import minute
from labreview.documents.workbook.formulas import Term, call, term, total
from labreview.documents.workbook.sheet import Row, Table
from labreview.engine.derivations import Derivations, Portion, Summed
from labreview.engine.inputs import ReviewInput
from labreview.methods.bench import BENCH_COLUMNS
from labreview.methods.catalogue import CONSTANT_LABELS
from labreview.methods.definition import Analyte
from labreview.methods.preparations import ARITHMETICS


class NewTable(Protocol):
    def __call__(self, name: str, note: str, columns: Mapping[str, tuple[str, int]]) -> Table: ...


class Raw:
    """Writes each figure once, when a formula first needs it."""

    def __init__(self, inputs: ReviewInput, derivations: Derivations, new_table: NewTable) -> None:
        self._used, self._method, self._zone = derivations.used, inputs.method, inputs.zone
        self.as_received, self._volume = inputs.plan.as_received, ARITHMETICS[inputs.method.arithmetic].volume
        columns = [self._volume]
        columns += [name for each in derivations.preparations for name in each.columns + each.optional_columns]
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
        self._bench_rows: dict[str, Row] = {}
        self._peak_rows: dict[str, list[Row]] = {}

    def given(self, name: str, value: float, analyte: str = "") -> Term:
        if (name, analyte) not in self._given:
            self._given[name, analyte] = self._constants.add(name=name, analyte=analyte, value=value)["value"]
        return self._given[name, analyte]

    def constant(self, key: str) -> Term:
        return self.given(CONSTANT_LABELS[key], self._method.constants.get(key) or headspace.CONSTANTS[key])

    def henry(self, analyte: Analyte, temperature: Term) -> Term:
        """Linear between the two entries of the method's table that lie about the temperature."""
        if analyte.name not in self._henry:
            rows = self._henry[analyte.name] = [
                self._constants.add(name="Henry's constant", analyte=analyte.name, at=at, value=value)
                for at, value in sorted(analyte.henry)
            ]
            for cold, warm in pairwise(rows):
                cold.put("rise", (warm["value"] - cold["value"]) / (warm["at"] - cold["at"]))
            rows[-1].put("rise", term(0))
        rows = self._henry[analyte.name]
        at, value, rise = (
            call("LOOKUP", temperature, self._constants.span(rows, "at"), self._constants.span(rows, key))
            for key in ("at", "value", "rise")
        )
        return call("IF", temperature > rows[-1]["at"], call("NA"), value + rise * (temperature - at))

    def injection(self, key: str) -> Row:
        if key in self._bench_rows:
            return self._bench_rows[key]
        used = self._used(key)
        given, preparation = used.injection, used.preparation
        row = self._bench_rows[key] = self._injections.add(
            injection=key,
            what=given.sample or given.standard,
            acquired="" if given.untimed else minute(given.acquired, self._zone),
            dilution=given.dilution,
            spike_ul=given.spike_ul,
        )
        volume, usual = row.put(self._volume, used.volume), row.put("usual", used.standards_volume)
        row.put("diluted", row["dilution"] * usual / volume if usual.value and volume.value else row["dilution"])
        for column in preparation.columns + preparation.optional_columns if preparation else ():
            row.put(column, getattr(given, column))
            if column == "wet_weight_g":
                row.put("moisture", used.moisture_pct)
        return row

    def amount(self, injection: str, portion: Portion) -> Term:
        """In the calibration's unit."""
        standard, stated, analyte = portion.standard, portion.stated, portion.analyte
        assert stated
        if (standard, analyte.name) not in self._amounts:
            row = self._standards.add(
                standard=standard, analyte=analyte.name, amount=stated.concentration, unit=stated.unit
            )
            self._amounts[standard, analyte.name] = row["amount"]
        amount = self._amounts[standard, analyte.name]
        if stated.unit == self._method.calibration_unit:
            return amount
        factor = self.given("µg/L for each ppmv and mL of gas", analyte.gas_factor or 0.0, analyte.name)
        return factor * amount * self.injection(injection)["spike_ul"] / 1000

    def area(self, injection: str, *portions: Portion) -> Term:
        return total([self._rows_of(injection)[each.peak]["area"] for each in portions if each.peak is not None])

    def window_area(self, injection: str, summed: Summed) -> Term:
        """Everything but the surrogate that elutes in a range's window, whose markers are the opening check's."""
        edges = []
        for place, offset in summed.edges:
            rt = self._rows_of(summed.opening)[place or 0]["rt"]
            edges.append(call("ROUND", rt + offset if offset >= 0 else rt - -offset, 8))
        pairs = zip(self._rows_of(injection), self._used(injection).peaks, strict=True)
        listed = [row for row, each in pairs if each.summable and each.detector == summed.detector]
        times = self._peaks.span(listed, "rt")
        return call("SUMPRODUCT", (times >= edges[0]) * (times < edges[1]), self._peaks.span(listed, "area"))

    def _rows_of(self, injection: str) -> list[Row]:
        if injection not in self._peak_rows:
            self._peak_rows[injection] = [
                self._peaks.add(
                    injection=injection,
                    analyte=each.analyte or "Unnamed",
                    detector=each.detector,
                    rt=each.peak.rt,
                    area=each.peak.area,
                    note="Manually integrated" if each.peak.manual else "",
                )
                for each in self._used(injection).peaks
            ]
        return self._peak_rows[injection]


class Cells:
    """A `labreview.methods.preparations.Sheet` of cells: figures come from the raw sheets, and lines go in `row`."""

    def __init__(self, raw: Raw, row: Row, injection: str, analyte: Analyte) -> None:
        self.as_received = raw.as_received
        self._raw, self._row, self._bench, self._analyte = raw, row, raw.injection(injection), analyte

    def bench(self, column: str) -> Term:
        return self._bench[column]

    def constant(self, key: str) -> Term:
        if key == "purge_volume_ul" and self._bench["usual"].value:
            return self._bench["usual"] * 1000
        return self._raw.constant(key)

    def moisture(self) -> Term:
        return self._bench["moisture"]

    def molecular_weight(self) -> Term:
        return self._raw.given("Molecular weight", self._analyte.molecular_weight or 0.0, self._analyte.name)

    def henry(self) -> Term:
        return self.line("henry", self._raw.henry(self._analyte, self._bench["temperature_c"]))

    def line(self, key: str, value: Term) -> Term:
        return self._row.put(key, value)
