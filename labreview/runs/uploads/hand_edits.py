"""What people changed by hand in a run's injections, which reading its files again would undo."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from labreview.engine.records import Peak
from labreview.runs.models import Injection, RunFile, Upload
from labreview.runs.uploads.draft import TYPED_PEAKS, sheet_of


@dataclass
class Edits:
    columns: set[str] = field(default_factory=set)  # of the bench sheet
    peaks: tuple[Peak, ...] = ()
    inferred: dict[str, str] = field(default_factory=dict)  # the cells that its files gave, as they gave them


def hand_edits(injections: Sequence[Injection]) -> dict[str, Edits]:
    """By name. A peak was edited if it changed in a version that brought no new file for its injection."""
    if not injections:
        return {}
    reference = injections[0].run.reference
    found = {row.origin: Edits() for row in injections}
    versions = Injection.objects.filter(origin__in=found).order_by("run__version")
    names: dict[tuple[int | None, str], str] = {
        (run, name): origin for run, name, origin in versions.values_list("run", "name", "origin")
    }
    for upload in Upload.objects.filter(run__reference=reference).only("run", "sheet_json").reverse():
        for row in sheet_of(upload).rows:
            if origin := names.get((upload.run_id, row.cells.get("injection", ""))):
                found[origin].columns.update(row.by_hand)
                found[origin].inferred |= {column: row.cells.get(column, "") for column in row.why}
    if injections[0].run.version > 1:
        _find_peaks(reference, list(versions.only("run", "name", "origin", "peaks_json")), found)
    return {row.name: found[row.origin] for row in injections}


def _find_peaks(reference: str, versions: Sequence[Injection], found: dict[str, Edits]) -> None:
    files: dict[tuple[int, str], set[str]] = defaultdict(set)
    typed: dict[tuple[int, str], set[str]] = defaultdict(set)
    for file in RunFile.objects.filter(run__reference=reference).exclude(read=RunFile.Read.NONE):
        for name in file.injections or [""]:
            (typed if file.path.startswith(TYPED_PEAKS) else files)[file.run_id, name].add(file.file_id)

    def sources(row: Injection) -> set[str]:
        return files[row.run_id, row.name] or files[row.run_id, ""]

    last: dict[str, Injection] = {}
    for row in versions:
        was, last[row.origin] = last.get(row.origin), row
        if was is None or was.peaks_json == row.peaks_json:
            continue
        edits, before = found[row.origin], set(was.peaks)
        same_files = sources(row) <= sources(was)
        typed_over = typed[row.run_id, row.name] != typed[was.run_id, was.name]
        edits.peaks = tuple(
            peak
            for peak in row.peaks
            if peak in edits.peaks or (peak not in before and (same_files or (typed_over and peak.manual)))
        )


def with_edits(peaks: Sequence[Peak], edited: Sequence[Peak]) -> tuple[Peak, ...]:
    """Each edited peak takes the place of its analyte's, and of the peak that it was before it was named."""
    merged = list(peaks)
    for edit in edited:
        same = [i for i, peak in enumerate(merged) if peak.detector == edit.detector and _is_same(peak, edit)]
        merged = [peak for i, peak in enumerate(merged) if i not in same]
        merged.insert(same[0] if same else len(merged), edit)
    return tuple(merged)


def _is_same(peak: Peak, edit: Peak) -> bool:
    if edit.analyte and peak.analyte:
        return peak.analyte == edit.analyte
    return peak.rt is not None and peak.rt == edit.rt
