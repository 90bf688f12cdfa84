import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.engine.studies.helpers import only, points, reason, statuses

# Miller and Miller's fluorescence example: b = 1.93, a = 1.52, Sy/x = 0.4329, sb = 0.0409, sa = 0.2950.
FLUORESCENCE = points([0, 2, 4, 6, 8, 10, 12], [2.1, 5.0, 9.0, 12.6, 17.3, 21.0, 24.7])


def exact_fit(x, y, degree, power=0):
    """The normal equations, solved in fractions: coefficients and the weighted residual sum of squares."""
    data = [(Fraction(a), Fraction(b), 1 / Fraction(a) ** power) for a, b in zip(x, y, strict=True)]
    terms = range(degree + 1)
    rows = [
        [*(sum(w * a ** (i + j) for a, _, w in data) for j in terms), sum(w * b * a**i for a, b, w in data)]
        for i in terms
    ]
    for i in terms:
        rows[i] = [value / rows[i][i] for value in rows[i]]
        for k in terms:
            if k != i:
                rows[k] = [value - rows[k][i] * pivot for value, pivot in zip(rows[k], rows[i], strict=True)]
    solved = [row[-1] for row in rows]
    return solved, sum(w * (b - sum(c * a**i for i, c in enumerate(solved))) ** 2 for a, b, w in data)


@pytest.mark.parametrize(("weighting", "power"), [("none", 0), ("1/x", 1), ("1/x2", 2)])
@pytest.mark.parametrize(
    "x",
    [
        [1, 10, 100, 1e3, 1e4, 1e5, 5e5, 1e6],
        [1e5, 2e5, 3e5, 5e5, 7e5, 8e5, 9e5, 1e6],
        [9.3e5, 9.4e5, 9.5e5, 9.6e5, 9.7e5, 9.8e5, 9.9e5, 1e6],
        [1e-6, 2e-6, 5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4],
    ],
)
def test_a_badly_scaled_quadratic_keeps_nine_digits(x, weighting, power):
    errors = [1.011, 0.993, 1.004, 0.988, 1.007, 0.996, 1.009, 0.998]
    y = [(4e4 + 8.1e8 * a / x[-1] - 9e7 * (a / x[-1]) ** 2) * error for a, error in zip(x, errors, strict=True)]
    section = only("linearity", points(x, y), model="quadratic", weighting=weighting)
    coefficients, residual = exact_fit(x, y, 2, power)
    for key, exact in zip(("intercept", "slope", "quadratic"), coefficients, strict=True):
        assert section.value(key) == pytest.approx(float(exact), rel=1e-9, abs=0)
    assert section.value("residual_sd") == pytest.approx(math.sqrt(residual / 5), rel=1e-9, abs=0)
    line, bend = exact_fit(x, y, 1)[1], exact_fit(x, y, 2)[1]
    assert section.value("mandel_statistic") == pytest.approx(float((line - bend) / (bend / 5)), rel=1e-9, abs=0)


@given(st.lists(st.integers(-50, 50), min_size=6, max_size=6), st.integers(-6, 6))
def test_a_line_matches_exact_arithmetic_at_any_scale(noise, exponent):
    x = [level * 10.0**exponent for level in (1, 2, 5, 10, 20, 50)]
    y = [3000.5 + 1000 * level + error for level, error in zip((1, 2, 5, 10, 20, 50), noise, strict=True)]
    (intercept, slope), _ = exact_fit(x, y, 1)
    section = only("linearity", points(x, y))
    assert [section.value("intercept"), section.value("slope")] == pytest.approx([intercept, slope], rel=1e-9, abs=0)


def test_a_textbook_line_with_a_zero_standard():
    section = only("linearity", FLUORESCENCE, unknown=(13.5,))
    assert section.value("residual_sd") == pytest.approx(0.4329, abs=1e-4)
    assert section.value("slope_se") == pytest.approx(0.0409, abs=1e-4)
    assert section.value("intercept_se") == pytest.approx(0.2950, abs=1e-4)
    assert section.value("slope_high") - section.value("slope") == pytest.approx(2.571 * 0.0409, abs=2e-4)
    assert section.value("method_cv_pct") == pytest.approx(100 * 0.4329 / 1.9304 / 6, abs=1e-3)
    assert section.details["unknown"] == pytest.approx({"concentration": 6.21, "standard_uncertainty": 0.24}, abs=0.005)
    assert section.details["rikilt_pct"][0] is None and section.details["standardized_area_pct"][0] is None


def test_more_readings_narrow_an_unknown():
    section = only("linearity", FLUORESCENCE, unknown=(13.4, 13.5, 13.6, 13.5))
    assert section.details["unknown"]["standard_uncertainty"] == pytest.approx(0.14, abs=0.005)


