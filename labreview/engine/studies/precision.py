"""Repeatability and intermediate precision, after Grubbs' test (Karmacharya 2015, §1.7.8 and §3.3)."""

from collections.abc import Iterator, Sequence

from labreview.chemistry import replicates
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Guide, Section
from labreview.engine.studies.rows import day_text, days_of, included, level_of, note_of, result_cell, results_of
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet, in_order

_FEWEST = 7
_FIGURES: Labels = {
    "grubbs_statistic": ("Grubbs' G, first round", ""),
    "grubbs_critical": ("Critical G", ""),
    "n": ("Values kept", ""),
    "mean": ("Mean", UNIT),
    "sd": ("SD", UNIT),
    "rsd_pct": ("RSD", "%"),
    "lod": ("LOD", UNIT),
    "loq": ("LOQ", UNIT),
}


def repeatability(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for sheet, group in _sheets(rows, options):
        batches = {row.batch for row in group if row.batch}
        if batches:
            sheet.require("conditions", "Conditions", len(batches) == 1, "one batch", f"Batches: {len(batches)}")
        elif len(days := days_of(group)) > 1:
            message = f"The values span {len(days)} days, and no batch is given."
            sheet.verdict("conditions", "Conditions", "warn", "one batch", message)
        yield sheet.close()


def intermediate_precision(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for sheet, group in _sheets(rows, options):
        if days := days_of(group):
            sheet.require("conditions", "Conditions", len(days) > 1, "different days", f"Days: {len(days)}")
        else:
            sheet.verdict("conditions", "Conditions", "warn", "different days", "No dates are given.")
        yield sheet.close()


def _sheets(rows: Sequence[Row], options: Options) -> Iterator[tuple[Worksheet, list[Row]]]:
    groups = grouped(rows, lambda row: (row.analyte, row.detector, row.matrix, level_of(row)))
    for (analyte, detector, matrix, level), group in groups.items():
        sheet = Worksheet(_FIGURES, options, Section(analyte=analyte, detector=detector, matrix=matrix, level=level))
        places = [i for i, row in enumerate(group) if not row.excluded and row.result is not None]
        values = results_of(group[i] for i in places)
        outliers = _grubbs(sheet, values, options.grubbs_sides)
        sheet.section.details["outliers"] = [values[i] for i in outliers]
        _summarise(sheet, [value for i, value in enumerate(values) if i not in outliers])
        _judge(sheet, included(group), len(values), options)
        _show(sheet, group, {places[i] for i in outliers})
        yield sheet, included(group)


def _grubbs(sheet: Worksheet, values: Sequence[float], sides: int) -> list[int]:
    rounds = []
    with sheet.trying("grubbs_statistic", "grubbs_critical"):
        rounds = replicates.grubbs(values, sides=sides)
        first = rounds[0]
        operands = values[first.suspect], first.mean, first.sd
        sheet.put("grubbs_statistic", first.statistic, "|farthest − mean| / s", "|{} − {}| / {}", *operands)
        sheet.put("grubbs_critical", first.critical, f"95%, {'two' if sides == 2 else 'one'}-sided", "n = {}", first.n)
    sheet.table(
        "Grubbs' test",
        ["n", "Farthest value", "G", "Critical G", "Outcome"],
        ([r.n, values[r.suspect], r.statistic, r.critical, "removed" if r.outlier else "kept"] for r in rounds),
    )
    return [one.suspect for one in rounds if one.outlier]


def _summarise(sheet: Worksheet, kept: Sequence[float]) -> None:
    sheet.put("n", len(kept))
    with sheet.trying():
        mean = sheet.put("mean", replicates.mean(kept), "Σx / n", "{} / {}", sum(kept), len(kept))
        sd = sheet.put("sd", replicates.sd(kept), "√(Σ(x − mean)² / (n − 1))")
        with sheet.trying("rsd_pct"):
            sheet.put("rsd_pct", replicates.rsd_pct(kept), "100 s / mean", "100 × {} / {}", sd, mean)
        sheet.put("lod", 3 * replicates.scatter(kept), "3 s", "3 × {}", sd)
        sheet.put("loq", 10 * sd, "10 s", "10 × {}", sd)


def _judge(sheet: Worksheet, rows: Sequence[Row], measured: int, options: Options) -> None:
    criterion = f"at least {_FEWEST}"
    if measured >= _FEWEST > sheet.need("n"):
        sheet.verdict("n", "Values kept", "warn", criterion, f"{sheet.need('n')} remain after Grubbs' test.")
    else:
        sheet.judge("n", criterion, lambda n: n >= _FEWEST)
    if missed := len(rows) - measured:
        sheet.require("detected", "Detection", False, "every replicate is detected", f"Non-detects: {missed}")
    criterion = f"at most {options.max_rsd:g}%"
    if sheet.get("sd") == 0:
        sheet.verdict("rsd_pct", "RSD", "warn", criterion, "The values are identical. Enter them unrounded.")
    else:
        sheet.judge("rsd_pct", criterion, lambda rsd: rsd <= options.max_rsd)


def _show(sheet: Worksheet, rows: Sequence[Row], outliers: set[int]) -> None:
    sheet.table(
        "Replicates",
        ["No.", "Injection", "Date", "Batch", sheet.in_unit("Result"), "Note"],
        (
            [i + 1, r.injection, day_text(r), r.batch, result_cell(r), "Outlier" if i in outliers else note_of(r)]
            for i, r in enumerate(rows)
        ),
    )
    removed = outliers | {i for i, row in enumerate(rows) if row.excluded}
    mean, sd = sheet.get("mean"), sheet.get("sd")
    guides = [] if mean is None else [Guide(mean, "mean", "centre")]
    if mean is not None and sd:
        guides += [Guide(mean + 2 * sd, "+2 s", "warning"), Guide(mean - 2 * sd, "−2 s", "warning")]
    series = in_order("Kept", [row.result for row in rows], removed, "Removed")
    sheet.plot("Replicates", "Replicate", sheet.in_unit("Result"), series, *guides)
