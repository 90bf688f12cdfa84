from datetime import UTC, datetime

import pytest
from pytest import approx

from labreview.engine.records import Peak
from labreview.methods.library import builtin
from labreview.readers.exports import ExportedInjection
from labreview.readers.naming import Acquired, Namer, name_peaks
from tests.simulated import simulated_trace

LIGHT, HEAVY = "Unadjusted C5-C8 Aliphatics", "Unadjusted C9-C12 Aliphatics"
# Two peaks, a hump of 40,000 that is halved at 10 min, and the surrogate.
FID = simulated_trace([(3, 1000), (4, 2000), (10, 4e4, 1), (15, 3000)], minutes=20, noise=0.1)


def standard(kind, hour, nonane=10.1):
    times = (("n-Pentane", "FID", 3), ("n-Nonane", "FID", nonane), ("Naphthalene", "PID", 17))
    peaks = tuple(Peak(analyte=name, detector=detector, rt=rt, area=1) for name, detector, rt in times)
    return Acquired(type=kind, at=datetime(2026, 3, 2, hour, tzinfo=UTC), tabled=peaks)


def sample(standards, tabled=None, **exported):
    at, found = datetime(2026, 3, 2, 12, tzinfo=UTC), ExportedInjection(name="s", traces=(FID,), **exported)
    injections = {"s": Acquired(type="sample", at=at, tabled=tabled, exported=found)}
    named = name_peaks(injections | {str(n): each for n, each in enumerate(standards)}, Namer(builtin("vph")))["s"]
    return {peak.analyte: peak.area for peak in named.peaks}, " ".join(named.notes)


def listed(*areas):
    names = ("n-Pentane", None, "2,5-Dibromotoluene")
    return tuple(
        Peak(analyte=n, detector="FID", rt=rt, area=a) for n, rt, a in zip(names, (3, 4, 15), areas, strict=True)
    )


@pytest.mark.parametrize("given", ["peaks", "tabled"])
def test_a_vendors_list_gains_the_hump_in_its_own_units(given):
    areas, notes = sample([standard("ccv", 8)], area_source="vendor", **{given: listed(10, 20, 30)})
    assert (areas[LIGHT], areas[HEAVY]) == approx((230, 200), rel=0.01)
    assert f"{LIGHT} was integrated from the trace" in notes


def test_a_hump_that_cannot_be_measured_is_not_left_out_in_silence():
    areas, notes = sample([standard("ccv", 8)], area_source="vendor", peaks=listed(13, 47, 22))
    assert LIGHT not in areas
    assert f"{LIGHT} is the sum of the listed peaks, and is low if there is a hump" in notes


def test_markers_come_from_the_opening_check():
    others = [standard("calibration", 1, 9.1), standard("calibration", 2, 9.1), standard("ccv", 20, 9.1)]
    assert sample([standard("ccv", 8), *others])[0][LIGHT] == approx(23_000, rel=0.01)


def test_a_table_that_names_some_peaks_leaves_the_others_unnamed():
    peaks = (Peak(analyte="n-Pentane", detector="FID", rt=3, area=5), Peak(detector="FID", rt=10.1, area=7))
    assert "n-Nonane" not in sample([standard("ccv", 8)], tabled=peaks)[0]
    assert sample([standard("ccv", 8)], tabled=peaks[1:])[0]["n-Nonane"] == 7
