"""The initial MDL study of 40 CFR 136, Appendix B, by revision 2 or 1.11."""

from collections.abc import Iterator, Sequence
from datetime import date

from labreview.chemistry import detection_limits
from labreview.chemistry.replicates import NotApplicableError, mean
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Guide, Section, Series, shown
from labreview.engine.studies.rows import (
    add_months,
    day_text,
    days_of,
    included,
    level_of,
    note_of,
    result_cell,
    results_of,
    settled,
)
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet

FIGURES: Labels = {
    "spike_level": ("Spike level", UNIT),
    "spikes": ("Spikes", ""),
    "blanks": ("Blanks", ""),
    "spike_mean": ("Mean of the spikes", UNIT),
    "spike_sd": ("SD of the spikes", UNIT),
    "mdl_spikes": ("MDL from spikes", UNIT),
    "mdl_blanks": ("MDL from blanks", UNIT),
    "mdl": ("MDL", UNIT),
}
_FIGURES_1984: Labels = {
    **FIGURES,
    "variance_ratio": ("Ratio of variances", ""),
    "mdl_lower": ("Lower 95% limit", UNIT),
    "mdl_upper": ("Upper 95% limit", UNIT),
}


def mdl(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    labels = FIGURES if options.revision == "2" else _FIGURES_1984
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        sheet = Worksheet(labels, options, Section(analyte=analyte, detector=detector))
        spikes, blanks = included(group, "spike"), included(group, "blank")
        sheet.put("spikes", len(spikes))
        sheet.put("blanks", len(blanks))
        sheet.judge("spikes", "at least 7", lambda n: n >= detection_limits.MINIMUM)
        _judge_spikes(sheet, spikes)
        if options.revision == "2":
            _revision_2(sheet, spikes, blanks, options)
        else:
            _revision_1_11(sheet, spikes)
        judge_limit(sheet, group, options)
        show_results(sheet, group)
        yield sheet.close()


def is_positive(spike: Row) -> bool:
    return spike.identified and spike.result is not None and spike.result > 0


def _judge_spikes(sheet: Worksheet, spikes: Sequence[Row]) -> None:
    if spikes:
        failed = sum(not is_positive(row) for row in spikes)
        message = f"{failed} of {len(spikes)} are not. Repeat at a higher level." if failed else "All are."
        sheet.require("positive", "Spike results", not failed, "all above zero and identified", message)


def _work_spikes(sheet: Worksheet, spikes: Sequence[Row]) -> detection_limits.Limit:
    levels = {level for row in spikes if (level := level_of(row)) is not None}
    if len(levels) > 1:
        raise NotApplicableError(f"The spikes are at {len(levels)} levels; an MDL needs one.")
    if levels:
        sheet.put("spike_level", levels.pop())
    sheet.omit("No concentration is given.", "spike_level")
    if len(matrices := {row.matrix for row in spikes if row.matrix}) > 1:
        raise NotApplicableError(f"The spikes are in {len(matrices)} matrices; each needs a study of its own.")
    if missed := sum(row.result is None for row in spikes):  # the others' scatter would understate the limit
        raise NotApplicableError(f"{missed} of {len(spikes)} spikes were not detected. Repeat at a higher level.")
    sheet.put("spike_mean", mean(results_of(spikes)))
    limit = detection_limits.from_spikes(results_of(spikes))
    sheet.put("spike_sd", limit.sd, "√(Σ(x − mean)² / (n − 1))")
    sheet.put("mdl_spikes", limit.value, "t(n − 1, 0.99) × S", "{} × {}", limit.t, limit.sd)
    return limit


def work_revision_2(
    sheet: Worksheet, spikes: Sequence[Row], blanks: Sequence[Row], options: Options, key: str = "mdl"
) -> None:
    sheet.judge("blanks", "at least 7", lambda n: n >= detection_limits.MINIMUM)
    with sheet.trying("mdl_blanks"):
        limit = detection_limits.from_blanks([row.result for row in blanks], percentile=options.percentile)
        sheet.put("mdl_blanks", limit.value, limit.formula, limit.numbers)
    with sheet.trying("spike_level", "spike_mean", "spike_sd", "mdl_spikes", key):
        of_spikes, of_blanks = _work_spikes(sheet, spikes).value, sheet.get("mdl_blanks")
        if of_blanks is None:
            sheet.put(key, of_spikes, "MDLs, as there is no MDLb")
        else:
            greater = max(of_spikes, of_blanks)
            sheet.put(key, greater, "the greater of MDLs and MDLb", "max({}, {})", of_spikes, of_blanks)


def _revision_2(sheet: Worksheet, spikes: Sequence[Row], blanks: Sequence[Row], options: Options) -> None:
    work_revision_2(sheet, spikes, blanks, options)
    sheet.judge("mdl_spikes", "from spikes at one level", lambda value: value > 0)
    sets = [rows for rows in (spikes, blanks) if rows]
    _spread(sheet, "batches", "Batches", [{row.batch for row in rows if row.batch} for rows in sets])
    _spread(sheet, "dates", "Dates of analysis", [days_of(rows) for rows in sets])
    _spread(sheet, "prepared", "Dates of preparation", [_preparation_days(rows) for rows in sets])
    _instruments(sheet, [*spikes, *blanks])
    if days := days_of([*spikes, *blanks]):
        oldest, start = min(days), add_months(options.as_of or max(days), -24)
        sheet.require("age", "Age of the data", oldest >= start, "at most 24 months", f"The oldest is of {oldest}.")
    _advise_level(sheet, 2, 10)


def _preparation_days(rows: Sequence[Row]) -> set[date]:
    """Volatiles are prepared as they are analysed, unless the row says otherwise."""
    return {moment.date() for row in rows if (moment := row.prepared or row.date)}


def _spread(sheet: Worksheet, key: str, label: str, sets: Sequence[set[str] | set[date]]) -> None:
    criterion = "at least 3, for spikes and for blanks"
    if fewest := min(map(len, sets), default=0):
        sheet.require(key, label, fewest >= 3, criterion, " and ".join(str(len(one)) for one in sets))
    else:
        sheet.verdict(key, label, "warn", criterion, "They are not given.")


def has_two_of_each(rows: Sequence[Row]) -> bool:
    return all(len(days_of(included(rows, kind))) >= 2 for kind in ("spike", "blank"))


def _instruments(sheet: Worksheet, rows: Sequence[Row]) -> None:
    instruments = grouped((row for row in rows if row.instrument), lambda row: row.instrument)
    if len(instruments) < 2:
        return
    label, criterion = "Instruments", "2 spikes and 2 blanks on each, on different dates"
    if days_of(rows):
        short = [name for name, own in instruments.items() if not has_two_of_each(own)]
    else:
        short = [n for n, own in instruments.items() if min(len(included(own, k)) for k in ("spike", "blank")) < 2]
        if not short:
            sheet.verdict("instruments", label, "warn", criterion, "No dates are given.")
            return
    message = f"Too few on {', '.join(short)}." if short else ", ".join(instruments)
    sheet.require("instruments", label, not short, criterion, message)


def _advise_level(sheet: Worksheet, low: float, high: float) -> None:
    level, found = sheet.get("spike_level"), sheet.get("mdl")
    if level and found:
        ratio = settled(level / found)
        criterion = f"usually {low:g} to {high:g} times the MDL"
        within = low <= ratio <= high
        sheet.verdict("level", "Spike level", "pass" if within else "warn", criterion, f"{shown(ratio, 3)} times")


def _revision_1_11(sheet: Worksheet, spikes: Sequence[Row]) -> None:
    sheet.omit("Revision 1.11 has no MDL from blanks.", "mdl_blanks")
    rounds = [rows for _, rows in sorted(grouped(spikes, lambda row: row.round).items())] or [[]]
    with sheet.trying():
        limit = _work_spikes(sheet, rounds[-1])
        if len(rounds) > 1:
            counts = [len(results_of(rows)) for rows in rounds[-2:]]
            enough = min(counts) >= detection_limits.MINIMUM
            sheet.require("rounds", "Spikes in each round", enough, "at least 7", " and ".join(map(str, counts)))
            limit = _iterate(sheet, detection_limits.from_spikes(results_of(rounds[-2])), limit)
        sheet.omit("The optional second round was not run.", "variance_ratio")
        level = sheet.get("spike_level") or sheet.need("spike_mean")
        if not 1 <= settled(level / limit.value) <= 10:
            side = "under" if level < limit.value else "over 10 times"
            raise NotApplicableError(
                f"The level, {shown(level)}, is {side} the MDL found, {shown(limit.value)}, which may not be reported."
            )
        sheet.put("mdl", limit.value, "t × S" if len(rounds) == 1 else "t × pooled S", "{} × {}", limit.t, limit.sd)
        for key, bound, p in zip(("mdl_lower", "mdl_upper"), limit.confidence_limits(), (0.975, 0.025), strict=True):
            sheet.put(key, bound, f"MDL × √(df / χ²({p}, df))", "{} × {}", limit.value, bound / limit.value)
    sheet.judge("mdl", "from a level of 1 to 10 times itself", lambda value: value > 0)
    _advise_level(sheet, 1, 5)


def _iterate(
    sheet: Worksheet, before: detection_limits.Limit, latest: detection_limits.Limit
) -> detection_limits.Limit:
    ratio, critical = detection_limits.variance_ratio(before, latest)
    smaller, larger = sorted((before.sd, latest.sd))
    sheet.put("variance_ratio", ratio, "larger S² / smaller S²", "{}² / {}²", larger, smaller)
    sheet.judge("variance_ratio", f"under {critical:g}", lambda value: value < critical)
    if settled(ratio) >= critical:
        raise NotApplicableError(f"The two rounds differ. Spike again at the latest MDL, {shown(latest.value)}.")
    both = detection_limits.pooled(before, latest)
    operands = before.freedom, before.sd, latest.freedom, latest.sd, both.freedom
    sheet.step("Pooled S", both.sd, sheet.unit, "√(Σ df S² / Σ df)", "√(({} × {}² + {} × {}²) / {})", *operands)
    return both


def judge_limit(sheet: Worksheet, rows: Sequence[Row], options: Options) -> None:
    """An MDL over the method's limit is still the laboratory's MDL: it takes effect, and reviews warn of it."""
    label = "MDL against the method"
    if limit := dict(options.mdl_limits).get(sheet.section.analyte):
        sheet.judge("mdl", f"under {shown(limit)} {options.unit}", lambda mdl: mdl < limit, label=label, voids=False)
    elif fraction := options.mdl_rl_fraction:
        criterion = f"under {fraction:g} times the RL"
        if limits := [row.reporting_limit for row in rows if row.reporting_limit]:
            most = settled(fraction * min(limits))
            sheet.judge("mdl", f"{criterion}, {shown(most)}", lambda mdl: mdl < most, label=label, voids=False)
        else:
            sheet.verdict("mdl", label, "warn", criterion, "No reporting limit is given.")


def show_results(sheet: Worksheet, rows: Sequence[Row]) -> None:
    sheet.table(
        "Spikes and blanks",
        ["No.", "Type", "Injection", "Date", "Batch", "Instrument", "Added", sheet.in_unit("Result"), "Note"],
        (
            [i, r.type, r.injection, day_text(r), r.batch, r.instrument, r.concentration, result_cell(r), _note(r)]
            for i, r in enumerate(rows, 1)
        ),
    )
    series = []
    for kind, name in (("spike", "Spikes"), ("blank", "Blanks"), ("", "Excluded")):
        chosen = [(i, r) for i, r in enumerate(rows, 1) if r.result is not None and kind == _group(r)]
        x, y = [float(i) for i, _ in chosen], results_of(row for _, row in chosen)
        series.append(Series(name=name, x=x, y=y, style="points" if kind else "flagged"))
    found = sheet.get("mdl")
    sheet.plot("Spikes and blanks", "No.", sheet.in_unit("Result"), series, *([Guide(found, "MDL")] if found else []))


def _group(row: Row) -> str:
    return "" if row.excluded else row.type


def _note(row: Row) -> str:
    return note_of(row) or ("" if row.identified else "Not identified")
