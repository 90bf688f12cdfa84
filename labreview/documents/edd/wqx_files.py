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
)


def wqx_web(dossier: Dossier) -> bytes:
    """Every cell is text, which keeps trailing zeros and names such as 007."""
    mapping, sender = dossier.edd, sender_of(dossier)

    def day(moment: datetime | None) -> str:
        return moment.strftime(DATE_PATTERNS[mapping.date_order]) if moment else ""

    rows = [list(_HEADERS)]
    for activity in activities_of(dossier, specimens_of(dossier)):
        started, depth = activity.started, activity.top or activity.bottom
        described = [
            *(sender.project, activity.location, activity.identifier, activity.name, activity.type, activity.media),
            *((day(started), f"{started:%H:%M:%S}", zone_code(started, mapping)) if started else ("", "", "")),
            *(depth, activity.depth_unit if depth else ""),
            *(mapping.collection_method, sender.collection_context, mapping.collection_equipment, ""),
        ]
        rows += (
            [
                *described,
                *(each.characteristic, each.analyte, "", each.condition, each.value, each.unit if each.value else ""),
                # The sheet has room for one code, and the comment repeats all of ours.
                *(each.qualifiers[0] if each.qualifiers else "", each.fraction, each.status, "", "", ""),
                *(each.value_type, each.method, each.method_context, day(each.analysed)),
                *((*each.limits[0], each.unit) if each.limits else ("", "", "")),
                each.comment,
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
            _result(element, observation, dossier, dry=activity.specimen.matrix == "soil")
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
        ActivityCommentText=f"Laboratory sample {activity.specimen.lab_id}, report {dossier.report_id}",
    )


def _result(parent: Element, each: Observation, dossier: Dossier, *, dry: bool) -> None:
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
        ResultWeightBasisText="Dry" if dry else "",
        ResultCommentText=each.comment,
    )
    _add(result, "ResultAnalyticalMethod", MethodIdentifier=each.method, MethodIdentifierContext=each.method_context)
    name = dossier.laboratory.name
    short = name if len(name) <= _LONGEST_LABORATORY_NAME else dossier.laboratory.code
    laboratory = _add(result, "ResultLabInformation", LaboratoryName=short)
    _moment(laboratory, "AnalysisStart", each.analysed, dossier.edd)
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
