"""An SDG in the terms of EPA's Water Quality Exchange, which its web sheet and its XML share."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from msgspec import Struct

from labreview.documents.dossier import Dossier
from labreview.documents.edd.mapping import EddMapping
from labreview.documents.edd.problems import Problem, Problems
from labreview.documents.edd.rows import Line, Specimen, percent
from labreview.documents.plaintext import plain_number, xml_text
from labreview.engine.tentative import UNKNOWN

_ENDINGS = {"field": "SR", "field_duplicate": "FR", "field_blank": "FB"}
_LOCATED = ("field", "field_duplicate")
_MOST_QUALIFIERS = 6


class Sender(Struct, kw_only=True):
    organization: str
    organization_name: str
    project: str
    collection_context: str


class Observation(Struct, kw_only=True):
    analyte: str
    characteristic: str
    is_known: bool  # to be one of WQX's characteristics
    condition: str
    value: str
    unit: str
    qualifiers: list[str]
    fraction: str
    status: str
    value_type: str
    basis: str
    method: str
    method_context: str
    analysed: datetime | None
    limits: list[tuple[str, str]]  # type and measure; the one that a non-detect is under comes first
    comment: str


class Activity(Struct, kw_only=True):
    identifier: str
    specimen: Specimen
    name: str
    type: str
    media: str
    started: datetime | None
    location: str
    top: str = ""
    bottom: str = ""
    depth_unit: str = ""
    observations: list[Observation]


def sender_of(dossier: Dossier) -> Sender:
    mapping = dossier.edd
    organization = mapping.organization_id or dossier.laboratory.code or "UNSET"
    return Sender(
        organization=organization,
        organization_name=mapping.organization_name or dossier.project.client or organization,
        project=mapping.project_id or dossier.project.code or dossier.sdg,
        collection_context=mapping.collection_method_context or organization,
    )


def zone_code(moment: datetime, mapping: EddMapping) -> str:
    return mapping.code("wqx.zone", moment.tzname() or "UTC")


def activities_of(dossier: Dossier, specimens: Sequence[Specimen]) -> list[Activity]:
    mapping, zone, organization = dossier.edd, ZoneInfo(dossier.zone), sender_of(dossier).organization
    activities = []
    for specimen in specimens:
        if not specimen.from_field and not mapping.wqx_laboratory_qc:
            continue
        sample = specimen.sample
        name = (sample.field_id or sample.lab_id) if sample else specimen.lab_id
        place = (sample.location or name) if sample else dossier.sdg
        started = specimen.taken.astimezone(zone) if specimen.taken else None
        moment = f"{started:%Y%m%d:%H%M}" if started else ""
        general = mapping.code("wqx.media", specimen.matrix)
        activity = Activity(
            identifier=f"{place}:{moment}:{_ENDINGS[specimen.type]}" if specimen.from_field else specimen.lab_id,
            specimen=specimen,
            name=name,
            type=mapping.code("wqx.activity_type", specimen.type),
            media=mapping.code("wqx.media", sample.matrix_detail.lower(), general) if sample else general,
            started=started,
            location=place if specimen.type in _LOCATED else "",
            observations=[
                _observation(dossier, line, zone, organization)
                for line in specimen.lines
                if line.kind != "surrogate" and not _is_unknown(line)
            ],
        )
        if sample and sample.depth_unit:
            activity.top, activity.bottom = plain_number(sample.start_depth), plain_number(sample.end_depth)
            activity.depth_unit = sample.depth_unit
        activities.append(activity)
    # Several depths of one boring may be logged at the same minute.
    counts = Counter(each.identifier for each in activities)
    for activity in activities:
        if counts[activity.identifier] > 1:
            activity.identifier += f":{activity.specimen.lab_id}"
    return activities


def _is_unknown(line: Line) -> bool:
    """A peak with no name has no characteristic."""
    return line.tentative is not None and line.analyte.casefold().startswith(UNKNOWN.casefold())


def _observation(dossier: Dossier, line: Line, zone: ZoneInfo, organization: str) -> Observation:
    code = dossier.edd.code
    theirs = [
        code("wqx.qualifier", line.qualifier),
        *(code("wqx.qualifier", f"flag {each}", "") for each in line.flags),
    ]
    limits = [(kind, measure) for kind in ("reporting_limit", "mdl") if (measure := getattr(line, kind))]
    limits.sort(key=lambda limit: f"<{limit[1]}" != line.reported)
    notes = [
        "DRAFT: not approved" if dossier.draft else "",
        f"Tentatively identified, at {line.tentative.rt:.2f} min" if line.tentative else "",
        f"Qualifier {line.qualifier}" if line.qualifier else "",
        f"Laboratory flags {' '.join(line.flags)}" if line.flags else "",
        f"Recovery {percent(line.recovery)}%" if percent(line.recovery) else "",
        {"dry": "Dry weight", "wet": "As received"}.get(line.basis, ""),
        line.comment,
    ]
    estimated = "J" in line.qualifier or "J" in line.flags
    characteristic = dossier.edd.characteristic(line.analyte, line.cas)
    return Observation(
        analyte=line.analyte,
        characteristic=characteristic or line.analyte,
        is_known=characteristic is not None,
        condition={True: "", False: "Not Detected", None: "Not Reported"}[line.detected],
        value=line.number,
        unit=code("wqx.unit", line.unit),
        qualifiers=list(dict.fromkeys(" ".join(theirs).split())),
        fraction=code("wqx.fraction", line.analyte, code("wqx.fraction", "total")),
        status="Rejected" if line.qualifier == "R" else "Preliminary" if dossier.draft else "Final",
        value_type="" if not line.detected else "Estimated" if estimated else "Actual",
        basis=code("wqx.basis", line.basis),
        method=code("wqx.method", line.method),
        method_context=code("wqx.method_context", line.method, organization),
        analysed=line.analysed.astimezone(zone) if line.analysed else None,
        limits=[(code("wqx.limit_type", kind), measure) for kind, measure in limits],
        comment="; ".join(filter(None, notes)),
    )


def problems(dossier: Dossier, specimens: Sequence[Specimen]) -> list[Problem]:
    """The lengths are those of EPA's schema."""
    found, mapping, sender = Problems("WQX"), dossier.edd, sender_of(dossier)

    def fits(column: str, text: str, length: int, *, required: bool = True) -> None:
        if required and not text:
            found.error(column, "is empty: see the project's EDD mapping")
        if len(text) > length:
            found.error(column, f"is longer than {length} characters", text[:80])
        if xml_text(text) != text:
            found.warning(column, "holds a control character, which XML cannot carry", xml_text(text)[:80])

    if not mapping.organization_id:
        cause = f"is not set in the project's EDD mapping, so {sender.organization} stands in"
        found.warning("Organization ID", cause)
    fits("Organization ID", sender.organization, 35)
    fits("Organization name", sender.organization_name, 255)
    fits("Project ID", sender.project, 55)
    fits("Sample Collection Method ID", mapping.collection_method, 35)
    fits("Sample Collection Method Context", sender.collection_context, 120)
    fits("Sample Collection Method Name", mapping.collection_method_name, 250)
    fits("Sample Collection Equipment Name", mapping.collection_equipment, 60)
    for activity in activities_of(dossier, specimens):
        specimen, sample = activity.specimen, activity.specimen.sample
        fits("Activity ID", activity.identifier, 55)
        fits("Activity ID User Supplied", activity.name, 55)
        fits("Activity Type", activity.type, 70)
        fits("Activity Media Name", activity.media, 20)
        fits("Monitoring Location ID", activity.location, 55, required=False)
        fits("Activity Depth/Height Unit", activity.depth_unit, 12, required=False)
        if activity.started is None:
            found.error("Activity Start Date", "is empty: log when the sample was collected", specimen.lab_id)
        elif not (zone := zone_code(activity.started, mapping)).isalpha() or len(zone) > 4:
            found.error("Activity Start Time Zone", "is not a code of up to 4 letters: see the table wqx.zone", zone)
        if sample and specimen.type in _LOCATED and not sample.location:
            cause = "no location is logged, so the sample's name stands in"
            found.warning("Monitoring Location ID", cause, specimen.lab_id)
        if sample and not sample.depth_unit and (sample.start_depth, sample.end_depth) != (None, None):
            found.warning("Activity Depth/Height Unit", "is empty, so the depth is left out", specimen.lab_id)
        if any(map(_is_unknown, specimen.lines)):
            found.warning("Characteristic Name", "an unknown compound has none, and is left out", specimen.lab_id)
        for each in activity.observations:
            fits("Characteristic Name", each.characteristic, 255)
            fits("Result Unit", each.unit, 12)
            fits("Result Sample Fraction", each.fraction, 25, required=False)
            fits("Result Analytical Method ID", each.method, 35)
            fits("Result Analytical Method Context", each.method_context, 120)
            fits("Result Weight Basis", each.basis, 60, required=False)
            fits("Result Comment", each.comment, 4000, required=False)
            for qualifier in each.qualifiers:
                fits("Result Measure Qualifier", qualifier, 35)
            for kind, _ in each.limits:
                fits("Result Detection/Quantitation Limit Type", kind, 35)
            if len(each.qualifiers) > _MOST_QUALIFIERS:
                found.error("Result Measure Qualifier", f"has over {_MOST_QUALIFIERS} codes", each.analyte)
            if not each.is_known:
                cause = (
                    "is not known to be accepted: find it in EPA's list, and enter it in the table wqx.characteristic"
                )
                found.warning("Characteristic Name", cause, each.analyte)
            if each.condition == "Not Reported":
                found.warning("Result Value", "there is no number: Not Reported", f"{specimen.lab_id} {each.analyte}")
    for part in dossier.parts:
        if mapping.find("wqx.method", part.review.method) is None:
            cause = "is not one of EPA's: register it for the organization, and enter it in the table wqx.method"
            found.warning("Result Analytical Method ID", cause, part.review.method)
    return found.listed()
