from fractions import Fraction

import numpy as np
import pytest

from labreview.chemistry.curves import CurveError, fit, rse_pct

X = [0.5, 2, 10, 40, 80, 160]
Y = [610, 2150, 10_900, 41_000, 78_500, 149_000]


def exact_fit(x, y, degree):
    """The normal equations in rational arithmetic."""
    x, y, size = list(map(Fraction, x)), list(map(Fraction, y)), degree + 1
    rows = [
        [sum(v ** (i + j) for v in x) for j in range(size)] + [sum(v**i * w for v, w in zip(x, y, strict=True))]
        for i in range(size)
    ]
    for i in range(size):
        rows[i] = [value / rows[i][i] for value in rows[i]]
        rows = [row if row is rows[i] else [a - row[i] * b for a, b in zip(row, rows[i], strict=True)] for row in rows]
    return [float(row[-1]) for row in rows]


def terms(curve):
    return [curve.intercept, curve.slope, curve.quadratic, curve.cubic][: curve.parameters]


@pytest.mark.parametrize(("weighting", "power"), [("none", 0), ("1/x", 1), ("1/x2", 2)])
@pytest.mark.parametrize(("model", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
def test_regressions_agree_with_numpy(model, degree, weighting, power):
    x, y = np.array(X), np.array(Y)
    weights = 1 / x**power
    expected = np.polynomial.polynomial.polyfit(x, y, degree, w=np.sqrt(weights))
    residual = np.sum(weights * (y - np.polynomial.polynomial.polyval(x, expected)) ** 2)
    curve = fit(X, Y, model, weighting)
    assert terms(curve) == pytest.approx(expected, rel=1e-9)
    assert curve.r_squared == pytest.approx(1 - residual / np.sum(weights * (y - np.average(y, weights=weights)) ** 2))
    for level in (0.01, *X, 200):
        assert curve.concentration(curve.response(level)) == pytest.approx(level, rel=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("model", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
def test_nine_digits_on_badly_scaled_data(model, degree, scale):
    x, y = [value * scale for value in X], [value * 1e7 for value in Y]
    assert terms(fit(x, y, model)) == pytest.approx(exact_fit(x, y, degree), rel=1e-10, abs=0)


def test_a_line_through_zero_has_both_r_squared():
    curve = fit([1, 2, 3], [3, 4, 5], "linear_origin")  # slope 26/14, leaving 50 - 26²/14 = 12/7
    assert (curve.slope, curve.r_squared, curve.r_squared_uncentred) == pytest.approx((13 / 7, 1 - 6 / 7, 1 - 12 / 350))


def test_response_factors():
    assert fit([1, 2, 4], [9, 20, 44], "lowest_standard").slope == 9
    curve = fit([0, 1, 2, 4], [1, 9, 20, 44], "average")
    assert (curve.slope, curve.rsd_pct, curve.rse_pct) == pytest.approx((10, 10, 10))


def test_the_published_relative_standard_error():
    assert round(rse_pct([0.05, 0.5, 2.5, 5, 10], [0.0582, 0.4396, 2.304, 4.876, 10.34], 2), 2) == 12.83


def test_a_parabola_is_read_on_its_rising_branch():
    curve = fit([1, 2, 3, 4], [9, 16, 21, 24], "quadratic")  # 10 x - x²
    assert (curve.concentration(21), curve.concentration(26), curve.rises) == (pytest.approx(3), None, True)
    assert not fit([1, 4, 6, 7], [9, 24, 24, 21], "quadratic").rises
    assert fit([2, 3, 4, 5], [0, 3, 8, 15], "quadratic").concentration(8) == pytest.approx(4)  # x² - 2 x


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 1], [1, 2], "linear"), "2 or more different"),
        (([], [], "average"), "1 or more"),
        (([0, 1, 2], [0, 1, 2], "linear", "1/x"), "zero concentration"),
        (([-1, 1], [1, 2]), "negative"),
        (([1, 2], [1, float("nan")]), "not a number"),
        (([1, 2], [1]), "2 concentrations and 1 responses"),
        (([1, 2], [1, 2], "spline"), "no model"),
        (([1, 2], [1, 2], "linear", "1/y"), "no weighting"),
        (([1, 2], [1, 2], "average", "1/x"), "takes no weighting"),
        (([1, 2, 3, 4, 5], [1, 5, 2, 1, 6], "cubic"), "does not rise"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(CurveError, match=words):
        fit(*arguments)
