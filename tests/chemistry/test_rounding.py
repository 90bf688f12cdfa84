import pytest

from labreview.chemistry.rounding import compare, plain, significant, within


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.069, "0.0690"),
        (2.675, "2.68"),
        (2.665, "2.66"),
        (1245, "1240"),
        (9.996, "10.0"),
        (999.5, "1000"),
        (1.234e-7, "0.000000123"),
        (1.235e9, "1240000000"),
        (-0.5, "-0.500"),
        (0, "0"),
    ],
)
def test_three_figures_half_to_even_without_an_exponent(value, text):
    assert significant(value) == text


def test_figures_in_sentences():
    assert [plain(value) for value in (25.0, 0.000012345678, 123456.7, -0.0)] == ["25", "0.00001235", "123457", "0"]


def test_limits_are_met_at_nine_digits():
    assert [compare(value, 0.3) for value in (0.299999999, 0.1 + 0.2, 0.3000000004, 0.300000001)] == [-1, 0, 0, 1]
    assert within(0.1 + 0.2, high=0.3)
    assert not within(0.7 - 0.4, high=0.3, strict=True)
