import numpy as np
import pytest

from labreview.chemistry.peak_shape import measure_peak
from labreview.chemistry.replicates import NotApplicableError
from labreview.chemistry.traces import Trace
from labreview.engine.studies.inputs import Row
from tests.engine.studies.helpers import day, only, reason, sections, statuses

TIMES = np.arange(3, 7, 0.001)


def gaussian(centre, front, back):
    return 1000 * np.exp(-0.5 * ((TIMES - centre) / np.where(centre > TIMES, front, back)) ** 2)


def test_a_tailing_peak_on_a_raised_noisy_baseline():
    ripple = 0.5 * (-1) ** np.arange(len(TIMES))
    shape = measure_peak(Trace("FID", TIMES, 200 + ripple + gaussian(5, 0.02, 0.03)), 5.01)
    assert shape.half_width == pytest.approx(2.3548 * 0.025, rel=0.005)
    assert shape.width == pytest.approx(4 * 0.025, rel=0.005)
    assert shape.back / shape.front == pytest.approx(1.5, rel=0.01)
    assert shape.signal_to_noise == pytest.approx(2000, rel=0.005)


def test_a_neighbour_hides_the_width_at_a_tenth():
    shape = measure_peak(Trace("FID", TIMES, gaussian(5, 0.02, 0.02) + gaussian(5.08, 0.02, 0.02)), 4.99)
    assert shape.front and shape.back is None


@pytest.mark.parametrize("rt", [4, 20])
def test_no_peak(rt):
    with pytest.raises(NotApplicableError):
        measure_peak(Trace("FID", TIMES, np.zeros(len(TIMES))), rt)


def test_column_figures_by_hand():
    rows = [
        Row(analyte="B", rt=6.0, width=0.3, half_width=0.1, front=0.1, back=0.12),
        Row(analyte="A", rt=5.0, width=0.2),
    ]
    first, second = sections("selectivity", rows, dead_time=1.0, column_length=30.0)
    keys = ("retention_factor", "selectivity_factor", "resolution", "plates", "plate_height", "asymmetry")
    assert [second.value(key) for key in keys] == pytest.approx([5, 1.25, 4, 19944, 30000 / 19944, 1.2])
    assert "first peak" in reason(first, "resolution")


def test_the_thesis_pair_coelutes_and_an_ion_tells_indane_apart():
    table = [("Indane", 12.08, "117.1 91.1"), ("1,4-DEB", 12.088, "119 105 134"), ("1,3-DM-5-EB", 12.107, "119 134 91")]
    found = sections("selectivity", [Row(analyte=name, rt=rt, ions=ions) for name, rt, ions in table])
    assert [section.details["coelutes_with"] for section in found] == [[], ["1,3-DM-5-EB"], ["1,4-DEB"]]


@pytest.mark.parametrize(("area", "status"), [(None, "pass"), (99.0, "pass"), (100.0, "fail")])
def test_blanks_must_be_clear(area, status):
    rows = [Row(analyte="A", rt=5.0, area=1000.0), Row(analyte="A", type="blank", area=area)]
    assert statuses(only("selectivity", rows))["blank_pct"] == status


def injections(analyte, times, days=1.5):
    return [Row(analyte=analyte, rt=rt, date=day(i * days)) for i, rt in enumerate(times)]


def test_a_window_of_zero_borrows_from_the_nearest():
    rows = injections("far", [1.0, 1.1, 1.2]) + injections("near", [5.0, 5.01, 5.02]) + injections("still", [5.5] * 3)
    far, near, still = sections("retention-windows", rows)
    assert [one.value("half_width") for one in (far, near, still)] == pytest.approx([0.3, 0.03, 0.03])
    assert (near.status, still.details["borrowed_from"]) == ("pass", "near")


def test_windows_from_too_little():
    assert statuses(only("retention-windows", injections("A", [5.0, 5.1, 5.2], days=1)))["hours"] == "warn"
    assert "needs 3" in reason(only("retention-windows", injections("A", [5.0, 5.1])), "half_width")
    assert "no neighbour" in reason(only("retention-windows", injections("A", [5.0] * 3)), "half_width")


@pytest.mark.parametrize(("second", "status"), [(90.0, "pass"), (90.1, "fail")])
def test_columns_are_equivalent_up_to_an_rpd_of_25(second, status):
    rows = [Row(analyte="A", column="required", result=70.0), Row(analyte="A", column="other", result=second)]
    assert only("column-equivalence", rows).status == status
