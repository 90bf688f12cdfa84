"""The ongoing verification of an MDL (40 CFR 136, Appendix B, revision 2)."""

from collections.abc import Iterator, Sequence
from datetime import date

from msgspec.structs import replace

from labreview.chemistry import detection_limits
from labreview.engine.grouping import grouped
from labreview.engine.studies import mdl
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Section, shown
from labreview.engine.studies.rows import LEVEL_TOLERANCE, add_months, day_text, days_of, included, level_of, settled
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet

_FIGURES: Labels = {
    **{key: label for key, label in mdl.FIGURES.items() if key != "mdl"},
    "failed_spikes_pct": ("Spikes without a positive result", "%"),
    "existing_mdl": ("Existing MDL", UNIT),
    "mdl_recalculated": ("Recalculated MDL", UNIT),
    "ratio": ("Recalculated over existing", ""),
    "blanks_above_pct": ("Blanks above the existing MDL", "%"),
    "mdl": ("MDL", UNIT),
}


def _quarter_of(day: date) -> tuple[int, int]:
    return day.year, (day.month + 2) // 3


def mdl_verification(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    today = options.as_of or max(days_of(rows))
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        sheet = Worksheet(_FIGURES, options, Section(analyte=analyte, detector=detector))
        chosen = _select(group, today, options)
        spikes, blanks = included(chosen, "spike"), included(chosen, "blank")
        positive = [row for row in spikes if mdl.is_positive(row)]
        sheet.put("spikes", len(positive))
        sheet.put("blanks", len(blanks))
        sheet.judge("spikes", "at least 7", lambda n: n >= detection_limits.MINIMUM)
        mdl.work_revision_2(sheet, positive, blanks, options, "mdl_recalculated")
        _failures(sheet, len(spikes), len(positive))
        _quarters(sheet, spikes, [row for row in group if row.type == "blank"], today)
        _decide(sheet, group, blanks, options)
        if options.new_instrument:
            _new_instrument(sheet, [*positive, *blanks], options.new_instrument)
        mdl.judge_limit(sheet, group, options)
        mdl.show_results(sheet, chosen)
        yield sheet.close()


def _select(rows: Sequence[Row], today: date, options: Options) -> list[Row]:
    """Marks what the regulation leaves out, so that it stays on show with its reason."""
    rows = sorted(rows, key=day_text)
    levels = [row.original_level for row in rows if row.original_level] or [
        level for row in included(rows, "spike") if (level := level_of(row))
    ]
    start = add_months(today, -24)
    marked = []
    for row in rows:
        if not row.excluded and row.date and not start <= row.date.date() <= today:
            row = replace(row, excluded=f"outside the 24 months to {today}")
        elif not row.excluded and row.type == "spike" and row.concentration is not None and levels:
            if abs(row.concentration / levels[0] - 1) > LEVEL_TOLERANCE:
                row = replace(row, excluded=f"not at the original level, {shown(levels[0])}")
            else:
                row = replace(row, level=levels[0])
        marked.append(row)
    if options.blank_window == "recent":
        places = [i for i, row in enumerate(marked) if row.type == "blank" and not row.excluded]
        recent = sum(day_text(marked[i]) >= add_months(today, -6).isoformat() for i in places)
        for i in places[: -max(recent, 50)]:
            marked[i] = replace(marked[i], excluded="before both the last 6 months and the latest 50 blanks")
    return marked


def _failures(sheet: Worksheet, spikes: int, positive: int) -> None:
    if spikes:
        share = 100 * (spikes - positive) / spikes
        sheet.put("failed_spikes_pct", share, "100 × failed / all", "100 × {} / {}", spikes - positive, spikes)
    sheet.omit("There are no spikes.", "failed_spikes_pct")
    sheet.judge("failed_spikes_pct", "at most 5%; otherwise raise the level and start again", lambda share: share <= 5)


def _quarters(sheet: Worksheet, spikes: Sequence[Row], blanks: Sequence[Row], today: date) -> None:
    """Every batch of samples has a method blank, so the blanks tell which quarters had samples."""
    if not spikes:
        return
    first, now = _quarter_of(min(days_of(spikes))), _quarter_of(today)
    busy = {(_quarter_of(row.date.date()), row.instrument) for row in blanks if row.date}
    short = []
    for quarter, instrument in sorted(busy):
        own = [r for r in spikes if r.date and (_quarter_of(r.date.date()), r.instrument) == (quarter, instrument)]
        if first <= quarter < now and len({row.batch or day_text(row) for row in own}) < 2:
            short.append(f"{quarter[0]} Q{quarter[1]} {instrument}".strip())
    criterion = "2 in separate batches, per instrument, in each finished quarter with samples"
    message = f"Too few in {', '.join(short)}." if short else "No quarter is short."
    sheet.require("quarters", "Quarterly spikes", not short, criterion, message, voids=False)


def _decide(sheet: Worksheet, rows: Sequence[Row], blanks: Sequence[Row], options: Options) -> None:
    if existing := [row.existing_mdl for row in rows if row.existing_mdl]:
        sheet.put("existing_mdl", existing[-1])
    sheet.omit("There is no existing MDL to verify. Make an initial study.", "existing_mdl")
    criterion = "the existing MDL may stay if the new is 0.5 to 2 times it and under 3% of blanks are above it"
    with sheet.trying():
        old, new = sheet.need("existing_mdl"), sheet.need("mdl_recalculated")
        ratio = sheet.put("ratio", new / old, "recalculated / existing", "{} / {}", new, old)
        above = sum(row.result is not None and settled(row.result) > settled(old) for row in blanks)
        if blanks:
            formula = "100 × above / all"
            sheet.put("blanks_above_pct", 100 * above / len(blanks), formula, "100 × {} / {}", above, len(blanks))
        may_stay = 0.5 <= settled(ratio) <= 2 and 100 * above < 3 * len(blanks)
        stays = may_stay and not options.adopt_new
        sheet.put("mdl", old if stays else new, "the existing MDL" if stays else "the recalculated MDL")
        sheet.section.details["kept"] = stays
        message = f"The MDL stays at {shown(old)}." if stays else f"The MDL changes from {shown(old)} to {shown(new)}."
        sheet.verdict("decision", "Decision", "pass" if may_stay else "warn", criterion, message)
    if sheet.get("mdl") is None:
        sheet.judge("mdl", criterion, bool, label="Decision")


def _new_instrument(sheet: Worksheet, rows: Sequence[Row], name: str) -> None:
    own = [row for row in rows if row.instrument == name]
    blanks = included(own, "blank")
    counts = f"{len(own) - len(blanks)} spikes and {len(blanks)} blanks"
    sheet.require("new_data", name, mdl.has_two_of_each(own), "2 spikes and 2 blanks, on different dates", counts)
    old, of_spikes = sheet.get("existing_mdl"), sheet.get("mdl_spikes")
    if old and of_spikes:
        high = sum(row.result is not None and settled(row.result) >= settled(old) for row in blanks)
        sheet.require("new_blanks", f"{name}: blanks", not high, "all under the existing MDL", f"Not under it: {high}")
        ratio = settled(of_spikes / old)
        criterion = "0.5 to 2 times the existing MDL"
        sheet.require("new_ratio", f"{name}: MDL from spikes", 0.5 <= ratio <= 2, criterion, f"{shown(ratio, 3)} times")
