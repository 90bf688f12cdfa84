"""Recovery by matrix and level, and proficiency tests (Karmacharya 2015, §1.8.6 and §3.6)."""

from collections.abc import Iterator, Sequence

from labreview.chemistry import replicates
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Guide, Section, shown
from labreview.engine.studies.rows import day_text, included, level_of, note_of, result_cell
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet, bars, in_order

RECOVERY: Labels = {
    "n": ("Replicates", ""),
    "recovery_pct": ("Mean recovery", "%"),
    "rsd_pct": ("RSD", "%"),
}
_PROFICIENCY: Labels = {
    "result": ("Result", UNIT),
    "assigned": ("Assigned value", UNIT),
    "z_score": ("z-score", ""),
}


def _recovery_of(row: Row) -> float | None:
    """A non-detect, in the spike or its parent, counts as nothing found."""
    return 100 * ((row.result or 0.0) - (row.parent or 0.0)) / row.concentration if row.concentration else None


def recoveries_of(rows: Sequence[Row]) -> list[float]:
    return [value for row in included(rows) if (value := _recovery_of(row)) is not None]


def work_recoveries(sheet: Worksheet, rows: Sequence[Row], low: float, high: float) -> list[float]:
    """Fills the figures of `RECOVERY`, with their table and plot, and judges the mean."""
    values = recoveries_of(rows)
    sheet.put("n", len(values))
    with sheet.trying("recovery_pct", "rsd_pct"):
        formula = "mean of 100 (found − parent) / added"
        mean = sheet.put("recovery_pct", replicates.mean(values), formula, "{} / {}", sum(values), len(values))
        rsd = replicates.rsd_pct(values)
        sheet.put("rsd_pct", rsd, "100 s / mean", "100 × {} / {}", replicates.sd(values), mean)
    criterion = f"{low:g} to {high:g}%" if low else f"above zero, to {high:g}%"
    sheet.judge("recovery_pct", criterion, lambda value: low <= value <= high and value > 0)
    sheet.table(
        "Replicates",
        ["No.", "Injection", "Date", "Added", "Parent", "Found", "Recovery, %", "Note"],
        (
            [i, r.injection, day_text(r), r.concentration, r.parent, result_cell(r), _recovery_of(r), note_of(r)]
            for i, r in enumerate(rows, 1)
        ),
    )
    excluded = [i for i, row in enumerate(rows) if row.excluded]
    series = in_order("Recovery", [_recovery_of(row) for row in rows], excluded, "Excluded")
    guides = Guide(low, f"{low:g}%"), Guide(100, "", "centre"), Guide(high, f"{high:g}%")
    sheet.plot("Recovery", "Replicate", "Recovery, %", series, *guides)
    return values


def recovery(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    groups = grouped(rows, lambda row: (row.analyte, row.detector, row.matrix, level_of(row)))
    for (analyte, detector, matrix, level), group in groups.items():
        sheet = Worksheet(RECOVERY, options, Section(analyte=analyte, detector=detector, matrix=matrix, level=level))
        values = work_recoveries(sheet, group, options.recovery_low, options.recovery_high)
        sheet.judge("n", "at least 7", lambda n: n >= 7)
        sheet.judge("rsd_pct", f"at most {options.max_rsd:g}%", lambda rsd: rsd <= options.max_rsd)
        if len(values) >= replicates.GRUBBS_MINIMUM and len(set(values)) > 1:
            first = replicates.grubbs(values, sides=options.grubbs_sides)[0]
            if first.outlier:
                message = f"{shown(values[first.suspect])}% stands out (G = {shown(first.statistic)}). It is kept."
                sheet.verdict("grubbs", "Grubbs' test", "warn", f"G at most {shown(first.critical)}", message)
        yield sheet.close()


def proficiency(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for row in rows:
        section = Section(analyte=row.analyte, detector=row.detector, matrix=row.matrix, level=level_of(row))
        sheet = Worksheet(_PROFICIENCY, options, section)
        assigned = sheet.put("assigned", row.concentration or 0.0)
        if row.result is not None:
            sheet.put("result", row.result)
        if row.excluded:
            sheet.omit(note_of(row))
        elif row.result is None:
            sheet.omit("The analyte was not detected.")
        elif not row.sd:
            sheet.omit("The scheme's standard deviation is zero.")
        else:
            z = (row.result - assigned) / row.sd
            sheet.put("z_score", z, "(result − assigned) / σ", "({} − {}) / {}", row.result, assigned, row.sd)
            guides = Guide(-3, "−3"), Guide(-2, "−2", "warning"), Guide(2, "+2", "warning"), Guide(3, "+3")
            sheet.plot("z-score", "", "z", bars("z", {row.analyte: z}), *guides)
        sheet.judge("z_score", "under 2 either way", lambda z: abs(z) < 2, missing="warn" if row.excluded else "fail")
        yield sheet.close()
