"""Tentatively identified compounds: their estimates, and the spectra that their names rest on."""

from collections.abc import Sequence

from labreview.chemistry.rounding import plain
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.plots import Plot
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections.spectra import spectrum_plots
from labreview.documents.pdf.tables import Cell, Column, Row, optional, right
from labreview.documents.phrases import area_of, figure, fixed, listed, sentence, stamp, unit_name
from labreview.engine.records import Injection
from labreview.engine.tentative import Compound, TentativeResult


def results(document: Document, part: Printed, samples: Sequence[str]) -> None:
    if not (part.plan.tentative_compounds or part.searched.intersection(samples)):
        return
    rows: list[Row] = [
        [
            name if len(samples) > 1 else "",
            one.name,
            Cell(one.cas, "muted"),
            fixed(one.rt, 2),
            fixed(one.match_factor, 0),
            Cell(one.reported or one.problem, "strong"),
            unit_name(one.unit),
            Cell(part.code(one.qualifier), "strong"),
        ]
        for name in samples
        for one in part.tentative.get(name, ())
    ]
    said = []
    if rows:
        figures = [right("RT"), right("Match", optional=True), right("Estimate")]
        titles: list[str | Column] = [
            optional("Lab ID"),
            "Tentatively identified compound",
            optional("CAS No."),
            *figures,
        ]
        document.table([*titles, "Units", "Qualifier"], rows, size=7.4)
        said.append("These are not calibrated. Each is estimated from total-ion areas, with a response factor of 1.")
        said += ["They are outside the laboratory's accredited scope."] * bool(part.dossier.laboratory.accredited_scope)
    if clean := listed(name for name in samples if name in part.searched and name not in part.tentative):
        said.append(f"Compounds that are not targets were sought in {clean}, and none is reported.")
    if unsought := listed(name for name in samples if name not in part.searched):
        said.append(f"No search for compounds that are not targets was made in {unsought}.")
    document.note(" ".join(said))


def evidence(document: Document, part: Printed, injection: Injection) -> None:
    search = next((each for each in part.inputs.searches if each.injection == injection.key), None)
    if search is None or not search.compounds:
        return
    estimates = {one.rt: one for one in part.review.tentative if one.key == injection.key}
    unit = unit_name(part.method.calibration_unit)
    document.subheading(f"Compounds that are not targets, in {part.described(injection.key)}", bookmark=True)
    titles = ("Total-ion\narea", "IS total-ion\narea", f"IS,\n{unit}", f"Injected,\n{unit}", "In sample")
    document.table(
        [right("RT"), "Verdict", "Internal standard", *(right(title, optional=True) for title in titles)],
        [_row(compound, estimates.get(compound.rt)) for compound in search.compounds],
        size=7.2,
    )
    document.note(
        "As injected = area / IS area × IS concentration. A match factor is out of 100. "
        f"Settled by {', '.join(filter(None, (search.by, stamp(search.at, part.zone))))}."
    )
    for compound in search.compounds:
        if compound.verdict != "rejected" and compound.spectrum:
            hits = "; ".join(f"{one.name} {fixed(one.factor, 0)} ({one.source})" for one in compound.matches)
            document.panel(
                f"{compound.name} at {fixed(compound.rt, 3)} min",
                sentence(f"Matches: {hits or 'none'}"),
                [(1, plots := _spectra(compound))],
                height=24 + 44 * len(plots),
            )


def _row(compound: Compound, estimate: TentativeResult | None) -> Row:
    verdict = f"{compound.verdict.capitalize()}: {'. '.join(filter(None, (compound.name, compound.reason)))}"
    return [
        fixed(compound.rt, 3),
        Cell(verdict, "muted" if compound.verdict == "rejected" else ""),
        compound.internal_standard,
        area_of(compound.area),
        area_of(compound.internal_standard_area),
        plain(added) if estimate and (added := estimate.internal_standard_concentration) else "",
        figure(estimate.found, 4) if estimate else "",
        f"{figure(estimate.value, 4)} {unit_name(estimate.unit)}" if estimate and estimate.value else "",
    ]


def _spectra(compound: Compound) -> list[Plot]:
    known = sorted((one for one in compound.matches if one.spectrum), key=lambda one: one is not compound.match)
    library = {f"Library: {one.name}": dict(one.spectrum) for one in known[:2]}
    return spectrum_plots({"Sample, less its background": dict(compound.spectrum), **library})
