"""The steps from an empty laboratory to its first reviewed run."""

from dataclasses import dataclass

from labreview.accounts.models import User
from labreview.core.roles import BENCH, Role
from labreview.laboratory.models import Laboratory, Standard
from labreview.laboratory.services import STAFF
from labreview.projects.models import Project, Sample, Sdg
from labreview.reviews.models import Result
from labreview.runs.models import Injection


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    done: bool
    who: str
    link: str  # empty where the step is another role's


def has_reviewed_run() -> bool:
    return Result.objects.exists() and _has_run()


def _has_run() -> bool:
    return Injection.objects.filter(sample__isnull=False).exists()


def steps_for(user: User) -> list[Step]:
    def step(title: str, text: str, done: bool, roles: tuple[Role, ...], link: str) -> Step:
        who = "an administrator" if roles == (Role.ADMIN,) else "an analyst"
        return Step(title, text, done, who, link if user.has_role(*roles) else "")

    bench = [person for person in User.objects.filter(is_active=True) if person.has_role(*BENCH)]
    staffed = any(a != b and a.has_role(Role.ANALYST) and b.has_role(Role.QA) for a in bench for b in bench)
    first = Sdg.objects.for_user(user).order_by("pk").first()
    return [
        step(
            "Describe the laboratory",
            "Its name goes on every report, and its time zone decides every holding time.",
            bool(Laboratory.current().name),
            (Role.ADMIN,),
            "/laboratory/",
        ),
        step(
            "Add an analyst and a QA officer",
            "They must be two people, since nobody approves their own work. One person may hold several roles.",
            staffed,
            (Role.ADMIN,),
            "/people/",
        ),
        step(
            "Start a project",
            "Put the analyst and the QA officer on it: people see only their own projects.",
            Project.objects.filter(members__in=bench).exists(),
            STAFF,
            "/projects/new/",
        ),
        step(
            "Enter the standards",
            "What is in each calibration mix, check standard and spike. A run's upload may also bring them.",
            Standard.objects.exists(),
            STAFF,
            "/standards/",
        ),
        step(
            "Log in a cooler",
            "Give or paste the sheet of samples, and confirm the SDGs that are proposed.",
            Sample.objects.exists(),
            BENCH,
            "/cooler/",
        ),
        step(
            "Upload a run",
            "Drop the instrument's files, see how they were read, complete the bench sheet and save.",
            _has_run(),
            BENCH,
            "/runs/upload/",
        ),
        step(
            "Read the review",
            "It is computed by itself. The SDG's page leads with what failed, and the results that it touches.",
            has_reviewed_run(),
            BENCH,
            first.get_absolute_url() if first else "/sdgs/",
        ),
    ]
