import math

import pytest
from msgspec.structs import replace

from labreview.chemistry import detection_limits
from labreview.chemistry.replicates import t_quantile
from labreview.engine.studies.inputs import Row
from tests.engine.studies.helpers import day, only, reason, results, statuses

SPIKES = [0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3]
S = math.sqrt(0.28 / 6)
MDL_S = pytest.approx(3.143 * S, rel=2e-4)


def spread(values, type_, every=1, **columns):
    return [
        Row(analyte="A", type=type_, result=value, date=day(i * every), batch=f"B{i}", **columns)
        for i, value in enumerate(values)
    ]


def study(blanks, spikes=SPIKES, **options):
    return only("mdl", spread(spikes, "spike", concentration=1.5) + spread(blanks, "blank"), **options)


@pytest.mark.parametrize(("n", "t"), [(7, 3.143), (8, 2.998), (11, 2.764), (21, 2.528), (61, 2.390), (100, 2.365)])
def test_t_is_the_regulations(n, t):
    assert t_quantile(0.99, n - 1) == pytest.approx(t, abs=5e-4)


def test_blanks_that_are_all_non_detects_do_not_apply():
    section = study([None] * 7)
    assert (section.value("mdl"), section.status) == (MDL_S, "pass")
    assert "numeric" in reason(section, "mdl_blanks")


def test_with_some_numeric_blanks_the_highest_counts():
    section = study([None, 0.2, None, 0.9, None, -0.1, None])
    assert (section.value("mdl_blanks"), section.value("mdl")) == (0.9, 0.9)


@pytest.mark.parametrize(("shift", "mean"), [(-0.5, 0.5), (-1.2, 0)])
def test_numeric_blanks_add_their_mean_unless_it_is_negative(shift, mean):
    section = study([value + shift for value in SPIKES])
    assert section.value("mdl_blanks") == pytest.approx(mean + 3.143 * S, rel=2e-4)


@pytest.mark.parametrize(("n", "rank"), [(99, 99), (100, 99), (150, 149), (164, 162)])
def test_many_blanks_use_the_99th_percentile(n, rank):
    assert detection_limits.from_blanks([None] * 20 + [float(i) for i in range(n, 20, -1)]).value == rank


def test_the_percentile_is_optional_when_all_are_numeric():
    blanks = [float(i) for i in range(1, 101)]
    assert detection_limits.from_blanks(blanks).value == pytest.approx(50.5 + 2.365 * 29.0115, rel=2e-4)
    assert detection_limits.from_blanks(blanks, percentile=True).value == 99


def test_a_percentile_that_falls_on_a_non_detect_does_not_apply():
    assert "non-detect" in reason(study([None] * 163 + [5.0]), "mdl_blanks")


def test_an_outlying_spike_is_never_removed():
    assert study([None] * 7, [1, 1, 1, 1, 1, 1, 8]).value("mdl") == pytest.approx(3.143 * math.sqrt(7), rel=2e-4)


@pytest.mark.parametrize(
    ("spikes", "words"),
    [
        (SPIKES[:1], "needs 7"),
        ([*SPIKES, None], "higher level"),
        ([1] * 7, "identical"),
    ],
)
def test_unusable_spikes_give_no_mdl(spikes, words):
    section = study([None] * 7, spikes)
    assert words in reason(section, "mdl") and section.void


@pytest.mark.parametrize("revision", ["2", "1.11"])
@pytest.mark.parametrize(
    ("spikes", "expected", "failed"),
    [(SPIKES[:6], 3.365 * math.sqrt(0.175 / 5), "spikes"), ([*SPIKES, 0], 2.998 * math.sqrt(1.155 / 7), "positive")],
)
def test_spikes_that_miss_the_design_give_a_figure_that_takes_no_effect(spikes, expected, failed, revision):
    section = study([None] * 7, spikes, revision=revision)
    assert section.value("mdl") == pytest.approx(expected, rel=2e-4)
    assert statuses(section)[failed] == "fail" and section.void


def test_the_design_of_the_study_is_judged():
    rows = results(SPIKES, type="spike", date=day(0), batch="B") + spread([None] * 6, "blank")
    rows[0] = replace(rows[0], instrument="GC-2")
    rows[1] = replace(rows[1], instrument="GC-1")
    judged = statuses(only("mdl", rows, as_of=day(800).date()))
    assert [judged[key] for key in ("blanks", "batches", "dates", "prepared", "instruments", "age")] == ["fail"] * 6


def test_missing_dates_are_a_warning_and_never_a_pass():
    section = only("mdl", results(SPIKES, type="spike") + results([None] * 7, type="blank"))
    assert (statuses(section)["dates"], section.void) == ("warn", False)


def test_an_mdl_over_the_methods_limit_fails_and_still_stands():
    section = study([None] * 7, mdl_limits=(("A", 0.05),))
    assert (section.status, section.void) == ("fail", False)


@pytest.mark.parametrize(("limit", "status"), [(1.4, "pass"), (1.3, "fail")])
def test_under_half_the_reporting_limit(limit, status):
    rows = spread(SPIKES, "spike", reporting_limit=limit) + spread([None] * 7, "blank")
    assert statuses(only("mdl", rows, mdl_rl_fraction=0.5))["mdl"] == status


