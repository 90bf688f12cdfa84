"""A control chart of a table's values: limits from the first points, and run rules on the rest."""

from collections.abc import Iterator, Sequence

from labreview.chemistry.control import RULES, ControlLimits, broken_rules, control_limits
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Guide, Section
from labreview.engine.studies.rows import day_text, included
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet, in_order

_FIGURES: Labels = {
    "n": ("Points", ""),
    "baseline_points": ("Points in the baseline", ""),
    "mean": ("Mean", UNIT),
    "sd": ("SD", UNIT),
    "lower_control": ("Lower control limit", UNIT),
    "lower_warning": ("Lower warning limit", UNIT),
    "upper_warning": ("Upper warning limit", UNIT),
    "upper_control": ("Upper control limit", UNIT),
    "signals": ("Signals", ""),
}
_LIMITS = {"lower_control": -3, "lower_warning": -2, "upper_warning": 2, "upper_control": 3}


def guides_of(limits: ControlLimits) -> list[Guide]:
    lines = [Guide(limits.at(k), f"{k:+d} SD", "limit" if abs(k) == 3 else "warning") for k in _LIMITS.values()]
    return [Guide(limits.mean, "mean", "centre"), *lines]


def control_chart(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    groups = grouped(rows, lambda row: (row.analyte, row.detector, row.instrument))
    for (analyte, detector, instrument), group in groups.items():
        sheet = Worksheet(_FIGURES, options, Section(analyte=analyte, detector=detector, instrument=instrument))
        points = included(group)
        if all(row.date for row in points):
            points.sort(key=lambda row: row.date.timestamp() if row.date else 0)
        values = [row.result or 0.0 for row in points]
        sheet.put("n", len(values))
        start = min(options.baseline_points, len(values))
        sheet.put("baseline_points", start)
        signals: dict[int, list[str]] = {}
        guides = []
        with sheet.trying():
            limits = control_limits(values[:start])
            sheet.put("mean", limits.mean, "mean of the baseline")
            sheet.put("sd", limits.sd, "SD of the baseline")
            for key, k in _LIMITS.items():
                sheet.put(key, limits.at(k), f"mean {k:+d} SD", f"{{}} {k:+d} × {{}}", limits.mean, limits.sd)
            later = values[start:]
            signals = {start + i: found for i in range(len(later)) if (found := broken_rules(later[: i + 1], limits))}
            guides = guides_of(limits)
            if later:
                sheet.put("signals", len(signals))
            sheet.omit("No point follows the baseline.", "signals")
        sheet.judge("signals", "no run rule is broken", lambda count: count == 0, missing="warn")
        sheet.table(
            "Signals",
            ["No.", "Date", sheet.in_unit("Value"), "Rule"],
            ([i + 1, day_text(points[i]), values[i], "; ".join(RULES[r] for r in own)] for i, own in signals.items()),
        )
        series = in_order("In control", values, signals, "Signal")
        sheet.plot("Control chart", "Point", sheet.in_unit("Value"), series, *guides)
        yield sheet.close()
