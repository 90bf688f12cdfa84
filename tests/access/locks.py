"""Nothing changes what was approved, by any route or by way of another SDG."""

import pytest
from django.forms.models import model_to_dict
from msgspec.structs import replace

from labreview.batches.models import Decision
from labreview.core.errors import LockedError
from labreview.jobs.worker import drain
from labreview.laboratory.services import correct_standard
from labreview.projects.models import Sdg
from labreview.projects.services import move_sample
from labreview.reviews.content import content_of
from labreview.reviews.models import Result
from labreview.runs.models import Injection
from labreview.runs.services import correct_peaks, save_run
from labreview.studies.models import Study
from tests.access.visiting import undone
from tests.access.world import injection_of
from tests.reviews.helpers import decide, scaled

MEANT_TO_UNLOCK = {"reviews:amend", "api:signoff-amend", "studies:retire", "api:study-retire"}
INSIDE = {
    "open",
    "submitted",
    "empty",
    "sample",
    "injection",
    "decision",
    "attachment",
    "draft_study",
    "submitted_study",
}
NOT_SIGNED = {"reviews:sdg", "reviews:comment", "api:remark-comments"}  # comments are in no deliverable


def sealed(w):
    sdg = Sdg.objects.get(pk=w.approved.pk)
    own = Injection.objects.filter(sample__sdg=sdg, current=True).for_records()
    return {
        "sdg": (sdg.name, sdg.status, sdg.revision, content_of(sdg).hash),
        "samples": [each.record for each in sdg.samples.all()],
        "injections": [each.record for each in own],
        "results": list(Result.objects.filter(review__sdg=sdg, review__current=True).values_list()),
        "decisions": list(Decision.objects.filter(sdg=sdg).values_list()),
        "files": list(w.release.files.values_list("file_id")),
        "study": model_to_dict(Study.objects.get(pk=w.approved_study.pk)),
    }


def test_no_route_changes_an_approved_sdg_or_study(visitors):
    w, faults = visitors.world, []
    before = sealed(w)
    forms = {request.name: request.body for request in visitors.requests()}  # a locked page offers no form
    for request in visitors.requests(w.approved, w.approved_study):
        if request.rule.on not in INSIDE or request.name in MEANT_TO_UNLOCK:
            continue
        for who in request.rule.write - {"outsider"}:
            for verb in request.rule.verbs:
                with undone():
                    answer = visitors.keep(who, verb, request, body=forms[request.name] | request.body)
                    if answer.status >= 500 or (answer.written - {"accounts_user"} and request.name not in NOT_SIGNED):
                        faults.append(f"{answer} | {answer.written}")
                    assert not answer.written or sealed(w) == before, answer
    assert not faults, "\n".join(faults)


def shared(w, kind):
    return Injection.objects.filter(run=injection_of(w.approved).run, type=kind).first()


def reintegrate_a_standard(w):
    standard = shared(w, "calibration")
    correct_peaks(user=w.neighbour, injection=standard, peaks=scaled(standard.record, 2).peaks, reason="Cut short")


def reject_a_check_standard_from_another_sdg(w):
    decide(w.neighbour, w.neighbours, {"kind": "reject_injection", "injection": shared(w, "ccv").key})


def drop_a_level_from_another_sdg(w):
    curve = content_of(w.neighbours).parts[0].review.calibrations[0]
    level = {"calibration": curve.calibration, "injection": shared(w, "calibration").key}
    decide(w.neighbour, w.neighbours, {"kind": "drop_level", **level})


def correct_a_standard(w):
    was = w.standard.record
    corrected = replace(was, components=tuple(replace(each, concentration=12.0) for each in was.components))
    correct_standard(
        user=w.neighbour, standard=w.standard, version=w.standard.version, corrected=corrected, reason="Typo"
    )


@pytest.mark.parametrize(
    "change",
    [
        reintegrate_a_standard,
        reject_a_check_standard_from_another_sdg,
        drop_a_level_from_another_sdg,
        correct_a_standard,
    ],
)
def test_a_shared_input_flags_an_approved_sdg_and_leaves_it_as_signed(visitors, change):
    w = visitors.world
    before = sealed(w)
    assert not Sdg.objects.get(pk=w.approved.pk).flagged
    change(w)
    drain(raise_errors=True)
    assert sealed(w) == before
    assert Sdg.objects.get(pk=w.approved.pk).flagged


def test_a_shared_run_and_a_move_are_no_way_round_the_lock(visitors):
    w = visitors.world
    own, theirs = injection_of(w.approved), injection_of(w.neighbours, "L07")
    records = [each.record for each in own.run.injections.for_records()]
    late = replace(own.record, name="late", acquired=own.acquired.replace(year=2027))
    correction = {"user": w.analyst, "method": w.method, "replaces": own.run, "reason": "Corrected"}
    for attempt in (
        lambda: save_run(injections=[each for each in records if each.name != own.name], **correction),
        lambda: save_run(
            injections=[replace(e, sample=own.sample.lab_id) if e.name == theirs.name else e for e in records],
            **correction,
        ),
        lambda: save_run(user=w.analyst, method=w.method, injections=[late]),
        lambda: move_sample(user=w.analyst, sample=w.open.samples.last(), to=w.approved, reason="Misfiled"),
    ):
        with pytest.raises(LockedError):
            attempt()
