"""The WQX Web physical/chemical results sheet (template 2.0), and WQX 3.0 XML."""

import io
from datetime import datetime
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from xlsxwriter import Workbook

from labreview.documents.dossier import Dossier
from labreview.documents.edd.mapping import DATE_PATTERNS, EddMapping
from labreview.documents.edd.rows import specimens_of
from labreview.documents.edd.wqx import Activity, Observation, activities_of, sender_of, zone_code
from labreview.documents.plaintext import xml_text

_NAMESPACE = "http://www.exchangenetwork.net/schema/wqx/3"
_LONGEST_LABORATORY_NAME = 60
_HEADERS = (
    *("Project ID", "Monitoring Location ID", "Activity ID (CHILD-subset)", "Activity ID User Supplied (PARENTs)"),
    *("Activity Type", "Activity Media Name", "Activity Start Date", "Activity Start Time", "Activity Start Time Zone"),
    *("Activity Depth/Height Measure", "Activity Depth/Height Unit"),
    *("Sample Collection Method ID", "Sample Collection Method Context"),
    *("Sample Collection Equipment Name", "Sample Collection Equipment Comment"),
    *("Characteristic Name", "Characteristic Name User Supplied", "Method Speciation"),
    *("Result Detection Condition", "Result Value", "Result Unit", "Result Measure Qualifier"),
    *("Result Sample Fraction", "Result Status ID"),
    *("ResultTemperatureBasis", "Statistical Base Code", "ResultTimeBasis", "Result Value Type"),
    *("Result Analytical Method ID", "Result Analytical Method Context", "Analysis Start Date"),
    *(f"Result Detection/Quantitation Limit {part}" for part in ("Type", "Measure", "Unit")),
    "Result Comment",
    # The template ends there. These hold the rest of what the XML says.
    "Result Weight Basis",
    *(f"Activity {end} Depth/Height {part}" for end in ("Top", "Bottom") for part in ("Measure", "Unit")),
    *(f"Result Detection/Quantitation Limit {part} 2" for part in ("Type", "Measure", "Unit")),
    *("Analysis Start Time", "Analysis Start Time Zone", "Laboratory Name"),
    *("Sample Collection Method Name", "Activity Comment"),
)
_JOINED = {("U", "J"): "UJ", ("N", "J"): "NJ"}  # the template's own list has these


def wqx_web(dossier: Dossier) -> bytes:
    """Every cell is text, which keeps trailing zeros and names such as 007."""
    mapping, sender = dossier.edd, sender_of(dossier)

    def day(moment: datetime | None) -> str:
        return moment.strftime(DATE_PATTERNS[mapping.date_order]) if moment else ""

    def clock(moment: datetime | None) -> tuple[str, str]:
        return (f"{moment:%H:%M:%S}", zone_code(moment, mapping)) if moment else ("", "")

    rows = [list(_HEADERS)]
    for activity in activities_of(dossier, specimens_of(dossier)):
        started, depth = activity.started, activity.top or activity.bottom
        described = [
            *(sender.project, activity.location, activity.identifier, activity.name, activity.type, activity.media),
            *(day(started), *clock(started)),
            *(depth, activity.depth_unit if depth else ""),
            *(mapping.collection_method, sender.collection_context, mapping.collection_equipment, ""),
        ]
        rows += (
            [
                *described,
                *(each.characteristic, each.analyte, "", each.condition, each.value, each.unit if each.value else ""),
                *(_in_one_cell(each.qualifiers), each.fraction, each.status, "", "", ""),
                *(each.value_type, each.method, each.method_context, day(each.analysed)),
                *(*_limit(each, 0), each.comment, each.basis),
                *(text for end in (activity.top, activity.bottom) for text in (end, end and activity.depth_unit)),
                *(*_limit(each, 1), *clock(each.analysed), _laboratory_name(dossier, activity)),
                *(mapping.collection_method_name, _activity_comment(dossier, activity)),
            ]
            for each in activity.observations
        )
    out = io.BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"created": dossier.issued.replace(tzinfo=None)})
        sheet = book.add_worksheet("Results")
        sheet.set_column(0, len(_HEADERS) - 1, 24)
        sheet.set_row(0, 32, book.add_format({"bold": True, "text_wrap": True}))
        sheet.freeze_panes(1, 0)
        for number, row in enumerate(rows):
            for column, text in enumerate(row):
                if text:
                    sheet.write_string(number, column, text)
    return out.getvalue()


def _in_one_cell(codes: list[str]) -> str:
    joined = _JOINED.get((codes[0], codes[1])) if len(codes) > 1 else None
    return ";".join([joined, *codes[2:]] if joined else codes)


def _limit(observation: Observation, at: int) -> tuple[str, str, str]:
    return (*observation.limits[at], observation.unit) if at < len(observation.limits) else ("", "", "")


