"""Retention time windows (MassDEP VPH, §9.3) and the equivalence of a substitute column (§6.3.2)."""

from collections.abc import Iterator, Sequence

from labreview.chemistry import replicates
from labreview.chemistry.replicates import NotApplicableError
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Guide, Section, shown
from labreview.engine.studies.rows import included, note_of, result_cell
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet, bars, in_order

_WINDOWS: Labels = {
    "n": ("Injections", ""),
    "hours": ("Time spanned", "h"),
    "mean_rt": ("Mean retention time", "min"),
    "sd": ("SD", "min"),
    "half_width": ("Window, either side", "min"),
}
_COLUMNS: Labels = {
    "first": ("On the first column", UNIT),
    "second": ("On the second column", UNIT),
    "rpd": ("RPD", "%"),
}


def retention_windows(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    groups = grouped(rows, lambda row: (row.analyte, row.detector, row.instrument))
    times = {key: [row.rt for row in included(group) if row.rt is not None] for key, group in groups.items()}
    for key, group in groups.items():
        analyte, detector, instrument = key
        sheet = Worksheet(_WINDOWS, options, Section(analyte=analyte, detector=detector, instrument=instrument))
        neighbours = {other[0]: own for other, own in times.items() if other[2] == instrument and other != key}
        _window(sheet, times[key], neighbours)
        if moments := [row.date.timestamp() for row in included(group) if row.date]:
            sheet.put("hours", (max(moments) - min(moments)) / 3600)
        sheet.omit("No times of injection are given.", "hours")
        sheet.judge("half_width", "3 SD of at least 3 injections", lambda width: width > 0)
        if (hours := sheet.get("hours")) is not None and hours < 72:
            message = f"{shown(hours, 3)} h: the window may be too narrow."
            sheet.verdict("hours", "Time spanned", "warn", "72 hours", message)
        else:
            sheet.judge("hours", "72 hours", lambda hours: hours >= 72, missing="warn")
        cells = ([r.injection, f"{r.date:%Y-%m-%d %H:%M}" if r.date else "", r.rt, note_of(r)] for r in group)
        sheet.table("Injections", ["Injection", "Time", "Retention time, min", "Note"], cells)
        centre, width = sheet.get("mean_rt"), sheet.get("half_width")
        guides = []
        if centre is not None and width:
            guides = [Guide(centre - width, "−3 SD"), Guide(centre, "mean", "centre"), Guide(centre + width, "+3 SD")]
        sheet.plot("Retention times", "Injection", "min", in_order("Retention time", times[key]), *guides)
        yield sheet.close()


def _window(sheet: Worksheet, times: Sequence[float], neighbours: dict[str, list[float]]) -> None:
    sheet.put("n", len(times))
    with sheet.trying("mean_rt", "sd", "half_width"):
        centre = sheet.put("mean_rt", replicates.mean(times))
        if len(times) < 3:
            raise NotApplicableError(f"A window needs 3 injections, not {len(times)}.")
        sd = sheet.put("sd", replicates.sd(times), "√(Σ(t − mean)² / (n − 1))")
        if sd:
            sheet.put("half_width", 3 * sd, "3 SD", "3 × {}", sd)
            return
        lenders = {name: own for name, own in neighbours.items() if len(own) >= 3 and len(set(own)) > 1}
        if not lenders:
            raise NotApplicableError("The times are identical, and no neighbour has an SD to lend.")
        lender = min(lenders, key=lambda name: abs(replicates.mean(lenders[name]) - centre))
        sd = replicates.sd(lenders[lender])
        sheet.put("half_width", 3 * sd, f"3 SD of {lender}", "3 × {}", sd)
        sheet.section.details["borrowed_from"] = lender
        message = f"The SD is zero, so it is borrowed from {lender}, which elutes nearest."
        sheet.verdict("sd", "SD", "warn", "a neighbour of similar structure", message)


def column_equivalence(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    columns = list(grouped(included(rows), lambda row: row.column))
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        sheet = Worksheet(_COLUMNS, options, Section(analyte=analyte, detector=detector))
        with sheet.trying():
            if len(columns) != 2:
                raise NotApplicableError(f"It compares two columns, and the data name {len(columns)}.")
            for key, column in zip(("first", "second"), columns, strict=True):
                results = [row.result or 0.0 for row in included(group) if row.column == column]
                if not results:
                    raise NotApplicableError(f"There is no result on {column}.")
                sheet.put(key, replicates.mean(results), f"mean on {column}", "{} / {}", sum(results), len(results))
            a, b = sheet.need("first"), sheet.need("second")
            sheet.put("rpd", replicates.rpd(a, b), "100 |a − b| / mean", "100 × |{} − {}| / {}", a, b, (a + b) / 2)
            sheet.plot("By column", "", sheet.in_unit("Result"), bars("Mean", {columns[0]: a, columns[1]: b}))
        sheet.judge("rpd", "at most 25%", lambda rpd: rpd <= 25)
        cells = ([row.column, row.injection, result_cell(row), note_of(row)] for row in group)
        sheet.table("Results", ["Column", "Injection", sheet.in_unit("Result"), "Note"], cells)
        yield sheet.close()