def test_lack_of_fit_by_hand():
    # The means 10, 22, 30 miss their line by -2/3, 4/3, -2/3: SS 16/3 on 1 df. Pure error is 6 on 3 df.
    section = only("linearity", points([1, 1, 2, 2, 3, 3], [9, 11, 21, 23, 29, 31]))
    assert section.value("lack_of_fit_f") == pytest.approx(8 / 3)
    assert section.value("lack_of_fit_p") == pytest.approx(0.2010, abs=1e-4)
    assert statuses(section)["lack_of_fit_p"] == "pass"


def test_a_bent_calibration_fails_mandel_and_lack_of_fit():
    x = [1, 1, 2, 2, 4, 4, 6, 6, 8, 8]
    section = only("linearity", points(x, [100 * a - 3 * a * a + (-1) ** i for i, a in enumerate(x)]))
    assert (statuses(section)["mandel_statistic"], statuses(section)["lack_of_fit_p"]) == ("fail", "fail")


def test_the_range_left_without_offenders_is_proposed():
    section = only("linearity", points([1, 2, 5, 10, 20, 50], [150, 202, 498, 1003, 1995, 5004]))
    assert statuses(section)["standardized_area"] == "fail"
    assert (section.value("range_low"), section.value("range_high")) == (2, 50)


def test_an_excluded_standard_keeps_its_place_and_counts_for_nothing():
    rows = points([1, 2, 3, 4], [10, 999, 31, 39])
    rows[1] = replace(rows[1], excluded="vial leaked")
    section = only("linearity", rows)
    assert section.value("slope") == pytest.approx(float(exact_fit([1, 3, 4], [10, 31, 39], 1)[0][1]))
    assert [value is None for value in section.details["rikilt_pct"]] == [False, True, False, False]
    assert section.tables[0].rows[1][-1] == "Excluded: vial leaked"


def test_a_line_through_zero_has_one_parameter():
    # b = 143/14, and SSres = Σy² - 143²/14 = 1461 - 1460.642857.
    section = only("linearity", points([1, 2, 3], [10, 20, 31]), model="linear_origin")
    assert section.value("lod") == pytest.approx(3 * math.sqrt((1461 - 143**2 / 14) / 2) / (143 / 14))


@pytest.mark.parametrize(
    ("x", "y", "options", "key", "words"),
    [
        ([1], [5], {}, "slope", "2 or more different concentrations"),
        ([2, 2, 2], [5, 6, 7], {}, "slope", "2 or more different concentrations"),
        ([1, 2], [5, 9], {}, "lod", "needs 3 standards"),
        ([1, 2, 3], [5, 9, 14], {}, "mandel_statistic", "needs 4 standards"),
        ([1, 2, 3, 4, 5], [7, 7, 7, 7, 7], {}, "r_squared", "identical"),
        ([1, 2, 3, 4, 5], [7, 7, 7, 7, 7], {}, "lod", "slope is zero"),
        ([1, 2, 3, 4, 5], [1, 2, 3, 2, 1], {}, "lod", "slope is zero"),
        ([1, 2, 3, 4, 5], [9, 8, 6, 4, 1], {}, "lod", "slope is negative"),
        ([0.1, 0.2, 0.3, 0.4, 0.5], [0.3, 0.6, 0.9, 1.2, 1.5], {}, "mandel_statistic", "exactly"),
        ([0, 1, 2, 3], [0, 9, 21, 30], {"weighting": "1/x"}, "slope", "zero concentration"),
        ([1, 2, 3, 4], [9, 21, 30, 41], {"weighting": "1/x"}, "lod", "unweighted straight line"),
        ([1, 2, 3, 4], [9, 21, 30, 41], {"model": "quadratic"}, "loq", "unweighted straight line"),
        ([1, 2, 3, 4], [9, 21, 30, 41], {}, "lack_of_fit_p", "replicates"),
    ],
)
def test_a_figure_that_cannot_be_had_gives_its_reason(x, y, options, key, words):
    assert words in reason(only("linearity", points(x, y), **options), key)


def test_tests_that_need_no_curve_are_given_where_the_model_has_none():
    # The line leaves SS 2.8, of which the quadratic takes 1: F = 1 / 1.8.
    section = only("linearity", points([0, 1, 2, 3], [0, 11, 20, 33]), weighting="1/x")
    assert section.value("slope") is None
    assert section.value("mandel_statistic") == pytest.approx(1 / 1.8)
    assert section.details["rikilt_pct"] == pytest.approx([None, 103.125, 93.75, 103.125])


def test_an_exact_line_still_has_mandels_critical_value():
    section = only("linearity", points([1, 2, 3, 4, 5], [2, 4, 6, 8, 10]))
    assert section.value("mandel_critical") == pytest.approx(18.51, abs=0.005)


def test_a_cubic_that_turns_has_coefficients_and_reads_nothing():
    x = [1, 2, 3, 4, 5]
    section = only("linearity", points(x, [a**3 - 9 * a * a + 24 * a for a in x]), model="cubic", unknown=(18.0,))
    assert [section.value(key) for key in ("slope", "quadratic", "cubic")] == pytest.approx([24, -9, 1])
    assert "does not rise" in reason(section, "unknown_concentration") and section.status == "fail"
