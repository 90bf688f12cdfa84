"""Detection limits from noise: solvent blanks (MassDEP VPH, Appendix 7, §5.2), and signal-to-noise ratios."""

from collections.abc import Iterator, Sequence

from labreview.chemistry import replicates
from labreview.chemistry.replicates import NotApplicableError
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.mdl import judge_limit
from labreview.engine.studies.outcome import Guide, Section, Series, shown
from labreview.engine.studies.rows import included, note_of, settled
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet, in_order

_BLANKS: Labels = {
    "n": ("Solvent blanks", ""),
    "sd": ("SD of their areas", ""),
    "slope": ("Slope", ""),
    "loq": ("LOQ", UNIT),
    "mdl": ("MDL", UNIT),
}
_RATIO: Labels = {
    "lowest": ("Lowest standard", UNIT),
    "signal_to_noise": ("Its signal-to-noise", ""),
    "lod": ("LOD", UNIT),
    "loq": ("LOQ", UNIT),
}


def mdl_from_noise(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        sheet = Worksheet(_BLANKS, options, Section(analyte=analyte, detector=detector))
        areas = [row.area or 0.0 for row in included(group)]
        sheet.put("n", len(areas))
        with sheet.trying():
            sd = sheet.put("sd", replicates.sd(areas), "√(Σ(area − mean)² / (n − 1))")
            slopes = [row.slope for row in included(group) if row.slope is not None]
            if not slopes or min(slopes) <= 0:
                raise NotApplicableError("The calibration's slope is missing, or not above zero.")
            slope = sheet.put("slope", replicates.mean(slopes))
            if len(areas) < 7:
                raise NotApplicableError(f"It needs 7 solvent blanks, not {len(areas)}.")
            loq = sheet.put("loq", 10 * replicates.scatter(areas) / slope, "10 s / slope", "10 × {} / {}", sd, slope)
            sheet.put("mdl", loq / 3, "LOQ / 3", "{} / 3", loq)
        sheet.judge("mdl", "from at least 7 solvent blanks", lambda value: value > 0)
        if empty := areas.count(0):
            message = f"{empty} had no area. Lower the data system's threshold."
            sheet.verdict("areas", "Areas", "warn", "every blank has an area", message)
        judge_limit(sheet, group, options)
        cells = ((i, row.injection, row.area or 0.0, note_of(row)) for i, row in enumerate(group, 1))
        sheet.table("Solvent blanks", ["No.", "Injection", "Area", "Note"], cells)
        excluded = [i for i, row in enumerate(group) if row.excluded]
        series = in_order("Blanks", [row.area or 0.0 for row in group], excluded, "Excluded")
        sheet.plot("Solvent blanks", "Blank", "Area", series)
        yield sheet.close()


def signal_to_noise(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        sheet = Worksheet(_RATIO, options, Section(analyte=analyte, detector=detector))
        points = [
            (r.concentration, r.signal_to_noise) for r in included(group) if r.concentration and r.signal_to_noise
        ]
        if points:
            lowest = sheet.put("lowest", min(x for x, _ in points))
            ratio = sheet.put("signal_to_noise", replicates.mean([y for x, y in points if x == lowest]))
            sheet.put("lod", 3 * lowest / ratio, "3 × concentration / (S/N)", "3 × {} / {}", lowest, ratio)
            sheet.put("loq", 10 * lowest / ratio, "10 × concentration / (S/N)", "10 × {} / {}", lowest, ratio)
        sheet.omit("No standard has a concentration and a signal-to-noise ratio above zero.")
        most = settled(sheet.get("lowest") or 0)
        sheet.judge("loq", f"at most the lowest standard, {shown(most)}", most.__ge__)
        cells = ([row.injection, row.concentration, row.signal_to_noise, note_of(row)] for row in group)
        sheet.table("Standards", ["Injection", sheet.in_unit("Concentration"), "Signal-to-noise", "Note"], cells)
        series = [Series(name="Standards", x=[x for x, _ in points], y=[y for _, y in points])]
        guides = Guide(3, "LOD", "warning"), Guide(10, "LOQ")
        sheet.plot("Signal-to-noise", sheet.in_unit("Concentration"), "S/N", series, *guides)
        yield sheet.close()
