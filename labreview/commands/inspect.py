"""`labreview inspect`: how a file, folder or zip is read, with no database."""

import argparse
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from labreview.chemistry.integration import find_peaks
from labreview.commands.arguments import add_conventions, add_zone
from labreview.commands.console import print_lines
from labreview.engine.records import Peak
from labreview.peaks.measuring import OWN_AREAS, as_peak
from labreview.readers import archive
from labreview.readers.contents import read_contents
from labreview.readers.exports import ExportedInjection
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError

_Entry = dict[str, Any]


def main(argv: list[str]) -> int:
    """Exits 0 if anything could be read, and 2 if nothing could."""
    options = _parser().parse_args(argv)
    conventions = Conventions(
        zone=options.zone,
        date_order=options.date_order,
        decimal_mark=options.decimal_mark,
        code_page=options.code_page,
    )
    try:
        files, faults = _load(options.path)
    except UnreadableError as error:
        print(error, file=sys.stderr)
        return 2
    contents = read_contents(files, conventions)
    faults += [fault for reading in contents.readings for fault in reading.all_faults()]
    report = {
        "injections": [_injection(each, options.integrate) for each in contents.exported],
        "files": [
            {"file": each.label, "format": each.read_as or None, "notes": [note.text for note in each.all_notes()]}
            for each in contents.readings
        ],
        "faults": [{"file": f.file, "row": f.row, "column": f.column, "cause": f.cause} for f in faults],
    }
    anything = contents.exported or any(each.table and not each.all_faults() for each in contents.readings)
    print_lines([json.dumps(report, indent=1)] if options.json else _lines(report))
    if not (anything or faults):
        faults = [Fault(file=str(options.path), cause="it holds no instrument's file and no table")]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 0 if anything else 2


def _load(path: Path) -> tuple[list[SourceFile], list[Fault]]:
    """An Agilent .D folder names its injection, and a numbered CSV report has its columns in Report00.CSV."""
    files, faults = archive.load(path)
    folder = path.resolve() if path.is_dir() else path.resolve().parent
    if re.fullmatch(r"report(?!00)\d\d\.csv", path.name.casefold()):
        headings = (each for each in folder.iterdir() if each.name.casefold() == "report00.csv")
        files += [file for heading in headings for file in archive.load(heading)[0]]
    if folder.suffix.casefold() == ".d":
        files = [SourceFile(f"{folder.name}/{file.path}", file.content) for file in files]
    return files, faults


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="labreview inspect", description="Show how a file, folder or zip is read.")
    parser.add_argument("path", type=Path, metavar="PATH")
    parser.add_argument("--integrate", action="store_true", help="give labreview's own peaks, in signal times seconds")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_zone(parser)
    add_conventions(parser)
    return parser


def _injection(injection: ExportedInjection, integrate: bool) -> _Entry:
    notes = list(injection.notes)
    if integrate:
        peaks = [
            _peak(as_peak(found, trace.detector)) | {"width": found.width, "asymmetry": found.asymmetry}
            for trace in injection.traces
            for found in find_peaks(trace)
        ]
        notes += [] if injection.traces else ["There is no trace to integrate."]
    else:
        peaks = [_peak(peak) for peak in injection.peaks if _is_listed(peak)]
    acquired = injection.acquired
    scans = {each.detector: len(each.times) for each in injection.scans}
    return {
        "injection": injection.name,
        "sample_name": injection.sample_name,
        "acquired": acquired.replace(tzinfo=None).isoformat() if acquired else None,
        "utc_offset": acquired.isoformat()[-6:] if acquired and injection.zone_stated else None,
        "instrument": injection.instrument,
        "operator": injection.operator,
        "dilution": injection.dilution,
        "multiplier": injection.multiplier,
        "type": injection.type_hint,
        "level": injection.level or None,
        "amount_unit": injection.amount_unit or None,
        "calibrated_only": injection.calibrated_only,
        "manual_unknown": injection.manual_unknown,
        "area_source": OWN_AREAS if integrate else injection.area_source or None,
        "peaks": peaks,
        "not_found": [p.analyte for p in injection.peaks if p.analyte and not (integrate or _is_listed(p) or p.unread)],
        "unread": [peak.analyte for peak in injection.peaks if peak.unread],
        "traces": [
            {
                "detector": trace.detector,
                "points": len(trace.times),
                "start": float(trace.times[0]),
                "end": float(trace.times[-1]),
                "maximum": float(trace.values.max()),
                "unit": trace.unit,
                "scans": scans.get(trace.detector),
            }
            for trace in injection.traces
        ],
        "files": list(injection.files),
        "notes": notes,
    }


def _is_listed(peak: Peak) -> bool:
    return bool(peak.area or peak.ions or peak.amount)


def _peak(peak: Peak) -> _Entry:
    names = ("analyte", "detector", "rt", "area", "height", "signal_to_noise", "resolution", "valley_pct", "manual")
    return {name: getattr(peak, name) for name in names} | {
        "start": peak.baseline.start if peak.baseline else None,
        "end": peak.baseline.end if peak.baseline else None,
        "ions": peak.ions,
        "amount": peak.amount,
        "clipped": peak.clipped,
    }


def _lines(report: dict[str, list[_Entry]]) -> Iterator[str]:
    for file in report["files"]:
        yield f"{file['file']}: {file['format'] or 'not read'}"
        yield from (f"  Note: {note}" for note in file["notes"])
    for injection in report["injections"]:
        acquired = (injection["acquired"] or "time not read").replace("T", " ") + (injection["utc_offset"] or "")
        yield ""
        yield ", ".join(
            filter(None, (injection["injection"], injection["sample_name"], acquired, injection["instrument"]))
        )
        for trace in injection["traces"]:
            extent = f"{trace['points']:,} points, {trace['start']:.2f} to {trace['end']:.2f} min"
            yield f"  Trace: {trace['detector'] or 'unnamed'}, {extent}"
        yield from _table(injection)
        if injection["not_found"]:
            yield f"  Not found: {'; '.join(injection['not_found'])}"
        yield from (f"  Note: {note}" for note in injection["notes"])


def _table(injection: _Entry) -> Iterator[str]:
    if not injection["peaks"]:
        yield "  No peaks." if injection["area_source"] else "  No peak table; --integrate finds the peaks."
        return
    width = max(len(peak["detector"]) for peak in [*injection["peaks"], {"detector": "Detector"}])
    yield f"  Areas: {injection['area_source']}"
    if injection["amount_unit"] and any(peak["amount"] for peak in injection["peaks"]):
        yield f"  Amounts: {injection['amount_unit']}, as injected"
    yield f"  {'Detector':<{width}} {'RT, min':>8} {'Area':>14} {'Height':>12} {'S/N':>9} {'Amount':>11}  Analyte"
    for peak in injection["peaks"]:
        figures = (
            ("rt", 8, ".3f"),
            ("area", 14, ".9g"),
            ("height", 12, ".7g"),
            ("signal_to_noise", 9, ".1f"),
            ("amount", 11, ".6g"),
        )
        cells = " ".join(
            f"{'' if peak[key] is None else format(peak[key], form):>{size}}" for key, size, form in figures
        )
        marks = "".join(f" ({mark})" for mark in ("manual", "clipped") if peak[mark])
        yield f"  {peak['detector']:<{width}} {cells}  {peak['analyte'] or '-'}{marks}"
