import pytest
from django.db import IntegrityError, transaction

from labreview.audit.selectors import history, signatures
from labreview.core.errors import ConflictError, ForbiddenError, LockedError, RefusedError
from labreview.studies import services, signoff
from labreview.studies.models import Effect, Study
from tests.lab import PASSWORD, new_person
from tests.studies.bench import MDL_OF_SPREAD, mdl_table, table


def sign(act, user, study, **more):
    return act(**{"user": user, "study": study, "password": PASSWORD, "content_hash": study.content_hash, **more})


def revise(bench, study, **changes):
    return services.revise_study(user=bench.analyst, study=study, version=study.version, reason="Spilt.", **changes)


def test_two_signatures_cover_one_hash_and_the_mdl_takes_effect(bench):
    study = bench.approve(bench.study())
    assert [(one.user, one.content_hash) for one in signatures(study)] == [
        (bench.analyst, study.content_hash),
        (bench.qa, study.content_hash),
    ]
    assert [entry.action for entry in history(study)] == ["study.approved", "study.submitted", "study.created"]
    effect = Effect.objects.get()
    assert (effect.analyte, effect.unit, effect.spike_level) == ("Methane", "mg/L", 0.01)
    assert effect.value == pytest.approx(0.01 * MDL_OF_SPREAD, rel=1e-3)


def test_a_wrong_password_signs_nothing(bench):
    study = bench.study()
    with pytest.raises(RefusedError):
        sign(signoff.submit, bench.analyst, study, password="wrong")
    assert not signatures(study)


def test_nobody_signs_what_they_did_not_see(bench):
    study = bench.study()
    revise(bench, study, options={"revision": "1.11"})
    with pytest.raises(ConflictError, match="changed after you opened"):
        bench.submit(study)


def test_a_figure_altered_in_the_database_is_not_signed(bench):
    study = bench.submit(bench.study())
    Study.objects.update(outcome_json=study.outcome_json.replace("Methane", "Ethane"))
    with pytest.raises(ConflictError):
        sign(signoff.approve, bench.qa, study)


def test_nobody_approves_their_own_work(bench):
    both = new_person("both", "Analyst and QA Officer", "analyst", "qa")
    made = bench.submit(bench.study(user=both))
    once_submitted = bench.submit(bench.study(), both)
    bench.submit(signoff.withdraw(user=both, study=once_submitted, reason="To pass it on."))
    own_capability = bench.study("capability", analyst=both, table=table("analyte,concentration,result\nCH4,1,1"))
    for study in (made, once_submitted, bench.submit(own_capability)):
        with pytest.raises(ForbiddenError, match="someone else must approve"):
            sign(signoff.approve, both, study)


def test_whoever_excluded_a_point_may_not_approve_and_the_trail_counts_rows_from_one(bench):
    study = bench.study()
    study = services.revise_study(user=bench.qa, study=study, version=study.version, reason="A leak.", exclude=[7])
    assert history(study).get(action="study.revised").after["row 8 excluded"] == "A leak."
    with pytest.raises(ForbiddenError, match="changed the data"):
        sign(signoff.approve, bench.qa, bench.submit(study))


def test_roles_and_the_order_of_steps(bench, manager):
    study = bench.study()
    with pytest.raises(ConflictError, match="not submitted"):
        sign(signoff.approve, bench.qa, study)
    for act in (lambda: bench.study(user=manager), lambda: sign(signoff.approve, bench.analyst, bench.submit(study))):
        with pytest.raises(ForbiddenError):
            act()
    with pytest.raises(LockedError):
        revise(bench, study, title="Other")
    returned = signoff.send_back(user=bench.qa, study=study, reason="Name it.")
    assert revise(bench, returned, title="Other").title == "Other"


def test_two_people_editing_get_a_conflict(bench):
    study = bench.study()
    revise(bench, study, title="First")
    with pytest.raises(ConflictError):
        revise(bench, study, title="Second")


def test_a_failing_study_needs_a_comment_and_its_void_figure_has_no_effect(bench):
    study = bench.submit(revise(bench, bench.study(), exclude=[1]))
    assert study.outcome.sections[0].tables[0].rows[1][-1] == "Excluded: Spilt."
    with pytest.raises(RefusedError, match="not met"):
        sign(signoff.approve, bench.qa, study)
    sign(signoff.approve, bench.qa, study, comment="Kept for the record.")
    assert not Effect.objects.exists()


def test_the_database_locks_an_approved_study(bench):
    study = bench.approve(bench.study())
    signoff.retire(user=bench.qa, study=study, password=PASSWORD, reason="Wrong stock.")
    for tamper in (
        lambda: Study.objects.update(title="Other"),
        lambda: Study.objects.update(state="draft"),
        lambda: Study.objects.update(retired_reason=""),
        lambda: Effect.objects.update(value=1),
        lambda: Effect.objects.all().delete(),
        lambda: Effect.objects.create(study=study, kind="mdl", effective=study.effective),
    ):
        with pytest.raises(IntegrityError, match="locked"), transaction.atomic():
            tamper()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"table": mdl_table(instrument="GC-9")}, "no instrument named GC-9"),
        ({"table": table("analyte,type,result\nXenon,spike,1")}, "row 2, column analyte"),
        ({"table": None}, "no data"),
        ({"matrix": "soil"}, "does not cover soil"),
        ({"options": {"model": "linear"}}, "no option 'model'"),
        ({"kind": "mdl-verification"}, "Approve an initial study first"),
        ({"kind": "retention-windows", "table": table("analyte,rt\nCH4,1")}, "Choose the instrument"),
    ],
)
def test_what_cannot_be_a_study_is_refused(bench, given, words):
    with pytest.raises(RefusedError) as refusal:
        bench.study(**given)
    assert words in " ".join([refusal.value.message, *refusal.value.problems])
    assert not Study.objects.exists()
