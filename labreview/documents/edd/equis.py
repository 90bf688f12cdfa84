"""The NYSDEC v3 layout of an EQuIS laboratory EDD: samples, results and batches, in one zip."""

import io
import zipfile
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from itertools import chain, count
from zoneinfo import ZoneInfo

from labreview.documents.dossier import Dossier
from labreview.documents.edd import equis_layout as layout
from labreview.documents.edd.problems import Problem, Problems
from labreview.documents.edd.rows import Line, Specimen, figure, percent, specimens_of
from labreview.documents.plaintext import delimited, looks_like_formula, plain_number
from labreview.engine.records import Injection

_Row = dict[str, str]

_DRAFT = "DRAFT: not approved"
_NEED_DEPTHS = {(matrix, kind) for matrix in ("SO", "WG") for kind in ("N", "FD")}
_REMEDIES = {
    "data_provider": "give the laboratory a code, or set the data provider in the project's EDD mapping",
    "lab_name_code": "give the laboratory a code, or set the data provider in the project's EDD mapping",
    "sampling_company_code": "set the sampling company in the project's EDD mapping",
    "task_code": "set the task code in the project's EDD mapping",
    "sample_date": "log when the sample was collected",
    "analysis_date": "give the injection's time on the bench sheet",
    "cas_rn": "the analyte has no CAS number, so give it a code in the table equis.analyte",
}