def test_revision_1_11_ignores_blanks_and_gives_confidence_limits():
    section = study([5.0] * 7, revision="1.11")
    mdl = section.value("mdl")
    assert mdl == MDL_S
    assert [section.value("mdl_lower") / mdl, section.value("mdl_upper") / mdl] == pytest.approx([0.64, 2.20], abs=5e-3)


@pytest.mark.parametrize(("level", "words"), [(0.6, "under"), (7, "over 10 times")])
def test_revision_1_11_does_not_report_from_a_wrong_level(level, words):
    assert words in reason(only("mdl", results(SPIKES, type="spike", concentration=level), revision="1.11"), "mdl")


def second_round(factor):
    again = results([1 + (value - 1) * factor for value in SPIKES], type="spike", round=2)
    return only("mdl", results(SPIKES, type="spike") + again, revision="1.11")


def test_two_like_rounds_are_pooled():
    section = second_round(1.2)
    mdl = section.value("mdl")
    assert mdl == pytest.approx(2.681 * S * math.sqrt(1.22), rel=2e-4)
    assert [section.value("mdl_lower") / mdl, section.value("mdl_upper") / mdl] == pytest.approx([0.72, 1.65], abs=5e-3)


def test_unlike_rounds_are_spiked_again():
    assert "Spike again" in reason(second_round(math.sqrt(3.06)), "mdl")


def verification(existing, blanks=(None,) * 7, extra=(), spikes=SPIKES, **options):
    rows = spread(spikes, "spike", concentration=1.5, existing_mdl=existing) + spread(blanks, "blank")
    return only("mdl-verification", [*rows, *extra], **options)


@pytest.mark.parametrize(("existing", "kept"), [(0.34, True), (1.35, True), (0.33, False), (1.37, False)])
def test_the_old_mdl_stays_within_a_factor_of_two(existing, kept):
    assert verification(existing).value("mdl") == (existing if kept else MDL_S)


@pytest.mark.parametrize(("above", "kept"), [(2, True), (3, False)])
def test_the_old_mdl_goes_when_3_percent_of_blanks_exceed_it(above, kept):
    assert verification(0.5, [0.6] * above + [None] * (100 - above)).details["kept"] is kept


def test_old_spikes_and_other_levels_are_left_out():
    old = Row(analyte="A", type="spike", result=9.0, concentration=1.5, date=day(-800))
    other = Row(analyte="A", type="spike", result=20.0, concentration=20, date=day(3))
    section = verification(0.5, extra=[old, other])
    assert (section.value("spikes"), section.value("mdl_recalculated")) == (7, MDL_S)


@pytest.mark.parametrize(("good", "status"), [(19, "pass"), (18, "fail")])
def test_over_5_percent_of_failed_spikes_means_starting_again(good, status):
    assert statuses(verification(0.5, spikes=[*(SPIKES * 3)[:good], None]))["failed_spikes_pct"] == status


def test_a_quarter_with_samples_needs_two_spikes():
    blank = Row(analyte="A", type="blank", date=day(120))
    section = verification(0.5, extra=[blank], as_of=day(200).date())
    assert next(one.message for one in section.verdicts if one.key == "quarters") == "Too few in 2026 Q2."


@pytest.mark.parametrize(("every", "used"), [(7, 50), (2, 70)])
def test_the_recent_window_takes_six_months_or_fifty_blanks(every, used):
    assert verification(0.5, (), spread([None] * 70, "blank", every), blank_window="recent").value("blanks") == used


@pytest.mark.parametrize(("blank", "void"), [(0.1, False), (0.5, True)])
def test_a_new_instrument_needs_blanks_under_the_mdl(blank, void):
    own = spread([0.9, 1.1], "spike", instrument="GC-2") + spread([None, blank], "blank", instrument="GC-2")
    assert verification(0.5, extra=own, new_instrument="GC-2").void is void


def test_noise_follows_the_text_of_vph_appendix_7():
    # Table 7-1, with 8705 for its misprinted 87050. It prints s = 15994 and LOQ = 16, which used n for n - 1.
    areas = [32887, 54035, 10991, 19382, 9730, 37624, 8705]
    section = only("mdl-noise", [Row(analyte="A", area=float(area), slope=1e4) for area in areas])
    assert section.value("sd") == pytest.approx(15994 * math.sqrt(7 / 6), abs=1)
    assert [section.value("loq"), section.value("mdl")] == pytest.approx([17.28, 5.76], abs=0.005)


def test_noise_with_a_zero_slope():
    assert "slope" in reason(only("mdl-noise", [Row(analyte="A", area=float(i), slope=0.0) for i in range(7)]), "mdl")


def test_signal_to_noise_uses_the_lowest_standard():
    rows = [Row(analyte="A", concentration=x, signal_to_noise=y) for x, y in ((10, 999), (2, 38), (2, 42))]
    section = only("signal-to-noise", rows)
    assert (section.value("lod"), section.value("loq"), section.status) == (0.15, 0.5, "pass")
