from datetime import timedelta

import pytest

from labreview.laboratory.models import Instrument
from labreview.laboratory.services import update_instrument
from labreview.projects.models import Sdg
from labreview.reviews.gathering import inputs_of
from labreview.runs.models import Injection
from labreview.studies import signoff
from labreview.studies.due import duties_of
from labreview.studies.selectors import standing_for
from tests.lab import PASSWORD, load_case
from tests.studies.bench import MDL_OF_SPREAD, METHOD, START, calibration, mdl_table, on, spike, table

WINDOWS = "analyte,rt,date\nMethane,0.89,2025-12-01\nMethane,0.90,2025-12-02\nMethane,0.91,2025-12-04"


def mdl_in(bench, sdg):
    return next(result.mdl for result in bench.review(sdg).review.results if result.analyte == "Methane")


def test_a_study_reaches_reviews_from_its_date_on_its_instrument(bench):
    bench.save(*calibration())
    before, after, elsewhere = bench.sdg(5), bench.sdg(15), bench.sdg(15, instrument="GC-2")
    study = bench.study(effective=on(10), table=mdl_table(instrument="gc-1"))
    bench.approve(study)
    assert [sdg for sdg in Sdg.objects.all() if sdg.stale] == [after]
    assert mdl_in(bench, after) == pytest.approx(0.01 * MDL_OF_SPREAD, rel=1e-3)
    assert not any(inputs_of(sdg)[0].standing.mdls for sdg in (before, elsewhere))
    signoff.retire(user=bench.qa, study=study, password=PASSWORD, reason="Wrong stock.")
    assert mdl_in(bench, after) is None


def test_an_old_reviews_inputs_stay_as_they_were(bench):
    bench.save(*calibration())
    instrument = Instrument.objects.get()

    def new_column(day):
        version = Instrument.objects.get().version
        update_instrument(
            user=bench.qa, instrument=instrument, version=version, reason="New.", column_installed=on(day)
        )

    new_column(0)
    bench.approve(bench.study(effective=on(1)))
    bench.approve(bench.study("retention-windows", table=table(WINDOWS), instrument=instrument))
    sdg = bench.sdg(5)
    (was,) = inputs_of(sdg)
    assert was.standing.windows[0].half_width == pytest.approx(0.03) and was.standing.columns[0].installed == on(0)
    bench.approve(bench.study(effective=on(6), table=mdl_table(0.02)))
    bench.approve(bench.study(effective=on(0), table=mdl_table(0.03)))  # superseded before the run
    bench.submit(bench.study(effective=on(2), table=mdl_table(0.04)))
    bench.sdg(9)
    new_column(20)
    assert inputs_of(sdg)[0].standing == was.standing


def test_it_takes_five_queries(bench, django_assert_num_queries):
    bench.save(*calibration())
    bench.approve(bench.study())
    keys = set(Injection.objects.values_list("key", flat=True))
    with django_assert_num_queries(5):
        found = standing_for(method_key=METHOD, instruments={"GC-1"}, injection_keys=keys, analysts=set(), until=START)
    assert len(found.mdls) == 1


def test_a_capability_answers_the_reviews_warning_and_the_duty(bench):
    sdg = load_case("vph-water-clean", bench.project, bench.analyst)

    def state():
        (check,) = (check for check in bench.review(sdg).review.checks if check.rule == "capability")
        (duty,) = (duty for duty in duties_of(bench.qa, on(100)) if duty.analyst == "analyst")
        return check.status, duty.status

    assert state() == ("warn", "missing")
    method = sdg.samples.first().injections.first().run.method
    names = [one.name for one in method.method.analytes if one.role in ("target", "range")]

    def demonstrate(analytes):
        rows = "".join(f"{name};100;{value}\n" for name in analytes for value in range(97, 104))
        bench.approve(bench.study("capability", method=method, table=table(f"analyte;concentration;result\n{rows}")))

    demonstrate(name for name in names if name != "Toluene")
    assert state() == ("warn", "missing")
    assert any("did not cover Toluene." in check.message for check in bench.review(sdg).review.checks)
    demonstrate(names)
    assert state() == ("pass", "current")


def test_an_mdl_falls_due_after_the_methods_year(bench):
    bench.save(*calibration(300))

    def mdl(day):
        return next((duty.status, duty.due) for duty in duties_of(bench.analyst, on(day)) if duty.what == "MDL")

    assert mdl(300) == ("missing", None)
    text = mdl_table(0.001).content.decode()
    body = text.partition("\n")[2]
    bench.approve(
        bench.study(table=table("\n".join([text, *(body.replace("Methane", x) for x in ("Ethane", "Ethene"))])))
    )
    due = on(0) + timedelta(days=365)
    assert [mdl(day) for day in (334, 335, 365, 366)] == [
        ("current", due),
        ("due", due),
        ("due", due),
        ("overdue", due),
    ]


def test_quarterly_spikes_are_counted_from_saved_runs(bench, manager):
    bench.save(*calibration())
    bench.approve(bench.study(table=mdl_table(0.00872)))

    def spikes():
        return [duty.status for duty in duties_of(bench.analyst, on(40)) if duty.what == "Quarterly MDL spikes"]

    assert spikes() == []  # no samples, so nothing is owed
    bench.sdg(5)
    bench.save(spike(6, 1), spike(6, 1, minute=2))
    bench.save(spike(7, 1, microlitres=400.0))
    assert spikes() == ["due"]
    bench.save(spike(8, 1))
    assert spikes() == ["current"]
    assert duties_of(manager) == []