def _laboratory_name(dossier: Dossier, activity: Activity) -> str:
    if (sample := activity.specimen.sample) and sample.subcontracted_to:
        return sample.subcontracted_to if len(sample.subcontracted_to) <= _LONGEST_LABORATORY_NAME else ""
    name = dossier.laboratory.name
    return name if len(name) <= _LONGEST_LABORATORY_NAME else dossier.laboratory.code


def _activity_comment(dossier: Dossier, activity: Activity) -> str:
    return f"Laboratory sample {activity.specimen.lab_id}, report {dossier.report_id}"


def wqx_xml(dossier: Dossier) -> bytes:
    mapping, sender = dossier.edd, sender_of(dossier)
    root = Element("WQX", xmlns=_NAMESPACE)
    if dossier.draft:
        root.append(Comment(" DRAFT: not approved "))
    organization = SubElement(root, "Organization")
    _add(
        organization,
        "OrganizationDescription",
        OrganizationIdentifier=sender.organization,
        OrganizationFormalName=sender.organization_name,
    )
    for activity in activities_of(dossier, specimens_of(dossier)):
        element = SubElement(organization, "Activity")
        _describe(element, activity, dossier, sender.project)
        collection = SubElement(element, "SampleDescription")
        _add(
            collection,
            "SampleCollectionMethod",
            MethodIdentifier=mapping.collection_method,
            MethodIdentifierContext=sender.collection_context,
            MethodName=mapping.collection_method_name,
        )
        _fill(collection, SampleCollectionEquipmentName=mapping.collection_equipment)
        for observation in activity.observations:
            _result(element, observation, mapping, _laboratory_name(dossier, activity))
    indent(root, " ")
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode").encode() + b"\n"


def _describe(parent: Element, activity: Activity, dossier: Dossier, project: str) -> None:
    description = _add(
        parent,
        "ActivityDescription",
        ActivityIdentifier=activity.identifier,
        ActivityIdentifierUserSupplied=activity.name,
        ActivityTypeCode=activity.type,
        ActivityMediaName=activity.media,
    )
    _moment(description, "ActivityStart", activity.started, dossier.edd)
    for end, depth in (("Top", activity.top), ("Bottom", activity.bottom)):
        if depth:
            _add(
                description, f"Activity{end}DepthHeightMeasure", MeasureValue=depth, MeasureUnitCode=activity.depth_unit
            )
    _fill(
        description,
        ProjectIdentifier=project,
        MonitoringLocationIdentifier=activity.location,
        ActivityCommentText=_activity_comment(dossier, activity),
    )


def _result(parent: Element, each: Observation, mapping: EddMapping, laboratory_name: str) -> None:
    result = SubElement(parent, "Result")
    description = _add(
        result,
        "ResultDescription",
        ResultDetectionConditionText=each.condition,
        CharacteristicName=each.characteristic,
        CharacteristicNameUserSupplied=each.analyte,
        ResultSampleFractionText=each.fraction,
    )
    if each.value or each.qualifiers:
        measure = _add(
            description, "ResultMeasure", ResultMeasureValue=each.value, MeasureUnitCode=each.value and each.unit
        )
        for qualifier in each.qualifiers:
            _fill(measure, MeasureQualifierCode=qualifier)
    _fill(
        description,
        ResultStatusIdentifier=each.status,
        ResultValueTypeName=each.value_type,
        ResultWeightBasisText=each.basis,
        ResultCommentText=each.comment,
    )
    _add(result, "ResultAnalyticalMethod", MethodIdentifier=each.method, MethodIdentifierContext=each.method_context)
    laboratory = _add(result, "ResultLabInformation", LaboratoryName=laboratory_name)
    _moment(laboratory, "AnalysisStart", each.analysed, mapping)
    for kind, value in each.limits:
        limit = _add(laboratory, "ResultDetectionQuantitationLimit", DetectionQuantitationLimitTypeName=kind)
        _add(limit, "DetectionQuantitationLimitMeasure", MeasureValue=value, MeasureUnitCode=each.unit)


def _moment(parent: Element, prefix: str, moment: datetime | None, mapping: EddMapping) -> None:
    if moment is not None:
        _fill(parent, **{f"{prefix}Date": moment.date().isoformat()})
        _add(parent, f"{prefix}Time", Time=f"{moment:%H:%M:%S}", TimeZoneCode=zone_code(moment, mapping))


def _add(parent: Element, tag: str, **children: str) -> Element:
    element = SubElement(parent, tag)
    _fill(element, **children)
    return element


def _fill(parent: Element, **children: str) -> None:
    """In the order given, which the schema fixes. An empty one is left out."""
    for tag, text in children.items():
        if text:
            SubElement(parent, tag).text = xml_text(text)
