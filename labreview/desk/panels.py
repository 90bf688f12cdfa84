"""Each role's own work. A panel costs a fixed number of queries, over work in hand and never the archive."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.template.defaultfilters import pluralize
from django.utils import timezone

from labreview.accounts.models import User
from labreview.batches.models import Batch, Calibration, Signable
from labreview.batches.selectors import batches_of
from labreview.core.roles import Role
from labreview.desk.holding import Waiting, running_out
from labreview.jobs.models import Job
from labreview.jobs.selectors import jobs_for, unserved_queues
from labreview.jobs.wording import named, work_of
from labreview.laboratory.models import Laboratory, MethodVersion
from labreview.projects.models import Project, Sample, Sdg
from labreview.runs.models import Injection, Upload
from labreview.runs.selectors import unfinished_uploads
from labreview.studies.models import Study

_SHOWN = 12
_HOLDING_NOTICE = timedelta(days=3)
_DUE_NOTICE = 5  # days
_NEW = timedelta(days=7)
_IN_HAND = timedelta(days=28)  # since a run began; no method holds a sample for longer


@dataclass(frozen=True)
class Item:
    title: str
    link: str
    detail: str = ""
    label: str = ""
    status: str = ""  # the label's badge; empty for plain text


@dataclass(frozen=True)
class Panel:
    key: str
    title: str
    items: list[Item]
    empty: str = ""  # without this, an empty panel is not shown
    link: str = ""  # to the whole list
    more: bool = False


def panels_of(user: User) -> list[Panel]:
    builders = dict.fromkeys(build for role, own in _BY_ROLE.items() if user.has_role(role) for build in own)
    panels = [build(user) for build in builders]
    return [panel for panel in panels if panel.items or panel.empty]


def _panel(key: str, title: str, items: Iterable[Item], empty: str = "", link: str = "") -> Panel:
    """Where there is no whole list to go to, nothing is cut."""
    found = list(items)
    return Panel(key, title, found[:_SHOWN] if link else found, empty, link, bool(link) and len(found) > _SHOWN)


def _sdgs(user: User, *statuses: str) -> QuerySet[Sdg]:
    return Sdg.objects.for_user(user).filter(status__in=statuses).select_related("project")


def _soonest(sdgs: QuerySet[Sdg]) -> QuerySet[Sdg]:
    return sdgs.order_by(F("due").asc(nulls_last=True), "pk")[: _SHOWN + 1]


def _length(span: timedelta) -> str:
    hours = int(abs(span).total_seconds() // 3600)
    return "under an hour" if hours < 1 else f"{hours} hour{pluralize(hours)}" if hours < 48 else f"{hours // 24} days"


def _since(moment: datetime) -> str:
    return _length(timezone.now() - moment)


def _due(sdg: Sdg) -> tuple[str, str]:
    if sdg.due is None:
        return "", ""
    left = (sdg.due - timezone.localdate()).days
    if left < 0:
        return f"Overdue since {sdg.due}", "fail"
    return f"Due {sdg.due}", "warn" if left <= _DUE_NOTICE else ""


def _findings(sdg: Sdg) -> str:
    return f"{sdg.failures} failed check{pluralize(sdg.failures)}" if sdg.failures else "no failed check"


def _holding_times(user: User) -> Panel:
    now = timezone.now()

    def item(waiting: Waiting) -> Item:
        names = ", ".join(waiting.lab_ids[:4]) + (f" and {n} more" if (n := len(waiting.lab_ids) - 4) > 0 else "")
        left = _length(waiting.ends - now)
        label, status = (f"Ends in {left}", "warn") if waiting.ends >= now else (f"Ended {left} ago", "fail")
        detail = f"{names} · {waiting.method or 'no method named, so the shortest time'}"
        return Item(waiting.sdg_name, f"/sdgs/{waiting.sdg_id}/", detail, label, status)

    # What can still be saved comes before what is already lost.
    waiting = sorted(running_out(user, now + _HOLDING_NOTICE), key=lambda one: one.ends < now)
    empty = f"No sample that waits for an injection runs out in the next {_HOLDING_NOTICE.days} days."
    return _panel("holding_times", "Holding times", map(item, waiting), empty)


def _returned(user: User) -> Panel:
    items = (
        Item(sdg.name, sdg.get_absolute_url(), f"{sdg.project} · returned {_since(sdg.status_since)} ago", *_due(sdg))
        for sdg in _soonest(_sdgs(user, Sdg.Status.RETURNED))
    )
    return _panel("returned_sdgs", "Returned SDGs", items, "Nothing has been returned.", "/sdgs/?status=returned")


def _open(user: User) -> Panel:
    def stage(sdg: Sdg) -> str:
        if not getattr(sdg, "injected", False):
            return "waiting for a run" if getattr(sdg, "logged", False) else "no samples yet"
        return "being reviewed" if sdg.stale else _findings(sdg)

    sdgs = _sdgs(user, Sdg.Status.OPEN).annotate(
        logged=Exists(Sample.objects.filter(sdg=OuterRef("pk"))),
        injected=Exists(Injection.objects.filter(sample__sdg=OuterRef("pk"), current=True)),
    )
    items = (
        Item(sdg.name, sdg.get_absolute_url(), f"{sdg.project} · {stage(sdg)}", *_due(sdg)) for sdg in _soonest(sdgs)
    )
    return _panel(
        "open_sdgs", "Open SDGs", items, "None is open. Log in a cooler to start one.", "/sdgs/?status=open&sort=due"
    )


def _uploads(user: User) -> Panel:
    def item(one: Upload) -> Item:
        title, since = str(one).capitalize(), _since(one.started_at)
        if one.sequence:
            detail = f"From a watched folder · {one.method.title}"
            return Item(title, one.get_absolute_url(), detail, f"Waiting for you for {since}", "warn")
        return Item(title, one.get_absolute_url(), one.method.title, f"Started {since} ago")

    return _panel("unfinished_uploads", "Your unfinished uploads", map(item, unfinished_uploads(user)))


def _signable(row: Batch | Calibration, label: str, status: str) -> Item:
    detail = f"{row.instrument} · {timezone.localtime(row.started):%Y-%m-%d %H:%M}"
    return Item(str(row), row.get_absolute_url(), detail, label, status)


def _calibrations_and_batches(user: User, wanted: Q) -> list[Batch | Calibration]:
    calibrations = Calibration.objects.for_user(user).filter(wanted, current=True).select_related("instrument")
    batches = Batch.objects.for_user(user).filter(wanted).select_related("instrument").defer("snapshot")
    return [*calibrations[: _SHOWN + 1], *batches[: _SHOWN + 1]]


def _batches_in_hand(user: User) -> Panel:
    """Those with checks to answer, and where the laboratory requires approvals, those to sign."""
    wanted = (
        Q(unanswered__gt=0) | Q(signable=True) if Laboratory.current().batch_approval_required else Q(unanswered__gt=0)
    )
    recent = Q(status=Signable.Status.OPEN, started__gt=timezone.now() - _IN_HAND)
    items = (
        _signable(row, *((f"{row.unanswered} to answer", "fail") if row.unanswered else ("To sign", "info")))
        for row in _calibrations_and_batches(user, wanted & recent)
    )
    return _panel("batches_in_hand", "Calibrations and batches", items, link="/batches/?status=open")


def _reruns(user: User) -> Panel:
    """Only where the person has a sample of their own in the run, or one that is not logged."""
    mine = Injection.objects.filter(Q(sample__sdg__project__members=user) | ~Q(unlogged=""), run=OuterRef("run"))
    batches = batches_of(user).filter(Exists(mine), reruns__gt=0, started__gt=timezone.now() - _IN_HAND)
    items = (_signable(row, f"{row.reruns} sample{pluralize(row.reruns)}", "warn") for row in batches[: _SHOWN + 1])
    return _panel("reruns", "To run again", items, link="/batches/?sort=-reruns")


def _batches_to_approve(user: User) -> Panel:
    items = (
        _signable(row, f"{row.failures} failed" if row.failures else "None failed", "fail" if row.failures else "pass")
        for row in _calibrations_and_batches(user, Q(status=Signable.Status.SIGNED))
    )
    return _panel("batches_to_approve", "Calibrations and batches to approve", items, link="/batches/?status=signed")


def _studies(user: User, state: str) -> QuerySet[Study]:
    return Study.objects.for_user(user).filter(state=state).only("kind", "title").order_by("pk")


def _study(study: Study) -> Item:
    return Item(study.reference, study.get_absolute_url(), study.title, study.kind_title)


def _returned_studies(user: User) -> Panel:
    own = _studies(user, Study.State.RETURNED).filter(created_by=user)
    return _panel("returned_studies", "Your returned studies", map(_study, own[: _SHOWN + 1]), link="/studies/")


def _queue(user: User) -> Panel:
    def item(sdg: Sdg) -> Item:
        detail = f"{sdg.project} · {_findings(sdg)} · waiting {_since(sdg.status_since)}"
        return Item(sdg.name, sdg.get_absolute_url(), detail, *_due(sdg))

    oldest = _sdgs(user, Sdg.Status.SUBMITTED).order_by("status_since", "pk")[: _SHOWN + 1]
    return _panel("approval_queue", "Approval queue", map(item, oldest), "No SDG waits for approval.", "/queue/")


def _studies_to_approve(user: User) -> Panel:
    items = map(_study, _studies(user, Study.State.SUBMITTED)[: _SHOWN + 1])
    return _panel("studies_to_approve", "Studies to approve", items, "No study waits for approval.", "/studies/")


def _methods_to_confirm(_: User) -> Panel:
    methods = MethodVersion.objects.filter(unconfirmed=True, retired=False).defer("definition")
    detail = "Made from an upload's files. Nothing by it can be submitted yet."
    items = (Item(each.title, each.get_absolute_url(), detail, "To confirm", "warn") for each in methods)
    return _panel("methods_to_confirm", "Methods to confirm", items)


def _flagged(user: User) -> Panel:
    flagged = Sdg.objects.for_user(user).filter(flagged=True).select_related("project").order_by("status_since")
    items = (Item(sdg.name, sdg.get_absolute_url(), str(sdg.project), "Inputs changed", "warn") for sdg in flagged)
    return _panel("flagged_sdgs", "Flagged SDGs", items, "No approved SDG has had an input changed.")


def _due_dates(user: User) -> Panel:
    def item(sdg: Sdg) -> Item:
        stage = "with the QA officer" if sdg.status == Sdg.Status.SUBMITTED else "in the laboratory"
        return Item(sdg.name, sdg.get_absolute_url(), f"{sdg.project} · {stage}", *_due(sdg))

    sdgs = _soonest(_sdgs(user, Sdg.Status.OPEN, Sdg.Status.RETURNED, Sdg.Status.SUBMITTED))
    return _panel(
        "due_dates", "Due dates", map(item, sdgs), "Nothing is outstanding for your projects.", "/sdgs/?sort=-due"
    )


def _deliverables(user: User) -> Panel:
    def item(sdg: Sdg) -> Item:
        detail = f"{sdg.project}{' · amended' if sdg.revision > 1 else ''}"
        status = "pass" if timezone.now() - sdg.status_since < _NEW else ""
        return Item(
            sdg.name,
            f"/sdgs/{sdg.pk}/deliverables/",
            detail,
            f"Approved {timezone.localdate(sdg.status_since)}",
            status,
        )

    newest = _sdgs(user, Sdg.Status.APPROVED).order_by("-status_since")[: _SHOWN + 1]
    empty = "Deliverables appear here when a QA officer approves an SDG."
    return _panel(
        "new_deliverables", "New deliverables", map(item, newest), empty, "/sdgs/?status=approved&sort=-status_since"
    )


def _set_up(_: User) -> Panel:
    items = [
        Item("Workers", "/jobs/", f"No worker serves the {queue} queue, so its jobs wait.", "Stopped", "fail")
        for queue in unserved_queues()
    ]
    for project in Project.objects.filter(members=None):
        items.append(Item(project.code, project.get_absolute_url(), "Nobody is on this project.", "No people", "warn"))
    for draft in MethodVersion.objects.filter(draft=True).defer("definition"):
        items.append(
            Item(
                draft.key,
                draft.get_absolute_url(),
                f"Version {draft.number} is not offered for runs yet.",
                "Draft",
                "info",
            )
        )
    for person in User.objects.filter(is_active=True, locked_until__gt=timezone.now()):
        items.append(Item(person.username, "/people/", "Too many failed attempts to sign in.", "Locked", "warn"))
    return _panel("set_up", "Set-up", items, "Nothing needs your attention.")


def _failed_jobs(user: User) -> Panel:
    items = (
        Item(
            work_of(job),
            f"/jobs/{job.pk}/",
            f"Job {job.pk}",
            f"Failed {_since(job.finished_at or job.created_at)} ago",
            "fail",
        )
        for job in named(jobs_for(user), user).filter(state=Job.State.FAILED)[: _SHOWN + 1]
    )
    return _panel("failed_jobs", "Failed jobs", items, "No job has failed.", "/jobs/?state=failed")


_BY_ROLE: dict[Role, tuple[Callable[[User], Panel], ...]] = {
    Role.QA: (_queue, _batches_to_approve, _studies_to_approve, _methods_to_confirm, _flagged),
    Role.ANALYST: (_holding_times, _reruns, _batches_in_hand, _returned, _open, _uploads, _returned_studies),
    Role.MANAGER: (_due_dates, _deliverables),
    Role.ADMIN: (_set_up, _methods_to_confirm, _failed_jobs),
}
