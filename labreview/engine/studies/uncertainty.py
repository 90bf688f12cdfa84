"""The uncertainty budget: precision, standards and interpolation, in quadrature (Karmacharya 2015, §3.8)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from labreview.chemistry import replicates
from labreview.chemistry.replicates import NotApplicableError
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.linearity import regression_of
from labreview.engine.studies.outcome import Section, shown
from labreview.engine.studies.rows import included, level_of
from labreview.engine.studies.trueness import recoveries_of
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet, bars

_FIGURES: Labels = {
    "governing_level": ("Level with the widest uncertainty", UNIT),
    "precision_pct": ("Precision", "%"),
    "standards_pct": ("Preparing the standards", "%"),
    "interpolation_pct": ("Interpolation", "%"),
    "combined_pct": ("Combined standard uncertainty", "%"),
    "coverage": ("Coverage factor", ""),
    "expanded_pct": ("Expanded uncertainty", "%"),
}
_REACH = 1.25  # how far beyond the standards a spike may lie and still be read from them


@dataclass(frozen=True)
class _Level:
    level: float
    precision: float
    n: int
    on_curve: float
    interpolation: float  # absolute, in the calibration's unit

    @property
    def interpolation_pct(self) -> float:
        return 100 * self.interpolation / self.on_curve

    def combined(self, standards: float) -> float:
        return math.hypot(self.precision, standards, self.interpolation_pct)


def uncertainty(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    shared = [row for row in rows if not row.analyte]
    analytes = grouped((row for row in rows if row.analyte), lambda row: row.analyte)
    for analyte, own in (analytes or {"No analyte": []}).items():
        sources = included([*own, *shared], "purity", "glassware")
        by_matrix = grouped(included(own, "spike"), lambda row: (row.detector, row.matrix)) or {("", ""): []}
        for (detector, matrix), spikes in by_matrix.items():
            sheet = Worksheet(_FIGURES, options, Section(analyte=analyte, detector=detector, matrix=matrix))
            standards = [r for r in included(own, "standard") if not detector or r.detector in ("", detector)]
            sheet.put("coverage", options.coverage)
            with sheet.trying("standards_pct"):
                _standards(sheet, sources)
            with sheet.trying():
                if not spikes:
                    raise NotApplicableError("There are no spikes, from which to take the precision.")
                levels = [_level(group, standards, options) for group in grouped(spikes, level_of).values()]
                _budget(sheet, levels, options.coverage)
            sheet.judge("expanded_pct", "precision, standards and interpolation are all known", lambda u: u > 0)
            yield sheet.close()


def _standards(sheet: Worksheet, sources: Sequence[Row]) -> None:
    """Each tolerance is a rectangular distribution. A purity without one is taken to be out by its shortfall."""
    if not sources:
        raise NotApplicableError("No purity or glassware is given.")
    cells, parts = [], []
    for row in sources:
        name = row.item or row.type.capitalize()
        if not row.nominal or (row.tolerance is None and row.type == "glassware"):
            raise NotApplicableError(f"{name} needs its nominal value and its tolerance.")
        tolerance = abs(100 - row.nominal) if row.tolerance is None else row.tolerance
        parts.append(100 * tolerance / row.nominal / math.sqrt(3))
        cells.append((name, row.nominal, tolerance, parts[-1]))
    numbers = "√(" + " + ".join(["{}²"] * len(parts)) + ")"
    sheet.put("standards_pct", math.hypot(*parts), "√Σ(100 × tolerance / nominal / √3)²", numbers, *parts)
    sheet.table("Preparing the standards", ["Source", "Nominal", "Tolerance", "Relative u, %"], cells)


def _level(spikes: Sequence[Row], standards: Sequence[Row], options: Options) -> _Level:
    level, recoveries = level_of(spikes[0]), recoveries_of(spikes)
    if not level:
        raise NotApplicableError("A spike has no concentration.")
    if len(recoveries) < 7:
        raise NotApplicableError(f"Precision needs 7 spikes, and there are {len(recoveries)} at {shown(level)}.")
    replicates.scatter(recoveries)
    if not standards:
        raise NotApplicableError("There are no calibration standards, from which to take the interpolation.")
    line = regression_of(standards, "linear_origin" if options.model == "linear_origin" else "linear")
    on_curve = replicates.mean([row.on_curve or level for row in spikes])
    if not line.curve.lowest / _REACH <= on_curve <= line.curve.highest * _REACH:
        raise NotApplicableError(
            f"The level {shown(on_curve)} lies outside the standards. If their unit differs, give on_curve."
        )
    return _Level(level, replicates.rsd_pct(recoveries), len(recoveries), on_curve, line.uncertainty(on_curve))


def _budget(sheet: Worksheet, levels: Sequence[_Level], k: int) -> None:
    standards = sheet.need("standards_pct")
    widest = max(levels, key=lambda level: level.combined(standards))
    sheet.put("governing_level", widest.level)
    sheet.put("precision_pct", widest.precision, "RSD of the recoveries", "n = {}", widest.n)
    formula = "100 u(x0) / x0, for one reading of an unweighted line"
    operands = widest.interpolation, widest.on_curve
    sheet.put("interpolation_pct", widest.interpolation_pct, formula, "100 × {} / {}", *operands)
    parts = {"Precision": widest.precision, "Standards": standards, "Interpolation": widest.interpolation_pct}
    formula = "√(precision² + standards² + interpolation²)"
    u = sheet.put("combined_pct", widest.combined(standards), formula, "√({}² + {}² + {}²)", *parts.values())
    sheet.put("expanded_pct", k * u, "k u", "{} × {}", k, u)
    shares = ((name, part, 100 * (part / u) ** 2) for name, part in parts.items())
    sheet.table("Budget", ["Source", "Relative u, %", "Share of the variance, %"], shares)
    sheet.table(
        "By level",
        [sheet.in_unit("Level"), "Precision, %", "Standards, %", "Interpolation, %", "Expanded, %"],
        ([one.level, one.precision, standards, one.interpolation_pct, k * one.combined(standards)] for one in levels),
    )
    sheet.plot("Budget", "", "Relative standard uncertainty, %", bars("u", {**parts, "Combined": u}))
