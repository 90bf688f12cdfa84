"""Random histories of two clients' SDGs in one batch, by several people. Any step may be refused."""

import io
import random
import re
import zipfile
from contextlib import suppress
from datetime import timedelta

import pytest
from msgspec.structs import replace

from labreview.core.errors import RefusedError
from labreview.deliverables.models import Release
from labreview.documents.package.verification import verify
from labreview.jobs.worker import drain
from labreview.operations import integrity
from labreview.reviews.content import content_of
from labreview.reviews.services import amendments, signoff, writings
from labreview.runs.services import save_run
from tests.deliverables.releasing import contents, correct, everything_in
from tests.lab import new_person, read_case, settle, submit
from tests.reviews.helpers import THEIR_NAMES, change_run, decide, key, revise_method, scaled, sign, two_clients

pytestmark = pytest.mark.one_database
OURS = ("L02", "L04", "L05", "L07", "L08")
CONTROLS = ("003", "007", "014", "022")


class History:
    def __init__(self, seed, project, analyst, qa, admin):
        self.random, self.analyst, self.qa, self.admin = random.Random(seed), analyst, qa, admin
        self.both = new_person("both", "Analyst and QA Officer", "analyst", "qa")
        project.members.add(self.both)
        self.ours, self.theirs = two_clients(project, analyst, qa, self.both)
        self.method, _, _, self.injections = read_case("gases-ccv-and-spike")
        self.count, self.worked = 0, set()
        self.corrections, self.decisions = set(), {}  # the marks of those that our package must list
        self.expected = []  # for each approval, the marks as they then stood

    def step(self):
        self.count += 1
        self.mark, self.user = f"mark{self.count:03d}x", self.random.choice((self.analyst, self.analyst, self.both))
        self.reason = f"{self.mark}{self.random.choice(('', '', ' after zebra-06', ' for Client of P-200'))}"
        steps = (self.upload, self.correct_run, self.correct_sample, self.decide, self.decide_next_door, self.narrate)
        steps += (self.revise, self.decide, self.correct_run)
        by_status = {"submitted": (self.send_back, self.review, self.review, self.approve), "approved": (self.amend,)}
        steps = by_status.get(settle(self.ours).status, (*steps, self.submit, self.submit))
        with suppress(RefusedError):
            self.random.choice((*steps, self.decide_next_door))()

    def upload(self):
        like = next(each for each in self.injections if each.sample == "L04")
        acquired = self.injections[-1].acquired + timedelta(minutes=self.count)
        save_run(user=self.user, method=self.method, injections=[replace(like, name=self.mark, acquired=acquired)])
        self.worked.add(self.user)

    def correct_run(self):
        name, factor = self.random.choice((*CONTROLS, "010", "012")), self.random.choice((0.5, 0.97, 1.25))
        change_run(self.user, lambda each: scaled(each, factor) if each.name == name else each, self.reason)
        self.corrections.add(self.mark)
        self.worked.add(self.user)

    def correct_sample(self):
        correct(self.ours, self.user, self.random.choice(OURS), location=f"Pit {self.mark}")
        self.corrections.add(self.mark)

    def decide(self, user=None):
        analyte = self.random.choice(("Methane", "Ethane"))
        choice = self.random.choice(
            (
                {
                    "kind": "override_qualifier",
                    "sample": self.random.choice(OURS),
                    "analyte": analyte,
                    "qualifier": "R",
                },
                {"kind": "reject_peak", "injection": key(self.random.choice(("010", "017"))), "analyte": analyte},
            )
        )
        [made] = decide(user or self.user, self.ours, choice, reason=self.reason)
        self.decisions[made.pk] = self.mark

    def decide_next_door(self):
        choice = {"kind": "reject_injection", "injection": key(self.random.choice(CONTROLS[1:]))}
        [made] = decide(self.user, self.theirs, choice, reason=self.reason)
        self.decisions[made.pk] = self.mark

    def narrate(self):
        seen = content_of(self.ours).hash
        writings.edit_narrative(user=self.user, sdg=self.ours, key="scope", text=self.reason, content_hash=seen)

    def revise(self):
        self.method = revise_method(self.admin, analytes=self.method.method.analytes[:1], title=self.mark)

    def submit(self):
        submit(self.ours, self.user)

    def send_back(self):
        signoff.send_back(user=self.qa, sdg=self.ours, comment=self.reason)

    def review(self):
        self.decide(self.qa)

    def approve(self, user=None):
        user = user or self.random.choice((self.qa, self.both))
        [part] = sign(signoff.approve, user, self.ours).review.parts
        assert user not in self.worked
        assert part.inputs.method.version == 1
        applied = {self.decisions[each.decision] for each in part.review.decisions if each.applied}
        self.expected.append(self.corrections | applied)

    def amend(self):
        amendments.amend(user=self.user, sdg=self.ours, reason=self.reason)
        if self.random.random() < 0.3:
            amendments.cancel(user=self.qa, sdg=self.ours, reason=self.reason)

    def finish(self):
        if settle(self.ours).status != "approved":
            if self.ours.status == "submitted":
                self.send_back()
            self.user, self.reason = self.analyst, "Seven waters."
            settle(self.ours)
            self.narrate()
            self.submit()
            self.approve(self.qa)


@pytest.mark.parametrize("seed", [1, 2])
def test_every_package_verifies_lists_every_hand_edit_and_holds_nothing_of_the_other_project(
    seed, project, analyst, qa, admin
):
    history = History(seed, project, analyst, qa, admin)
    for _ in range(2):  # the second round begins with an amendment
        for _ in range(12):
            history.step()
        history.finish()
    drain(raise_errors=True)
    releases = Release.objects.order_by("approval__revision")
    assert any(history.expected) and len(history.expected) > 1
    for released, marks in zip(releases, history.expected, strict=True):
        package = contents(released)["package"]
        assert verify(io.BytesIO(package)).differences == []
        assert not re.search(THEIR_NAMES, everything_in(package))
        with zipfile.ZipFile(io.BytesIO(package)) as archive:
            [listing] = [archive.read(name).decode() for name in archive.namelist() if "hand-edits" in name]
        assert {mark for mark in marks if mark not in listing} == set()
    assert list(integrity.faults()) == []
