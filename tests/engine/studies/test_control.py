import pytest

from labreview.chemistry.control import ControlLimits, broken_rules
from tests.engine.studies.helpers import only, reason, results

LIMITS = ControlLimits(mean=0, sd=1)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("values", "rules"),
    [
        ([3], []),
        ([3.01], ["beyond_3sd"]),
        ([2.1, 0, 2.1], ["two_of_three"]),
        ([2.1, 0, 0, 2.1], []),
        ([-2.1, 2.1], []),
        ([2.1, 2.1, 0], []),
        ([0.5] * 8, []),
        ([0.5] * 9, ["nine_on_a_side"]),
        ([0.5] * 4 + [0] + [0.5] * 4, []),
        ([-1, -0.5, 0, 0.5, 1], []),
        ([-1, -0.5, 0, 0.5, 1, 1.5], ["trend"]),
        ([-1, -0.5, 0, 0, 1, 1.5], []),
    ],
)
def test_run_rules(values, rules, side):
    assert broken_rules([side * value for value in values], LIMITS) == rules


def test_a_low_blank_is_no_signal():
    assert broken_rules([-5] * 9, LIMITS, high_only=True) == []


def test_later_points_do_not_move_the_limits():
    section = only("control-chart", results([99, 99, 99, 100, 101, 101, 101, 100.5, 150]), baseline_points=7)
    assert [section.value(key) for key in ("lower_control", "upper_warning", "signals")] == [97, 102, 1]
    assert section.tables[0].rows == [[9, 150, "beyond 3 SD"]]


def test_a_flat_baseline_has_no_limits():
    assert "identical" in reason(only("control-chart", results([5.0] * 25)), "upper_control")
