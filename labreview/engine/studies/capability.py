"""An analyst's initial demonstration of capability (VPH, Appendix 7; D5790 §14.3; 8260D 9.4; 624.1 §8.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from labreview.chemistry import replicates
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Section, shown
from labreview.engine.studies.rows import days_of, included, settled
from labreview.engine.studies.trueness import RECOVERY, work_recoveries
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet

_FIGURES: Labels = {**RECOVERY, "blank_mean": ("Mean of the blanks", UNIT)}
_SPREAD: Labels = {"sd_pct": ("Standard deviation of the recoveries", "%")}


@dataclass(frozen=True)
class _Protocol:
    replicates: int
    low: float
    high: float
    rsd: float
    rsd_may_equal: bool = True
    several_days: bool = False
    second_source: bool = False
    half_the_highest: bool = False
    sd: float | None = None  # of the recoveries, judged in place of their RSD


def _protocol(options: Options, analyte: str) -> _Protocol:
    if options.protocol in ("epa-8260d", "epa-624.1"):
        own = {name: limits for name, *limits in options.capability_limits}
        low, high, sd = own.get(analyte) or (options.recovery_low, options.recovery_high, 0)
        return _Protocol(4, low, high, options.max_rsd, sd=sd or None)
    if options.protocol == "vph":
        return _Protocol(7, 70, 130, 25, half_the_highest=True)
    if options.protocol == "purgeable-voc":
        return _Protocol(5, 70, 130, 20, rsd_may_equal=False, several_days=True, second_source=True)
    return _Protocol(7, options.recovery_low, options.recovery_high, options.max_rsd)


def capability(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        protocol = _protocol(options, analyte)
        sheet = Worksheet(
            {**_FIGURES, **(_SPREAD if protocol.sd else {})}, options, Section(analyte=analyte, detector=detector)
        )
        _replicates(sheet, [row for row in group if row.type != "blank"], protocol)
        _spike(sheet, included(group, "", "spike"), protocol)
        _background(sheet, group)
        yield sheet.close()
    present = {row.analyte for row in rows}
    for analyte in options.required_analytes:
        if analyte not in present:
            protocol = _protocol(options, analyte)
            sheet = Worksheet(_FIGURES, options, Section(analyte=analyte))
            sheet.omit("The study has no replicates of this analyte.")
            sheet.verdict("n", "Replicates", "warn", f"at least {protocol.replicates}", "It was not demonstrated.")
            yield sheet.close()


def _replicates(sheet: Worksheet, spikes: Sequence[Row], protocol: _Protocol) -> None:
    values = work_recoveries(sheet, spikes, protocol.low, protocol.high)
    sheet.judge("n", f"at least {protocol.replicates}", lambda n: n >= protocol.replicates)
    if (most := protocol.sd) is not None:
        with sheet.trying("sd_pct"):
            sheet.put("sd_pct", replicates.sd(values), "s of the recoveries, with n − 1")
        sheet.judge("sd_pct", f"at most {most:g}%", lambda sd: sd <= most)
    elif protocol.rsd_may_equal:
        sheet.judge("rsd_pct", f"at most {protocol.rsd:g}%", lambda rsd: rsd <= protocol.rsd)
    else:
        sheet.judge("rsd_pct", f"under {protocol.rsd:g}%", lambda rsd: rsd < protocol.rsd)
    if len(analysts := {row.analyst for row in included(spikes) if row.analyst}) > 1:
        sheet.require("analyst", "Analyst", False, "one analyst", ", ".join(sorted(analysts)))
    if not protocol.several_days:
        return
    if days := days_of(included(spikes)):
        sheet.require("days", "Days", len(days) > 1, "several days", str(len(days)))
    else:
        sheet.verdict("days", "Days", "warn", "several days", "No dates are given.")


def _spike(sheet: Worksheet, spikes: Sequence[Row], protocol: _Protocol) -> None:
    if protocol.half_the_highest:
        shares = [100 * r.concentration / r.highest_standard for r in spikes if r.concentration and r.highest_standard]
        near = shares and all(40 <= settled(share) <= 60 for share in shares)
        message = f"{replicates.mean(shares):.0f}% of it" if shares else "The highest standard is not given."
        sheet.verdict("level", "Level", "pass" if near else "warn", "about half the highest standard", message)
    if protocol.second_source:
        sources, criterion = {row.second_source for row in spikes}, "not the calibration's"
        if False in sources:
            sheet.require("source", "Source", False, criterion, "The spike is from the calibration's source.")
        else:
            known = sources == {True}
            message = "A second source." if known else "The source is not given."
            sheet.verdict("source", "Source", "pass" if known else "warn", criterion, message)


def _background(sheet: Worksheet, rows: Sequence[Row]) -> None:
    blanks = [row.result or 0.0 for row in included(rows, "blank")]
    if not blanks:
        sheet.omit("The optional blanks were not run.", "blank_mean")
        return
    formula = "Σx / n, a non-detect counting 0"
    sheet.put("blank_mean", replicates.mean(blanks), formula, "{} / {}", sum(blanks), len(blanks))
    if len(blanks) < 7:
        sheet.verdict("blanks", "Blanks", "warn", "at least 7", str(len(blanks)))
    if limits := [row.reporting_limit for row in rows if row.reporting_limit]:
        half = settled(min(limits) / 2)
        sheet.judge("blank_mean", f"under half the RL, {shown(half)}", lambda mean: mean < half)
    else:
        sheet.verdict("blank_mean", "Mean of the blanks", "warn", "under half the RL", "No reporting limit is given.")
