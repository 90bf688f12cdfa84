"""The 15 calibrations of Karmacharya (2015), against the statistics that the thesis prints."""

from decimal import Decimal

import pytest

from labreview.engine.studies.inputs import Row
from tests.engine.studies.helpers import sections, statuses, thesis_table

FITS = {row["analyte"]: row for row in thesis_table("published-fits")}
# Three printed figures are one off in their last digit. These are NumPy's, from the printed areas.
FITS["1,3-dimethyl-4-ethylbenzene"].update(residual_sd="3604.9", mandel_statistic="0.03426")
FITS["1,2-dimethyl-3-ethylbenzene"].update(mandel_statistic="0.2426")
each_analyte = pytest.mark.parametrize("analyte", FITS)


@pytest.fixture(scope="module")
def found():
    rows = [
        Row(analyte=row["analyte"], concentration=float(row["concentration"]), area=float(row["area"]))
        for row in thesis_table("calibration-points")
    ]
    return {section.analyte: section for section in sections("linearity", rows)}


def printed(text, places=None):
    """Equal once rounded to the digit printed."""
    places = -Decimal(text).as_tuple().exponent if places is None else places
    return pytest.approx(float(text), abs=0.5001 * 10**-places)


def published(analyte, column):
    return [float(row[column]) for row in thesis_table("published-points") if row["analyte"] == analyte]


def test_all_fifteen_are_there(found):
    assert list(found) == list(FITS) and len(found) == 15


@each_analyte
def test_the_fit_is_as_printed(found, analyte):
    section, fit = found[analyte], FITS[analyte]
    assert section.value("n") == int(fit["n"])
    for key in ("slope", "intercept"):
        assert section.value(key) == pytest.approx(float(fit[key]), rel=1e-5, abs=0.05)
    assert section.value("r") == printed(fit["r"], 4)
    assert section.value("residual_sd") == printed(fit["residual_sd"])
    assert section.value("lod") == printed(fit["lod"], 3)
    assert section.value("loq") == printed(fit["loq"], 3)
    assert section.value("mandel_critical") == printed(fit["mandel_critical"])


@each_analyte
def test_mandel_is_as_printed_but_for_the_impossible_negative(found, analyte):
    expected = FITS[analyte]["mandel_statistic"]
    if analyte == "4-isopropyltoluene":
        assert expected == "-3.999"
        expected = "0.239"
    assert found[analyte].value("mandel_statistic") == printed(expected)
    assert statuses(found[analyte])["mandel_statistic"] == "pass"


@each_analyte
def test_rikilt_is_as_printed_but_for_3_ethyltoluene(found, analyte):
    ours, theirs = found[analyte].details["rikilt_pct"], published(analyte, "rikilt_pct")
    if analyte == "3-ethyltoluene":
        # By its definition the test averages 100. The printed figures do not.
        assert sum(ours) / len(ours) == pytest.approx(100) and sum(theirs) / len(theirs) > 100.5
        assert all(0 < high - right < 1.25 for right, high in zip(ours, theirs, strict=True))
        assert ours[0] == pytest.approx(94.18, abs=0.005)
    else:
        assert ours == pytest.approx(theirs, abs=0.5001)


@each_analyte
def test_annex_iv_prints_the_reciprocal_of_the_standardized_area(found, analyte):
    ours, annex = found[analyte].details["standardized_area_pct"], published(analyte, "annex_normalized_pct")
    if analyte == "4-isopropyltoluene":
        # Found over fitted is 0.995 at the third standard. The annex takes the fourth, where it is 0.966.
        assert (ours[2], annex[3]) == (100, 100)
        ours = [100 * value / ours[3] for value in ours]
    assert [10000 / value for value in ours] == pytest.approx(annex, abs=0.1)


def test_the_standardized_area_follows_the_formula(found):
    assert found["MTBE"].details["standardized_area_pct"][0] == pytest.approx(106.1, abs=0.05)


def test_the_two_that_the_thesis_finds_outside_85_to_115_fail(found):
    failing = [name for name, section in found.items() if statuses(section)["standardized_area"] == "fail"]
    assert failing == ["4-ethyltoluene", "1,3-diethylbenzene"]
