"""A saved run as one person may see it: its files, what changed in it, and how its reviews are getting on."""

from dataclasses import dataclass
from typing import Any

from labreview.accounts.models import User
from labreview.jobs.models import Job
from labreview.jobs.selectors import latest
from labreview.projects.models import Sdg
from labreview.runs.changes import differences
from labreview.runs.models import Injection, Run, RunFile, Upload
from labreview.runs.reach import sdgs_touched_by
from labreview.runs.selectors import originals_of, sdgs_of
from labreview.runs.uploads.draft import FileReport, found_of


@dataclass(frozen=True)
class Progress:
    sdg: Sdg
    job: Job | None

    @property
    def state(self) -> str:
        if not self.sdg.stale:
            return "done"
        return self.job.state if self.job and self.job.state != Job.State.DONE else "queued"

    @property
    def pending(self) -> bool:
        return self.state in ("queued", "running")


def progress_of(user: User, run: Run) -> list[Progress]:
    """Of the SDGs whose samples it holds, or else of those that its standards serve."""
    injections = run.injections.defer("peaks_json")
    sdgs = sdgs_of(user, run) or Sdg.objects.for_user(user).filter(pk__in=sdgs_touched_by(injections))
    return [Progress(sdg, latest("reviews.review_sdg", sdg.pk) if sdg.stale else None) for sdg in sdgs]


def originals_as_read(user: User, run: Run) -> list[RunFile]:
    """Each with `read_as` and `notes`."""
    reports: dict[tuple[str, str], dict[str, FileReport]] = {}
    for upload in Upload.objects.filter(run__reference=run.reference).defer("sheet_json").order_by("id"):
        for report in found_of(upload).files:
            reports.setdefault((report.path, report.sha256), {})[report.label] = report
    originals = originals_of(user, run)
    for file in originals:
        own = reports.get((file.path, file.file_id), {}).values()
        notes = [n for r in own for n in (["Not read: no known format."] if r.unknown else (*r.faults, *r.notes))]
        vars(file).update(read_as=", ".join(report.read_as for report in own if report.read_as), notes=notes)
    return originals


def changes_in(user: User, run: Run) -> list[dict[str, Any]]:
    """From the version before, leaving out any injection that was another project's in either."""
    if run.version == 1:
        return []
    rows = Injection.objects.filter(run__reference=run.reference, run__version__in=(run.version - 1, run.version))
    foreign = rows.exclude(sample=None).exclude(sample__sdg__in=Sdg.objects.for_user(user))
    seen = list(rows.exclude(origin__in=foreign.values("origin")).for_records())
    new = [row for row in seen if row.run_id == run.pk and not row.added_at]
    changed = differences((row for row in seen if row.run_id != run.pk), new)
    return [
        {"injection": name, "field": field, "before": before, "after": after}
        for name, fields in changed.items()
        for field, (before, after) in fields.items()
    ]
