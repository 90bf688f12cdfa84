"""Which uploads go into an SDG's package, and which are given only by their hash."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

from django.db.models import Q

from labreview.batches.screening import masked
from labreview.core import files
from labreview.deliverables.models import Inclusion
from labreview.documents.dossier import Fetched, Original, Part
from labreview.documents.package.names import NameFinder
from labreview.projects.models import Project, Sample, Sdg
from labreview.runs.models import OF_A_CLIENT, Injection, Run, RunFile


@dataclass(frozen=True)
class Source:
    """A file behind an SDG's review."""

    row: RunFile
    unread: bool  # at least in part
    shared: bool  # it holds, or may hold, another client's samples: nobody can include it
    inclusion: Inclusion | None

    @property
    def included(self) -> bool:
        return self.unread and not self.shared and bool(self.inclusion and self.inclusion.included)

    @property
    def ships(self) -> bool:
        return self.included or not (self.unread or self.shared)


def sources_of(sdg: Sdg, parts: Sequence[Part], until: datetime) -> list[Source]:
    """The files of its runs as they stood at `until`, so none that a correction had removed or replaced."""
    used: dict[str, set[str]] = defaultdict(set)
    for injection in (each for part in parts for each in part.inputs.injections if not each.foreign):
        used[injection.run].add(injection.name)
    versions = Run.objects.filter(reference__in=used, saved_at__lte=until).order_by("version")
    standing = dict(versions.values_list("reference", "pk")).values()
    uploads = RunFile.objects.filter(Q(added_at=None) | Q(added_at__lte=until), run__in=standing)
    latest = {
        (row.run_id, row.path): row for row in uploads.select_related("run", "file").order_by("run_id", "path", "id")
    }
    rows = [
        row for row in latest.values() if not row.injections or used[row.run.reference].intersection(row.injections)
    ]
    if not rows:
        return []
    shared, names = _shared(sdg, {row.file_id for row in rows}), _names_of_others(sdg)
    for row in rows:
        if row.file_id not in shared and names and names.in_file(row.path, files.read(row.file)):
            shared.add(row.file_id)
    chosen = {each.file_id: each for each in Inclusion.objects.filter(sdg=sdg, at__lte=until).select_related("by")}
    read = {row.file_id for row in rows if row.read == RunFile.Read.WHOLE}
    return [Source(row, row.file_id not in read, row.file_id in shared, chosen.get(row.file_id)) for row in rows]


def originals_of(sdg: Sdg, parts: Sequence[Part], until: datetime) -> tuple[tuple[Original, ...], Mapping[str, bytes]]:
    """For a dossier, with the bytes of those that ship, by hash."""
    sources = sources_of(sdg, parts, until)
    stored = {each.row.file_id: each.row.file for each in sources if each.ships}
    return tuple(map(_original, sources)), Fetched(stored, lambda sha256: files.read(stored[sha256]))


def _original(source: Source) -> Original:
    row, run = source.row, source.row.run
    return Original(
        path=row.path if source.ships else "",
        sha256=row.file_id,
        size=row.file.size,
        run=run.reference if run.version == 1 else f"{run.reference} version {run.version}",
        withheld=not source.ships,
        unread=source.unread and not source.shared,
        included_by=source.inclusion.by.display_name if source.inclusion and source.included else "",
    )


def _shared(sdg: Sdg, hashes: Iterable[str]) -> set[str]:
    """Those that may hold another SDG's injection, or one left out, in any run that has those bytes.

    Nothing is known of a file that was not read at all, so that is for the person who opens it to judge.
    """
    holders = RunFile.objects.filter(file__in=list(hashes)).exclude(read=RunFile.Read.NONE, injections=[])
    others = Injection.objects.filter(OF_A_CLIENT, run__reference__in=holders.values("run__reference"))
    theirs: dict[str, set[str]] = defaultdict(set)
    own = set(others.filter(sample__sdg=sdg).values_list("pk", flat=True))
    for pk, run, name in others.values_list("pk", "run__reference", "name"):
        if pk not in own:
            theirs[run].add(name)
    return {
        sha256
        for sha256, run, held, left_out in holders.values_list("file", "run__reference", "injections", "left_out")
        if left_out or (theirs[run] and (not held or theirs[run].intersection(held)))
    }


def _names_of_others(sdg: Sdg) -> NameFinder:
    """Two clients may each have a well named MW-1; that name tells neither of the other. Nor does Trip Blank."""
    own: set[str] = set()
    theirs = set(Injection.objects.unlogged().order_by().values_list("unlogged", flat=True))
    for project, *names in chain(
        Project.objects.values_list("pk", "code", "name", "client", "site"),
        Sdg.objects.values_list("project", "name"),
        Sample.objects.values_list("sdg__project", "lab_id", "field_id", "location").iterator(),
    ):
        (own if project == sdg.project_id else theirs).update(map(str, names))
    words = [name for name in theirs if not any(map(str.isdigit, name))]
    everyday = {name for name, shown in zip(words, masked(words, but=sdg.project), strict=True) if shown == name}
    return NameFinder(theirs - everyday, unless_in=own)
