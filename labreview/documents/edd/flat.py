"""One row for each result: the flat CSV, and a project's own choice of its columns."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from labreview.documents.dossier import Dossier
from labreview.documents.edd.mapping import DATE_PATTERNS, FIELDS
from labreview.documents.edd.rows import percent, specimens_of
from labreview.documents.plaintext import delimited, plain_number
from labreview.engine.records import Sample

_NO_SAMPLE = Sample(lab_id="")


def _flat_rows(dossier: Dossier, *, laboratory_qc: bool = False, times: str | None = None) -> Iterator[dict[str, str]]:
    """Times are in the laboratory's zone: ISO 8601 with the offset, unless `times` gives another pattern."""
    zone = ZoneInfo(dossier.zone)

    def when(moment: datetime | None) -> str:
        if moment is None:
            return ""
        local = moment.astimezone(zone)
        return local.strftime(times) if times else local.isoformat(timespec="seconds")

    for specimen in specimens_of(dossier):
        sample = specimen.sample or _NO_SAMPLE
        for line in specimen.lines:
            if not laboratory_qc and (line.kind not in ("target", "tentative") or not specimen.from_field):
                continue
            injection, compound = line.injection, line.tentative
            yield {
                "report": dossier.report_id,
                "status": "draft" if dossier.draft else "final",
                "project": dossier.project.code,
                "sdg": dossier.sdg,
                "lab_id": specimen.lab_id,
                "field_id": sample.field_id,
                "sample_type": specimen.type,
                "parent": specimen.parent,
                "location": sample.location,
                "matrix": sample.matrix_detail or specimen.matrix,
                "start_depth": plain_number(sample.start_depth),
                "end_depth": plain_number(sample.end_depth),
                "depth_unit": sample.depth_unit,
                "collected": when(sample.collected),
                "received": when(sample.received),
                "analysed": when(line.analysed),
                "method": line.method,
                "instrument": injection.instrument if injection else "",
                "batch": line.batch,
                "injection": injection.name if injection else "",
                "analyte": f"{line.analyte} ({line.detector})" if line.detector else line.analyte,
                "cas": line.cas,
                "result_type": line.kind,
                "reported": line.reported,
                "result": line.number,
                "detected": {True: "Y", False: "N", None: ""}[line.detected],
                "unit": line.unit,
                "reporting_limit": line.reporting_limit,
                "mdl": line.mdl,
                "uncertainty": line.uncertainty,
                "dilution_factor": plain_number(line.dilution_factor),
                "moisture_pct": plain_number(sample.moisture_pct),
                "flags": "".join(line.flags),
                "qualifier": line.qualifier,
                "action_level": plain_number(line.action_level),
                "exceedance": line.exceedance,
                "recovery_pct": percent(line.recovery),
                "rpd": percent(line.rpd),
                "comment": line.comment,
                "basis": line.basis,
                "retention_time": f"{compound.rt:.2f}" if compound else "",
                "match_factor": ""
                if compound is None or compound.match_factor is None
                else f"{compound.match_factor:.0f}",
                "subcontracted_to": sample.subcontracted_to,
            }


def flat_csv(dossier: Dossier) -> bytes:
    """The field samples' results. No mapping changes it, so it reads the same for every project."""
    return delimited([list(FIELDS), *([row[name] for name in FIELDS] for row in _flat_rows(dossier))])


def own_layout(dossier: Dossier) -> bytes:
    mapping = dossier.edd
    times = f"{DATE_PATTERNS[mapping.date_order]} %H:%M:%S"
    rows = (
        [mapping.code(f"own.{each.field}", row[each.field]) if each.field else each.text for each in mapping.columns]
        for row in _flat_rows(dossier, laboratory_qc=mapping.own_laboratory_qc, times=times)
    )
    headers = [each.header for each in mapping.columns]
    return delimited([headers, *rows], delimiter=mapping.delimiter, guard=mapping.guard_formulas)
