"""A project's choice of electronic deliverables, with the receiving database's identifiers, codes and columns."""

from typing import Literal

from msgspec import field

from labreview.documents.edd import wqx_names
from labreview.engine.records import Record

Format = Literal["equis", "wqx_web", "wqx_xml"]
_DateOrder = Literal["YYYY-MM-DD", "MM/DD/YYYY", "DD/MM/YYYY"]

FORMATS: dict[Format, str] = {
    "equis": "EQuIS, NYSDEC v3 layout",
    "wqx_web": "WQX Web results sheet",
    "wqx_xml": "WQX 3.0 XML",
}
DATE_PATTERNS: dict[_DateOrder, str] = {"YYYY-MM-DD": "%Y-%m-%d", "MM/DD/YYYY": "%m/%d/%Y", "DD/MM/YYYY": "%d/%m/%Y"}

# The columns of the flat CSV, in order. A project's own layout picks from them.
FIELDS = {
    "report": "The report's ID",
    "status": "draft or final",
    "project": "The project's code",
    "sdg": "Sample delivery group",
    "lab_id": "The laboratory's name for the sample",
    "field_id": "The field crew's name for the sample",
    "sample_type": "field, field_duplicate, field_blank, or a kind of laboratory QC",
    "parent": "The lab_id that a duplicate or spike repeats",
    "location": "Where it was collected",
    "matrix": "As logged",
    "start_depth": "Top of the interval",
    "end_depth": "Bottom of the interval",
    "depth_unit": "Unit of both depths",
    "collected": "Date and time",
    "received": "Date and time",
    "analysed": "Date and time",
    "method": "The method's key",
    "instrument": "The instrument's name",
    "batch": "QC batch",
    "injection": "The injection that is reported",
    "analyte": "The analyte's name",
    "cas": "CAS number",
    "result_type": "target, tentative (a tentatively identified compound), surrogate or spike",
    "reported": "As printed, such as 0.0507 or <0.00675",
    "result": "The number alone; empty for a non-detect",
    "detected": "Y or N; empty where there is no number",
    "unit": "Of the result and its limits",
    "reporting_limit": "After dilution",
    "mdl": "Method detection limit, after dilution",
    "uncertainty": "Expanded uncertainty",
    "dilution_factor": "1 if undiluted",
    "moisture_pct": "Soil only",
    "flags": "The laboratory's flags",
    "qualifier": "The qualifier, after any override",
    "action_level": "The project's action level",
    "exceedance": "above, or limit_above for a non-detect whose limit is above the level",
    "recovery_pct": "Spikes and surrogates",
    "rpd": "Duplicates",
    "comment": "Why there is no number",
    "basis": "Soil only: dry, or wet where it is reported as received",
    "retention_time": "Of a tentatively identified compound, in minutes",
    "match_factor": "Of a tentatively identified compound, out of 100",
    "subcontracted_to": "The laboratory that analysed the sample, where that is another",
}

_QC_SAMPLE = "Quality Control Sample-"
_UNITS = {"ug/L": "ug/l", "µg/L": "ug/l", "mg/L": "mg/l", "ng/L": "ng/l", "µg/kg": "ug/kg"}

