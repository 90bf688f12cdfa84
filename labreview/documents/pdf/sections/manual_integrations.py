"""Each peak that was changed by hand, before and after."""

from labreview.documents.dossier import ManualIntegration
from labreview.documents.narration.handling import peak_name, recorded_integrations, unrecorded_integrations
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed, Signals
from labreview.documents.pdf.sections.chromatograms import before_and_after
from labreview.documents.pdf.tables import Row, right
from labreview.documents.phrases import area_of, fixed, listed, stamp
from labreview.engine.grouping import grouped
from labreview.engine.phrases import upper_first
from labreview.engine.records import Peak
from labreview.methods.definition import Analyte
from labreview.peaks.profiles import Profile, profiles, request_for

_ACTIONS = {
    "": "The baseline was drawn by hand",
    "name": "An unnamed peak was given the name",
    "split": "The peak was split",
    "join": "The peak was joined with a neighbour",
    "delete": "The peak was deleted",
    "restore": "The deleted peak was restored",
    "revert": "An earlier edit was taken back",
}
_FIGURES = [right(title, optional=True) for title in ("RT", "From", "To", "Area", "Height")]


def section(document: Document, part: Printed) -> None:
    records = recorded_integrations(part, part.dossier.integrations)
    unrecorded = unrecorded_integrations(part, part.dossier.integrations)
    if records or unrecorded:
        document.heading("Manual integrations")
    for key, own in grouped((one for one in records if one.action != "settings"), lambda one: one.injection).items():
        signals = part.signals(key)
        for record in own:
            _record(document, part, record, signals)
    again = grouped((one for one in records if one.action == "settings"), lambda one: (one.note, one.reason, one.by))
    for (settings, reason, by), same in again.items():
        document.subheading("Integrated again automatically, with other settings")
        facts = {"Injections": listed(part.name(one.injection) for one in same), "Settings": settings, "Reason": reason}
        document.facts([*facts.items(), ("By", f"{by}, {stamp(same[0].at, part.zone)}")], across=1)
    if unrecorded:
        document.subheading("Integrated manually in the instrument's data system")
        document.note(
            "The integration before the change is kept in the data system, and was not in the files uploaded."
        )
        rows: list[Row] = [
            [upper_first(part.described(injection.key)), peak_name(peak), *_extent(peak)]
            for injection, peak in unrecorded
        ]
        document.table(["Injection", "Peak", *_FIGURES], rows, size=7.6)


def _record(document: Document, part: Printed, record: ManualIntegration, signals: Signals) -> None:
    name = part.analyte(record.analyte, record.detector) or "Unnamed peak"
    document.subheading(f"{name} in {part.described(record.injection)}")
    plots = before_and_after(_profile(part, record, signals), record.before, record.after)
    document.keep(270 if plots else 100)
    who = ", ".join(filter(None, (record.by, stamp(record.at, part.zone))))
    document.facts(
        [
            ("Edit", _ACTIONS.get(record.action, record.action)),
            ("Reason", record.reason),
            ("Warned of", record.note),
            ("By", who),
        ],
        across=1,
    )
    rows: list[Row] = [
        [title, *_extent(peak)] if peak and peak.area else [title, "", "", "", "No peak", ""]
        for title, peak in (("Before", record.before), ("After", record.after))
    ]
    document.table(["Integration", *_FIGURES], rows, size=7.6)
    document.plots(plots, height=150)


def _profile(part: Printed, record: ManualIntegration, signals: Signals) -> Profile:
    """On the signal that the area was measured on, and wide enough for both."""
    peaks = [peak for peak in (record.before, record.after) if peak]
    name = record.analyte or next((peak.label for peak in peaks if peak.label), "")
    analyte = part.analytes.get(name) or Analyte(name=name)
    detector = record.detector or next((p.detector for p in peaks if p.detector), part.method.detectors_of(analyte)[0])
    wanted = [request for peak in peaks if (request := request_for(analyte, detector, peak, None))]
    if not wanted or (analyte.quant_ion and not signals[1]):
        return {}
    whole = wanted[0]._replace(start=min(each.start for each in wanted), end=max(each.end for each in wanted))
    return profiles([whole], *signals)[0]


def _extent(peak: Peak) -> list[str]:
    start, end = (peak.baseline.start, peak.baseline.end) if peak.baseline else (None, None)
    return [fixed(peak.rt, 3), fixed(start, 3), fixed(end, 3), area_of(peak.area), area_of(peak.height)]