def equis_zip(dossier: Dossier) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, rows in _Tables(dossier, specimens_of(dossier)).rows.items():
            columns = [layout.column_of(header) for header in layout.HEADERS[name]]
            table = [layout.HEADERS[name], *([row.get(column, "") for column in columns] for row in rows)]
            text = delimited(table, quote_all=True, guard=dossier.edd.guard_formulas, encoding="utf-8")
            archive.writestr(zipfile.ZipInfo(name, dossier.issued.timetuple()[:6]), text, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def problems(dossier: Dossier, specimens: Sequence[Specimen]) -> list[Problem]:
    found = Problems("EQuIS")
    tables = _Tables(dossier, specimens).rows
    lengths = layout.LENGTHS | dossier.edd.lengths
    for name, rows in tables.items():
        columns = [layout.column_of(header) for header in layout.HEADERS[name]]
        for row in rows:
            for column in columns:
                _check_cell(found, row, column, lengths.get(column), dossier.edd.guard_formulas)
    for row in tables[layout.SAMPLES]:
        depths = ("start_depth", "end_depth", "depth_unit")
        if (row["sample_matrix_code"], row["sample_type_code"]) in _NEED_DEPTHS and not all(map(row.get, depths)):
            found.error(", ".join(depths), "are required for soil and groundwater", row["sys_sample_code"])
    for code, times in Counter(row["sys_sample_code"] for row in tables[layout.SAMPLES]).items():
        if times > 1:
            found.error("sys_sample_code", "is given to several samples", code)
    keys = Counter(tuple(row[column] for column in (*layout.TEST_COLUMNS, "cas_rn")) for row in tables[layout.RESULTS])
    for key, times in keys.items():
        if times > 1 and key[-1]:
            found.error("cas_rn", "occurs twice in one test", key[-1])
    for specimen in specimens:
        sample = specimen.sample
        if sample and specimen.type in ("field", "field_duplicate"):
            if not sample.location:
                found.warning("sys_loc_code", "no location is logged, so the sample's name stands in", sample.lab_id)
            if sample.matrix != "soil" and not dossier.edd.find("equis.matrix", sample.matrix_detail.lower()):
                cause = (
                    f"the kind of {sample.matrix} has no code, so the general one is used: see the table equis.matrix"
                )
                found.warning("sample_matrix_code", cause, sample.lab_id)
        for line in specimen.lines:
            if line.detected is None:
                cause = "there is no number, so the row is not reportable, or is left out if nothing was injected"
                found.warning("result_value", cause, f"{specimen.lab_id} {line.analyte}")
    return found.listed()


def _check_cell(found: Problems, row: _Row, column: str, length: int | None, guard: bool) -> None:
    text = row.get(column, "")
    if not text:
        if column in layout.NOT_EMPTY:
            general = column in _REMEDIES and column not in ("sample_date", "analysis_date", "cas_rn")
            subject = "" if general else row["chemical_name" if column == "cas_rn" else "sys_sample_code"]
            found.error(column, f"is empty: {_REMEDIES[column]}" if column in _REMEDIES else "is empty", subject)
        return
    if length and len(text) > length:
        found.warning(column, f"is longer than {length} characters, and is written in full", text)
    if not text.isascii():
        found.warning(column, "is not plain ASCII: the files are UTF-8, and must be loaded as such", text)
    if looks_like_formula(text):
        done = "an apostrophe is put before it" if guard else "a spreadsheet would run it"
        found.warning(column, f"starts like a formula, so {done}", text)


class _Tables:
    def __init__(self, dossier: Dossier, specimens: Sequence[Specimen]) -> None:
        self._dossier, self._mapping, self._zone = dossier, dossier.edd, ZoneInfo(dossier.zone)
        self._laboratory = self._mapping.data_provider or dossier.laboratory.code
        self._codes = self._sample_codes(specimens)
        self.rows: dict[str, list[_Row]] = {layout.SAMPLES: [], layout.RESULTS: [], layout.BATCHES: []}
        tests: dict[tuple[str, ...], _Row] = {}
        for specimen in specimens:
            self.rows[layout.SAMPLES].append(self._sample(specimen))
            named = {self._cas(line) for line in specimen.lines if not line.tentative}
            for line in specimen.lines:
                # A total has no injection of its own, and joins the first test of its method.
                host = next(
                    (each for each in (line, *specimen.lines) if each.injection and each.method == line.method), None
                )
                if host is None or host.injection is None:
                    continue
                test = self._test(specimen, host, host.injection, second=line.second_detector)
                test = tests.setdefault(tuple(test[column] for column in layout.TEST_COLUMNS), test)
                row = test | self._result(line) | self._spike(specimen, line)
                self.rows[layout.RESULTS].append(row | self._tentative(line, named))
        self.rows[layout.BATCHES] = list(tests.values())

    def _sample_codes(self, specimens: Sequence[Specimen]) -> dict[str, str]:
        """A client's database knows a sample by its field ID, and keeps it for ever: the date makes it unique."""
        codes: dict[str, str] = {}
        for each in specimens:
            if each.from_field and each.sample and each.sample.field_id:
                day = f"-{each.taken.astimezone(self._zone):%Y%m%d}" if each.taken else ""
                codes[each.lab_id] = each.sample.field_id + (day if self._mapping.dated_sample_codes else "")
        counts = Counter(codes.values())
        codes = {lab_id: code if counts[code] == 1 else f"{code}-{lab_id}" for lab_id, code in codes.items()}
        for each in specimens:
            if each.sample and not each.from_field and each.parent in codes:
                codes[each.lab_id] = codes[each.parent] + each.lab_id.removeprefix(each.parent)
        return {each.lab_id: codes.get(each.lab_id, each.lab_id) for each in specimens}

    def _when(self, moment: datetime | None, pattern: str = "%m/%d/%Y %H:%M:%S") -> str:
        return moment.astimezone(self._zone).strftime(pattern) if moment else ""

    def _matrix(self, specimen: Specimen) -> str:
        if specimen.sample is None or specimen.sample.type == "field_blank":
            return self._mapping.code("equis.matrix", f"qc {specimen.matrix}")
        general = self._mapping.code("equis.matrix", specimen.matrix)
        return self._mapping.code("equis.matrix", specimen.sample.matrix_detail.lower(), general)

    def _sample(self, specimen: Specimen) -> _Row:
        mapping, sample = self._mapping, specimen.sample
        name = (sample.field_id or sample.lab_id) if sample else specimen.lab_id
        row = {
            "data_provider": self._laboratory,
            "sys_sample_code": self._codes[specimen.lab_id],
            "sample_name": name,
            "sample_matrix_code": self._matrix(specimen),
            "sample_type_code": mapping.code("equis.sample_type", specimen.type),
            "sample_source": "Field" if specimen.from_field else "Lab",
            "parent_sample_code": self._codes.get(specimen.parent, ""),
            "sample_delivery_group": self._dossier.sdg,
            "sample_date": self._when(specimen.taken),
            "sys_loc_code": (sample.location or name) if sample else "LABQC",
            "sampling_company_code": mapping.sampling_company,
            "task_code": mapping.task_code or self._dossier.project.code,
            "composite_yn": "n",
            "comment": _DRAFT if self._dossier.draft else "",
        }
        if sample:
            row["start_depth"], row["end_depth"] = plain_number(sample.start_depth), plain_number(sample.end_depth)
            row["depth_unit"] = sample.depth_unit
            row["sample_receipt_date"] = self._when(sample.received, "%m/%d/%Y")
        return row

    def _test(self, specimen: Specimen, line: Line, injection: Injection, *, second: bool) -> _Row:
        code, soil = self._mapping.code, specimen.matrix == "soil"
        other = specimen.sample and specimen.sample.subcontracted_to
        amount = injection.wet_weight_g if soil else injection.water_ml or injection.sample_ml
        return {
            "sys_sample_code": self._codes[specimen.lab_id],
            "lab_anl_method_name": code("equis.method", line.method),
            "analysis_date": self._when(line.analysed),
            "fraction": code("equis.fraction", "total"),
            "column_number": code("equis.column", "second" if second else "first"),
            "test_type": code("equis.test_type", line.test),
            "lab_matrix_code": self._matrix(specimen),
            "analysis_location": "LB",
            "basis": code("equis.basis", line.basis or "none"),
            "dilution_factor": plain_number(line.dilution_factor or injection.dilution),
            "lab_name_code": code("equis.laboratory", other) if other else self._laboratory,
            "qc_level": "quant",
            "lab_sample_id": specimen.lab_id,
            "percent_moisture": plain_number(specimen.sample.moisture_pct) if specimen.sample else "",
            "subsample_amount": plain_number(amount),
            "subsample_amount_unit": "" if amount is None else "g" if soil else "mL",
            "analyst_name": injection.analyst,
            "instrument_id": injection.instrument,
            "comment": _DRAFT if self._dossier.draft else "",
            "lab_sdg": self._dossier.sdg,
            "test_batch_type": code("equis.batch_type", "analysis"),
            "test_batch_id": line.batch or self._when(line.analysed, "%Y%m%d"),
        }

    def _result(self, line: Line) -> _Row:
        code = self._mapping.code
        unit = code("equis.unit", line.unit)
        return {
            "cas_rn": self._cas(line),
            "chemical_name": code("equis.chemical_name", line.analyte),
            "result_value": line.number,
            "result_type_code": code("equis.result_type", line.kind),
            "reportable_result": "No" if line.detected is None else "Yes",
            "detect_flag": "Y" if line.detected else "N",
            "lab_qualifiers": "".join(line.flags),
            "interpreted_qualifiers": code("equis.qualifier", line.qualifier),
            "method_detection_limit": line.mdl,
            "reporting_detection_limit": line.reported[1:] if line.detected is False else line.reporting_limit,
            "quantitation_limit": line.reporting_limit,
            "result_unit": unit,
            "detection_limit_unit": unit,
            "uncertainty": line.uncertainty,
            "result_comment": line.comment or line.detector,
        }

    def _cas(self, line: Line) -> str:
        return self._mapping.code("equis.analyte", line.analyte, line.cas)

    def _tentative(self, line: Line, named: set[str]) -> _Row:
        """cas_rn is part of a result's key, so an unknown, or a second peak of one name, is numbered instead."""
        if line.tentative is None:
            return {}
        codes = chain([self._cas(line)], (f"TIC{number}" for number in count(1)))
        named.add(code := next(each for each in codes if each and each not in named))
        return {"cas_rn": code, "tic_retention_time": f"{line.tentative.rt:.2f}"}

    def _spike(self, specimen: Specimen, line: Line) -> _Row:
        row: _Row = {}
        outside = self._mapping.code("equis.status", "outside")
        if check := line.recovery:
            figures = check.figures or {}
            qc = "qc_dup" if specimen.type in ("lcsd", "msd") and line.kind == "spike" else "qc"
            row |= {
                f"{qc}_original_conc": figure(figures.get("parent")),
                f"{qc}_spike_added": figure(figures.get("added", figures.get("true"))),
                f"{qc}_spike_measured": figure(figures.get("found")),
                f"{qc}_spike_recovery": percent(check),
                f"{qc}_spike_status": outside if check.status != "pass" and check.value is not None else "",
                "qc_spike_lcl": plain_number(check.low),
                "qc_spike_ucl": plain_number(check.high),
            }
        if check := line.rpd:
            row |= {"qc_rpd": percent(check), "qc_rpd_cl": plain_number(check.high)}
            row["qc_rpd_status"] = outside if check.status == "fail" else ""
            if specimen.type == "duplicate":
                row["qc_dup_original_conc"] = figure((check.figures or {}).get("first"))
        return row