# Valid values belong to the receiving database, so each of these is only a default. Ours on the left.
DEFAULT_CODES: dict[str, dict[str, str]] = {
    "equis.sample_type": {
        "field": "N",
        "field_duplicate": "FD",
        "field_blank": "FB",
        "method_blank": "LB",
        "lcs": "BS",
        "lcsd": "BD",
        "ms": "MS",
        "msd": "SD",
        "duplicate": "LR",
    },
    "equis.matrix": {
        "water": "W",
        "groundwater": "WG",
        "ground water": "WG",
        "surface water": "WS",
        "soil": "SO",
        "gas": "GS",
        "soil gas": "GS",
        "air": "AA",
        "ambient air": "AA",
        "indoor air": "AI",
        "qc water": "WQ",
        "qc soil": "SO",
        "qc gas": "AQ",
    },
    "equis.method": {
        "dissolved-gases": "RSK175",
        "vph": "MADEP-VPH",
        "purgeable-voc": "D5790",
        "spme-voc": "SPME",
        "epa-8260d": "SW8260D",
        "epa-624.1": "E624.1",
    },
    "equis.analyte": {  # cas_rn, for what has no CAS number
        "C5-C8 Aliphatics": "C5C8ALIPH",
        "C9-C12 Aliphatics": "C9C12ALIPH",
        "C9-C10 Aromatics": "C9C10AROM",
        "Unadjusted C5-C8 Aliphatics": "C5C8ALIPH-UN",
        "Unadjusted C9-C12 Aliphatics": "C9C12ALIPH-UN",
        "Total trihalomethanes": "THM",
        "1,4-diethylbenzene/1,3-dimethyl-5-ethylbenzene": "DEB14-DMEB135",
    },
    "equis.chemical_name": {},
    "equis.laboratory": {},  # lab_name_code, for a subcontractor
    "equis.unit": _UNITS,
    "equis.qualifier": {},
    "equis.result_type": {"target": "TRG", "spike": "SC", "surrogate": "SUR", "tentative": "TIC"},
    "equis.test_type": {"initial": "initial", "dilution": "dilution", "reanalysis": "reanalysis"},
    "equis.basis": {"dry": "Dry", "wet": "Wet", "none": "NA"},
    "equis.fraction": {"total": "T"},
    "equis.column": {"first": "NA", "second": "2C"},
    "equis.status": {"outside": "*"},
    "equis.batch_type": {"analysis": "Analysis"},
    "wqx.activity_type": {
        "field": "Sample-Routine",
        "field_duplicate": f"{_QC_SAMPLE}Field Replicate",
        "field_blank": f"{_QC_SAMPLE}Field Blank",
        "method_blank": f"{_QC_SAMPLE}Lab Blank",
        "lcs": f"{_QC_SAMPLE}Lab Control Sample/Blank Spike",
        "lcsd": f"{_QC_SAMPLE}Lab Control Sample/Blank Spike Duplicate",
        "ms": f"{_QC_SAMPLE}Lab Matrix Spike",
        "msd": f"{_QC_SAMPLE}Lab Matrix Spike Duplicate",
        "duplicate": f"{_QC_SAMPLE}Lab Duplicate",
    },
    "wqx.media": {"water": "Water", "soil": "Soil", "sediment": "Sediment", "gas": "Air"},
    "wqx.method": {"dissolved-gases": "RSK-175", "purgeable-voc": "D5790", "epa-8260d": "8260D", "epa-624.1": "624.1"},
    "wqx.method_context": {
        "dissolved-gases": "USEPA",
        "purgeable-voc": "ASTM",
        "epa-8260d": "USEPA",
        "epa-624.1": "USEPA",
    },
    "wqx.characteristic": wqx_names.BY_NAME,
    "wqx.unit": _UNITS,
    # EPA's lists disagree on UJ, NJ and J-. Several codes are separated by spaces; the comment repeats ours.
    "wqx.qualifier": {"UJ": "U J", "NJ": "N J", "flag D": "", "flag M": "", "flag J": "J"}
    | {f"flag {flag}": flag for flag in "UBEH"},
    "wqx.fraction": {"total": "Total"},
    "wqx.basis": {"dry": "Dry", "wet": "Wet"},
    "wqx.limit_type": {"reporting_limit": "Laboratory Reporting Level", "mdl": "Method Detection Level"},
    "wqx.zone": {},
}
CODE_TABLES = (*DEFAULT_CODES, *(f"own.{name}" for name in FIELDS))


class Column(Record, frozen=True, kw_only=True):
    """One column of a project's own layout: a field, or else the same text in every row."""

    header: str
    field: str = ""
    text: str = ""

    def __post_init__(self) -> None:
        if not self.header.strip():
            raise ValueError("A column needs a header")
        if self.field and self.field not in FIELDS:
            raise ValueError(f"Column {self.header}: there is no field {self.field}. Choose from {', '.join(FIELDS)}")
        if self.field and self.text:
            raise ValueError(f"Column {self.header}: give a field or a text, not both")


class EddMapping(Record, frozen=True, kw_only=True):
    """An empty identifier falls back on the laboratory's or the project's own code."""

    formats: tuple[Format, ...] = ("equis", "wqx_web", "wqx_xml")
    data_provider: str = ""
    sampling_company: str = ""
    task_code: str = ""
    dated_sample_codes: bool = True  # sys_sample_code is the field ID and the day of collection
    organization_id: str = ""
    organization_name: str = ""
    project_id: str = ""
    collection_method: str = "GRAB"
    collection_method_name: str = "Grab sample"
    collection_method_context: str = ""
    collection_equipment: str = "Miscellaneous (Other)"
    wqx_laboratory_qc: bool = False
    date_order: _DateOrder = "YYYY-MM-DD"  # the WQX Web sheet and the project's own layout
    guard_formulas: bool = True  # EQuIS and the project's own layout
    lengths: dict[str, int] = field(default_factory=dict)  # by EQuIS header, in lower case and without #
    codes: dict[str, dict[str, str]] = field(default_factory=dict)  # by table: ours to theirs
    columns: tuple[Column, ...] = ()  # none: the project has no layout of its own
    delimiter: Literal[",", ";", "\t", "|"] = ","
    own_laboratory_qc: bool = False

    def __post_init__(self) -> None:
        for table in self.codes:
            if table not in CODE_TABLES:
                raise ValueError(f"There is no code table {table}. Choose from {', '.join(DEFAULT_CODES)}, own.FIELD")
        for header, length in self.lengths.items():
            if length < 1:
                raise ValueError(f"The length of {header} must be at least 1")

    def find(self, table: str, ours: str) -> str | None:
        """The project's own codes match whatever the letter case."""
        own = self.codes.get(table, {})
        if ours in own:
            return own[ours]
        folded = (theirs for name, theirs in own.items() if name.casefold() == ours.casefold())
        return next(folded, DEFAULT_CODES.get(table, {}).get(ours))

    def code(self, table: str, ours: str, otherwise: str | None = None) -> str:
        """Their code for ours; without one, `otherwise`, or else ours."""
        theirs = self.find(table, ours)
        if theirs is not None:
            return theirs
        return ours if otherwise is None else otherwise

    def characteristic(self, name: str, cas: str) -> str | None:
        """WQX's name for an analyte, however a laboratory spells it. None where no name is known to be accepted."""
        return self.find("wqx.characteristic", name) or wqx_names.accepted(name, cas)
