"""Which uploads go into an SDG's package, and which are given only by their hash."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import chain

from django.db.models import QuerySet

from labreview.core import files
from labreview.documents.dossier import Fetched, Original, Part
from labreview.documents.package.names import NameFinder
from labreview.projects.models import Sample, Sdg
from labreview.runs.models import Injection, RunFile


def originals_of(sdg: Sdg, parts: Sequence[Part], until: datetime) -> tuple[tuple[Original, ...], Mapping[str, bytes]]:
    """The files behind the review, from every version of its runs saved by `until`; and their bytes by hash."""
    used: dict[str, set[str]] = defaultdict(set)
    for injection in (each for part in parts for each in part.inputs.injections if not each.foreign):
        used[injection.run].add(injection.name)
    uploads = RunFile.objects.filter(run__reference__in=used, run__saved_at__lte=until)
    shared, names = _shared(sdg, uploads), _names_of_others(sdg)
    rows: dict[tuple[str, str, str], RunFile] = {}
    for row in uploads.select_related("run", "file").order_by("run_id", "path"):
        if not row.injections or used[row.run.reference].intersection(row.injections):
            rows.setdefault((row.run.reference, row.path, row.file_id), row)
    for row in rows.values():
        if row.file_id not in shared and names and names.in_file(row.path, files.read(row.file)):
            shared.add(row.file_id)
    originals = tuple(
        Original(
            path="" if row.file_id in shared else row.path,
            sha256=row.file_id,
            size=row.file.size,
            run=row.run.reference if row.run.version == 1 else f"{row.run.reference} version {row.run.version}",
            withheld=row.file_id in shared,
        )
        for row in rows.values()
    )
    stored = {row.file_id: row.file for row in rows.values() if row.file_id not in shared}
    return originals, Fetched(stored, lambda sha256: files.read(stored[sha256]))


def _shared(sdg: Sdg, uploads: QuerySet[RunFile]) -> set[str]:
    """The hashes of files that may hold another SDG's injection, or one left out, in any run that has those bytes."""
    holders = RunFile.objects.filter(file__in=uploads.values("file"))
    others = Injection.objects.filter(run__reference__in=holders.values("run__reference"), sample__isnull=False)
    theirs: dict[str, set[str]] = defaultdict(set)
    for run, name in others.exclude(sample__sdg=sdg).values_list("run__reference", "name"):
        theirs[run].add(name)
    return {
        sha256
        for sha256, run, held, left_out in holders.values_list("file", "run__reference", "injections", "left_out")
        if left_out or (theirs[run] and (not held or theirs[run].intersection(held)))
    }


def _names_of_others(sdg: Sdg) -> NameFinder:
    """Two clients may each have a well named MW-1; that name tells neither of the other."""
    own = Sample.objects.filter(sdg__project=sdg.project_id).values_list("lab_id", "field_id")
    others = Sample.objects.exclude(sdg__project=sdg.project_id).values_list("lab_id", "field_id")
    return NameFinder(chain.from_iterable(others.iterator()), unless_in=chain.from_iterable(own))
