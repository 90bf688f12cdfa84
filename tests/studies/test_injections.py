import numpy as np
import pytest
from msgspec.structs import replace

from labreview.chemistry.traces import Trace, pack
from labreview.core.errors import RefusedError
from labreview.engine.records import Peak
from labreview.runs.models import Injection
from labreview.runs.services import correct_peaks, save_run
from labreview.studies.models import Study
from labreview.studies.selectors import corrected_sources
from tests.lab import load_case, log_case
from tests.reviews.helpers import revise_method
from tests.studies.bench import (
    MDL_OF_SPREAD,
    MG_PER_PPMV,
    SPREAD,
    calibration,
    ccv,
    injection,
    mdl_table,
    on,
    spike,
    table,
)


def saved(*types):
    return list(Injection.objects.filter(current=True, type__in=types))


def methane(study):
    return next(section for section in study.outcome.sections if section.analyte == "Methane")


def seven_days(bench, first=1, blank=0):
    days = enumerate(SPREAD, first)
    made = [(spike(d, share, batch=f"B{d}"), injection("method_blank", d, blank, batch=f"B{d}")) for d, share in days]
    return bench.save(*(each for pair in made for each in pair))


def test_an_mdl_from_injections_is_in_reporting_units(bench):
    bench.save(*calibration())
    seven_days(bench)
    section = methane(bench.study(effective=on(8), injections=saved("lcs", "method_blank")))
    assert section.value("spike_level") == pytest.approx(0.00872, rel=1e-3)
    assert section.value("mdl") == pytest.approx(0.00872 * MDL_OF_SPREAD, rel=2e-3)
    assert not section.void


def test_verification_draws_on_stored_blanks_and_spikes_at_the_level(bench):
    bench.save(*calibration())
    seven_days(bench)
    bench.approve(bench.study(effective=on(8), injections=saved("lcs", "method_blank")), comment="Methane only.")
    seven_days(bench, first=100, blank=30)
    bench.save(spike(120, 1, microlitres=400.0))
    bench.save(injection("method_blank", 300, 900))
    bench.save(*calibration(instrument="GC-2"), spike(120, 3, instrument="GC-2"))  # which has no MDL
    section = methane(bench.study("mdl-verification", effective=on(200)))
    assert (section.value("spikes"), section.value("blanks"), section.value("blanks_above_pct")) == (14, 14, 50)
    assert section.value("mdl") == pytest.approx(30 * MG_PER_PPMV, rel=1e-3)


def test_an_mdl_and_its_spikes_keep_their_meaning_when_the_methods_unit_changes(bench, admin):
    bench.save(*calibration())
    seven_days(bench)
    bench.approve(bench.study(effective=on(8), injections=saved("lcs", "method_blank")), comment="Methane only.")
    bench.method = revise_method(admin, units={"water": "ug/L"})
    seven_days(bench, first=100)
    [mdl] = bench.review(bench.sdg(110)).inputs.standing.mdls
    assert mdl.value == pytest.approx(8.72 * MDL_OF_SPREAD, rel=2e-3)
    study = bench.study("mdl-verification", effective=on(200))
    spikes = [row for row in study.inputs.rows if row.type == "spike"]
    assert [row.concentration for row in spikes] == pytest.approx([8.72] * 14, rel=2e-3)
    assert (spikes[0].existing_mdl, corrected_sources(study)) == (pytest.approx(mdl.value), [])


def test_verification_omits_a_batch_once_all_its_samples_are_rejected(bench):
    bench.approve(bench.study(table=mdl_table(0.00872)))
    sdg = bench.sample("L1")
    bench.save(*calibration())
    seven_days(bench)
    spoilt = [injection("sample", 9, 50, minute, sample="L1", batch="B1") for minute in (2, 3)]
    run = bench.save(injection("method_blank", 9, 30, batch="B1"), spike(9, 1, batch="B1"), *spoilt)

    def counts():
        study = bench.study("mdl-verification", effective=on(20))
        assert not corrected_sources(study)
        return [methane(study).value(key) for key in ("spikes", "blanks", "mdl_recalculated")]

    bench.reject(sdg, f"{run.reference}/{spoilt[0].name}")
    assert counts() == pytest.approx([8, 8, 30 * MG_PER_PPMV], rel=1e-3)
    bench.reject(sdg, f"{run.reference}/{spoilt[1].name}")
    assert counts() == pytest.approx([7, 7, 0.00872 * MDL_OF_SPREAD], rel=2e-3)


@pytest.mark.parametrize("kind", ["mdl", "mdl-verification"])
def test_a_study_is_not_signed_once_its_calibration_is_corrected(bench, kind):
    bench.approve(bench.study(table=mdl_table(0.00872)))
    bench.save(*calibration())
    seven_days(bench)
    study = bench.study(kind, effective=on(8), injections=saved("lcs", "method_blank") if kind == "mdl" else ())
    assert not corrected_sources(study)
    top = saved("calibration")[-1]
    correct_peaks(user=bench.analyst, injection=top, peaks=[replace(top.peaks[0], area=9e6)], reason="Baseline.")
    bench.settle()
    with pytest.raises(RefusedError, match="corrected since") as refusal:
        bench.submit(study)
    assert set(refusal.value.problems) == {each.key for each in saved("lcs")}  # a blank with no peak stays a non-detect


