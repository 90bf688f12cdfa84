"""Two people at the same moment, on connections of their own. SQLite has one writer at a time, so it cannot race."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest
from django.db import connection
from msgspec.structs import replace

from labreview.audit.models import Signature
from labreview.core.errors import ConflictError, RefusedError
from labreview.engine.records import Sample
from labreview.laboratory.models import Standard
from labreview.laboratory.services import correct_standard
from labreview.projects.services import correct_sample, create_sdg, log_samples, update_project
from labreview.readers.source import SourceFile
from labreview.reviews.content import content_of
from labreview.reviews.gathering import inputs_of
from labreview.reviews.models import Approval
from labreview.reviews.services import decisions, signoff
from labreview.reviews.services.computing import inputs_hash
from labreview.runs.models import Injection, Run
from labreview.runs.services import correct_peaks, save_run
from labreview.runs.uploads.editing import start_upload
from labreview.runs.uploads.saving import save_upload
from labreview.studies import services as studies
from labreview.studies import signoff as study_signoff
from tests import lab
from tests.reviews.helpers import scaled
from tests.runs.helpers import case_files
from tests.studies import bench as gc

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.skipif(connection.vendor != "postgresql", reason="needs DATABASE_URL to name a PostgreSQL"),
]


def race(*actions, table="projects_sdg", in_order=False):
    """Gives each action's outcome, or its refusal. Any other error, such as a deadlock, fails the test.

    Each stops once it holds a row of the table, until the other holds one too or is plainly waiting. With `in_order`,
    the second starts only when the first has stopped there.
    """
    meeting, first_holds = threading.Barrier(len(actions)), threading.Event()

    def pause(execute, sql, *rest):
        outcome = execute(sql, *rest)
        if f'FROM "{table}"' in sql and " UPDATE" in sql and not (meeting.broken or here.met):
            here.met = True
            first_holds.set()
            with suppress(threading.BrokenBarrierError):
                meeting.wait(0.7)
        return outcome

    def run(action):
        here.met = False
        if in_order and action is not actions[0]:
            first_holds.wait(5)
        try:
            with connection.execute_wrapper(pause):
                return action()
        except RefusedError as refusal:
            return refusal
        finally:
            first_holds.set()
            connection.close()

    here = threading.local()
    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))


def refusals(outcomes):
    return [type(each) for each in outcomes if isinstance(each, RefusedError)]


@pytest.fixture
def bench(analyst, qa, project):
    made = gc.Bench(analyst, qa, project)
    made.save(*gc.calibration())
    return made


def approval(qa, sdg):
    return partial(signoff.approve, user=qa, sdg=sdg, password=lab.PASSWORD, content_hash=content_of(sdg).hash)


def rejection(user, sdg):
    level = Injection.objects.filter(type="calibration", current=True).first()
    given = {"method": gc.METHOD, "choices": [{"kind": "reject_injection", "injection": level.key}]}
    return partial(decisions.decide, user=user, sdg=sdg, reason="A leak", content_hash=content_of(sdg).hash, **given)


def reintegration(user):
    level = Injection.objects.filter(type="calibration", current=True).last()
    return partial(correct_peaks, user=user, injection=level, peaks=scaled(level.record, 1.1).peaks, reason="Cut short")


def standard_correction(user, concentration=110.0):
    row = Standard.objects.get(name="G100")
    corrected = replace(row.record, components=(replace(row.record.components[0], concentration=concentration),))
    return partial(correct_standard, user=user, standard=row, version=row.version, corrected=corrected, reason="Typo")


def up_to_date(sdg):
    return content_of(lab.settle(sdg)).review.inputs_hash == inputs_hash(inputs_of(sdg))


def test_of_two_people_editing_one_thing_the_second_gets_a_conflict(bench, analyst, qa, project):
    sample, study = bench.sdg(1).samples.get(), bench.study()
    edit = {"user": qa, "version": 1, "reason": "Mistyped"}
    for table, edits in {
        "projects_sdg": [
            partial(correct_sample, sample=sample, corrected=replace(sample.record, ph=ph), **edit) for ph in (2.0, 3.0)
        ],
        "projects_project": [partial(update_project, project=project, name=name, **edit) for name in "AB"],
        "laboratory_standard": [standard_correction(analyst, 101.0), standard_correction(qa, 102.0)],
        "studies_study": [partial(studies.revise_study, study=study, title=title, **edit) for title in "AB"],
        "runs_run": [reintegration(analyst), reintegration(qa)],
    }.items():
        assert refusals(race(*edits, table=table)) == [ConflictError], table


def test_two_approvers_make_one_approval(bench, analyst, qa, project):
    sdg, study, second = bench.sdg(1), bench.study(), lab.new_person("second", "Test Second Officer", "qa")
    project.members.add(second)
    lab.submit(sdg, analyst)
    bench.submit(study)
    assert refusals(race(approval(qa, sdg), approval(second, sdg))) == [ConflictError]
    signing = partial(study_signoff.approve, study=study, password=lab.PASSWORD, content_hash=study.content_hash)
    outcomes = race(partial(signing, user=qa), partial(signing, user=second), table="studies_study")
    assert refusals(outcomes) == [ConflictError]
    assert (Approval.objects.count(), Signature.objects.filter(user__in=(qa, second)).count()) == (1, 2)


@pytest.mark.parametrize("approval_first", [True, False])
@pytest.mark.parametrize("change", ["upload", "standard", "decision"])
def test_an_approval_racing_a_change_signs_only_what_was_seen(bench, analyst, qa, change, approval_first):
    sdg, other = bench.sdg(1), bench.sdg(2)
    lab.submit(sdg, analyst)
    seen = content_of(sdg).hash
    changing = {"upload": reintegration(analyst), "standard": standard_correction(analyst)}.get(change)
    actions = [approval(qa, sdg), changing or rejection(analyst, other)]
    step = 1 if approval_first else -1
    _, changed = race(*actions[::step], in_order=True)[::step]
    assert not refusals([changed])
    lab.settle(sdg)
    if approval_first:
        assert (sdg.status, sdg.flagged) == ("approved", True)
        assert Approval.objects.get().content_hash == content_of(sdg).hash == seen
    else:
        assert (sdg.status, Approval.objects.count(), up_to_date(sdg)) == ("open", 0, True)
        assert content_of(sdg).hash != seen


def test_two_uploads_of_one_file_make_one_run(analyst, qa, project):
    sdg = create_sdg(user=analyst, project=project, name="SDG-1")
    files = [SourceFile(*each) for each in case_files().items()]
    uploads = [start_upload(user=user, files=files, sdg=sdg) for user in (analyst, qa)]
    saves = [partial(save_upload, user=each.owner, upload=each, version=each.version) for each in uploads]
    assert race(*saves, table="runs_upload") == [Run.objects.get()] * 2
    assert sdg.samples.count() == 9


def test_decisions_on_one_calibration_from_two_sdgs_do_not_deadlock(bench, analyst, qa):
    one, other = bench.sdg(1), bench.sdg(2)
    assert len(refusals(race(rejection(analyst, one), rejection(qa, other)))) == 1
    assert up_to_date(one) and up_to_date(other)


def test_an_upload_and_a_decision_do_not_deadlock(bench, analyst, qa):
    one, other = bench.sdg(1), bench.sdg(2)
    rerun = [gc.ccv(1, 0, minute=30), gc.injection("sample", 1, 50, 35, sample=other.samples.get().lab_id)]
    saving = partial(save_run, user=analyst, method=bench.method, injections=rerun)
    assert not refusals(race(rejection(qa, one), saving, in_order=True))
    assert up_to_date(one) and up_to_date(other)


def test_a_decision_reaches_a_run_that_arrives_at_the_same_moment(bench, analyst, qa, project):
    """Neither sees the other's rows until it commits, so the new SDG could be reviewed without the decision."""
    one, new = bench.sdg(1), create_sdg(user=analyst, project=project, name="New")
    log_samples(user=analyst, sdg=new, samples=[Sample(lab_id="N1")])
    lab.settle(new)
    arriving = [gc.ccv(3, 0), gc.injection("sample", 3, 50, 5, sample="N1")]

    def save_and_review():
        save_run(user=analyst, method=bench.method, injections=arriving)
        lab.settle(new)
        reviewed.set()

    def slow_to_commit(execute, sql, *rest):
        if sql.startswith('UPDATE "projects_sdg"'):
            reviewed.wait(1.5)
        return execute(sql, *rest)

    def decide():
        with connection.execute_wrapper(slow_to_commit):
            return deciding()

    deciding, reviewed = rejection(qa, one), threading.Event()
    assert not refusals(race(decide, save_and_review, in_order=True))
    assert up_to_date(new)
