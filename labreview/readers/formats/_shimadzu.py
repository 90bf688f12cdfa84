"""The lines of Shimadzu's peak tables, and of the results by compound that are made from them."""

import math

from msgspec.structs import replace

from labreview.engine.records import Baseline, Peak
from labreview.readers.compounds import Compound, model_named, role_marked, role_named
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part, is_found

TIME_COLUMNS = ("R.Time", "Ret.Time")
Rows = list[tuple[int, dict[str, str]]]  # a line that does not fit its header has the cause under "odd"


def add_peaks(file: ExportFile, part: Part, rows: Rows, detector: str, numbers: Numbers) -> None:
    """Without a calibration, Conc. is each peak's share of the total."""
    shares = math.isclose(sum(numbers.if_any(cells.get("Conc.", "")) or 0 for _, cells in rows), 100, abs_tol=0.02)
    for row, cells in rows:
        with part.line(cells.get("Name") or None, detector):
            if "odd" in cells:
                raise file.refuse(cells["odd"], row)
            amount = numbers.amount(cells.get("Conc.", ""), row, alone="Area" not in cells)
            is_share = shares and cells.get("Unit", "%") in ("", "%")
            part.add(_peak(cells, detector, row, numbers), None if is_share else amount, cells.get("Unit", ""))


def add_results(file: ExportFile, part: Part, rows: Rows, detector: str, numbers: Numbers) -> None:
    """A compound's result speaks for the peaks of its name, of which it may be the sum."""
    listed, part.peaks = part.peaks, []
    add_peaks(file, part, rows, detector, numbers)
    results, part.peaks = part.peaks, listed
    settled = set()
    for result in results:
        members = [peak for peak in part.peaks if _is_member(peak, result)]
        if not members or result.analyte in settled:
            part.peaks += [result] if is_found(result) or not members else []
        elif result.area or (result.amount and len(members) == 1):
            _replace_members(part, members, result)
        settled.add(result.analyte)
    part.compounds += _compounds(rows, detector, numbers)


def _is_member(peak: Peak, result: Peak) -> bool:
    """A peak table need not have names."""
    if peak.detector != result.detector:
        return False
    return peak.analyte == result.analyte if peak.analyte else bool(peak.rt and peak.rt == result.rt)


def _replace_members(part: Part, members: list[Peak], result: Peak) -> None:
    same = next((p for p in members if p.area and math.isclose(p.area, result.area or p.area, abs_tol=1)), None)
    if same:  # any other is in the compound's window, and was not chosen
        amount = result if result.amount else same
        peaks = [
            replace(peak, analyte=result.analyte, amount=amount.amount, amount_step=amount.amount_step)
            if peak is same
            else replace(peak, analyte=None, label=peak.analyte or "", amount=None, amount_step=None)
            for peak in members
        ]
    else:
        peaks = [replace(result, manual=result.manual or any(peak.manual for peak in members))]
        times = " and ".join(f"{peak.rt:g}" for peak in members if peak.rt)
        part.notes += [f"{result.analyte} is the data system's sum of its peaks at {times} min."] * (len(members) > 1)
    place = part.peaks.index(members[0])
    others = [peak for peak in part.peaks if peak not in members]
    part.peaks = [*others[:place], *peaks, *others[place:]]


def _peak(cells: dict[str, str], detector: str, row: int, numbers: Numbers) -> Peak:
    def figure(*names: str) -> float | None:
        name = next((name for name in names if name in cells), "")
        return numbers.optional(cells.get(name, ""), row, name)

    start, end = figure("I.Time", "Start Time", "Proc.From"), figure("F.Time", "End Time", "Proc.To")
    mass = numbers.ion(cells.get("Mass", ""))
    ions = tuple((other, ratio) for other, ratio in _reference_ions(cells, numbers) if ratio)
    return Peak(
        analyte=cells.get("Name") or None,
        detector=detector,
        rt=figure(*TIME_COLUMNS),
        area=figure("Area"),
        height=figure("Height"),
        signal_to_noise=numbers.if_any(cells.get("S/N", "")) or None,
        ions=((mass, 100.0), *ions) if mass and ions else (),
        manual="M" in cells.get("Mark", "") or cells.get("Mode") == "Manual",
        baseline=Baseline(start=start, end=end) if start is not None and end and start < end else None,
    )


def _reference_ions(cells: dict[str, str], numbers: Numbers) -> list[tuple[int, float | None]]:
    return [
        (mass, numbers.if_any(cells.get(f"Ref.Ion{number} Ratio", "")))
        for number in range(1, 6)
        if (mass := numbers.ion(cells.get(f"Ref.Ion{number} m/z", "")))
    ]


def _compounds(rows: Rows, detector: str, numbers: Numbers) -> list[Compound]:
    """A compound and its internal standard share a group's number."""
    named = [cells for _, cells in rows if cells.get("Name")]
    roles = [role_named(cells.get("Type", "")) for cells in named]
    standards = {
        c.get("ISTD Group#"): c["Name"] for c, role in zip(named, roles, strict=True) if role == "internal_standard"
    }
    compounds = []
    for cells, role in zip(named, roles, strict=True):
        curve = cells.get("Calibration Curve") or cells.get("Curve", "")
        compound = Compound(
            name=cells["Name"],
            role=role if role == "internal_standard" else role_marked(cells["Name"]) or role,
            detector=detector,
            internal_standard="" if role == "internal_standard" else standards.get(cells.get("ISTD Group#"), ""),
            quant_ion=numbers.ion(cells.get("Mass", "")),
            total_ions=cells.get("Mass") == "TIC",
            qualifier_ions=tuple(mass for mass, _ in _reference_ions(cells, numbers)),
            rt=next(
                filter(None, (numbers.if_any(cells.get(name, "")) for name in ("Std.Ret.Time", *TIME_COLUMNS))), None
            ),
            unit=cells.get("Unit", ""),
            model=model_named(curve, through_origin=numbers.if_any(cells.get("Constant", "")) == 0),
            curve=curve,
        )
        compounds.append(compound)
    return compounds