def test_noise_from_solvent_blanks_is_in_reporting_units(bench):
    bench.save(*calibration(), *(injection("solvent_blank", 1, share, i) for i, share in enumerate(SPREAD)))
    section = methane(bench.study("mdl-noise", injections=saved("solvent_blank")))
    assert section.value("loq") == pytest.approx(10 * 0.21602 * MG_PER_PPMV, rel=1e-3)


def test_selectivity_and_signal_to_noise_come_from_the_trace(bench):
    times = np.arange(0, 2, 0.001)
    values = 500 * np.exp(-0.5 * ((times - 0.9) / 0.01) ** 2) + 0.5 * (-1) ** np.arange(len(times))
    check = ccv(1, 0)
    bench.save(check, traces={check.name: pack([Trace("FID", times, values)])})
    assert methane(bench.study("selectivity", injections=saved("ccv"))).value("plates") == pytest.approx(8100, rel=0.01)
    assert methane(bench.study("signal-to-noise", injections=saved("ccv"))).value("lod") == pytest.approx(0.3, rel=0.01)


def test_a_recorded_signal_to_noise_needs_no_retention_time(bench):
    bench.save(replace(ccv(1, 0), peaks=(Peak(analyte="Methane", area=5.0, signal_to_noise=50.0),)))
    assert methane(bench.study("signal-to-noise", injections=saved("ccv"))).value("lod") == 6


def test_a_proficiency_sample_meets_the_schemes_values_and_stays_within_its_project(bench, outsider):
    bench.save(*calibration())
    bench.sdg(3)
    given = {"injections": saved("sample"), "table": table("analyte,assigned,sd\nCH4,0.03,0.002")}
    study = bench.study("proficiency", **given)
    assert methane(study).value("z_score") == pytest.approx((50 * MG_PER_PPMV - 0.03) / 0.002, abs=0.01)
    assert not Study.objects.for_user(outsider).exists()
    with pytest.raises(RefusedError, match="may see"):
        bench.study("proficiency", user=outsider, **given)


def test_a_study_of_injections_corrected_since_is_not_signed(bench):
    bench.save(*calibration())
    lowest, *others = saved("calibration")
    whole, part = bench.study("linearity", injections=[lowest, *others]), bench.study("linearity", injections=others)
    correct_peaks(
        user=bench.analyst, injection=lowest, peaks=[replace(lowest.peaks[0], area=9000.0)], reason="Baseline."
    )
    with pytest.raises(RefusedError, match="corrected since"):
        bench.submit(whole)
    assert bench.submit(part).state == "submitted"


def test_an_injection_with_no_figure_is_named_and_is_never_a_non_detect(bench):
    bench.save(injection("method_blank", 0, 5))
    with pytest.raises(RefusedError) as refusal:
        bench.study(injections=saved("method_blank"))
    assert "no calibration comes before it" in refusal.value.problems[0]


def test_matrix_spikes_recover_as_the_review_says(bench):
    sdg = load_case("gases-clean", bench.project, bench.analyst)
    checks = [c.value for c in bench.review(sdg).review.checks if (c.rule, c.analyte) == ("ms_recovery", "Methane")]
    study = bench.study("recovery", injections=saved("ms", "msd"))
    section = methane(study)
    assert not corrected_sources(study)
    assert (section.value("n"), section.value("recovery_pct")) == (2, pytest.approx(sum(checks) / 2))


def test_under_an_internal_standard_the_line_is_in_concentration_and_wrong_ions_count(bench):
    _, method, injections = log_case("voc-clean", bench.project, bench.analyst)

    def wrong_ions(each):
        return replace(
            each, peaks=tuple(replace(p, ions=((1, 9.0),)) if p.analyte == "Benzene" else p for p in each.peaks)
        )

    kept = [wrong_ions(each) if each.type == "lcs" else each for each in injections if not each.sample]
    save_run(user=bench.analyst, method=method, injections=kept)
    standards = saved("calibration")
    rows = [
        r for r in bench.study("linearity", method=method, injections=standards).inputs.rows if r.analyte == "Benzene"
    ]
    amounts = {part["analyte"]: part["concentration"] for part in standards[0].standard.components}
    areas = {peak.analyte: peak.area for peak in standards[0].peaks}
    added = {part["analyte"]: part["concentration"] for part in standards[0].surrogate_mix.components} | amounts
    standard = method.method.analyte("Benzene").internal_standard
    assert rows[0].concentration == pytest.approx(amounts["Benzene"])
    assert rows[0].area == pytest.approx(areas["Benzene"] / areas[standard] * added[standard])
    capability = bench.study("capability", method=method, injections=saved("lcs")).inputs.rows[0]
    assert capability.highest_standard == max(row.concentration for row in rows)
    spikes = bench.study(method=method, injections=saved("lcs")).inputs.rows
    assert [row.analyte for row in spikes if not row.identified] == ["Benzene"]
