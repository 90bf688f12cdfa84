"""The traces are made of bells whose areas are known."""

import dataclasses

import pytest
from msgspec.structs import replace
from pytest import approx

from labreview.engine.records import Baseline, Peak
from labreview.methods.definition import Integration
from labreview.methods.library import builtin
from labreview.peaks import editing
from labreview.peaks.identification import identify
from labreview.peaks.reintegration import Chromatogram, IntegrationError
from labreview.readers.exports import ExportedInjection
from tests.simulated import simulated_scans, simulated_trace

GASES = builtin("dissolved-gases")
TIMES = {("Methane", "FID"): 1, ("Ethene", "FID"): 2, ("Ethane", "FID"): 2.3}
TRACE = simulated_trace([(1, 6000), (1.1, 6000), (2, 3000), (2.3, 1200)], noise=0.05)


def integrated(method=GASES, trace=TRACE, times=TIMES):
    peaks = identify(ExportedInjection(name="1", traces=(trace,)), method, times, type="sample").peaks
    return Chromatogram(method=method, peaks=peaks, area_source="labreview", traces=[trace], expected=times)


def after(data, change):
    return dataclasses.replace(data, peaks=change.peaks)


def areas(peaks):
    return {peak.analyte: peak.area for peak in peaks if peak.analyte}


def test_a_methods_settings_leave_out_small_peaks_and_ignored_times():
    method = replace(GASES, integration=Integration(smallest_area=2000, ignore=((1.05, 1.5),)))
    assert [(peak.analyte, round(peak.rt, 1)) for peak in integrated(method).peaks] == [("Methane", 1), ("Ethene", 2)]


def test_a_method_may_ask_for_valley_to_valley():
    valley = integrated(replace(GASES, integration=Integration(baseline="valley")))
    assert areas(integrated().peaks)["Methane"] == approx(6000, rel=0.005)
    assert areas(valley.peaks)["Methane"] < 5500


def test_a_split_shares_the_area_and_the_name_goes_with_the_chosen_part():
    change = editing.split(integrated(), 2, 2.02, keep="second")  # one standard deviation after the apex
    assert (change.after.area, change.others[0][1].area) == approx((0.1587 * 3000, 0.8413 * 3000), rel=0.01)
    assert (change.after.analyte, change.others[0][1].analyte, change.after.manual) == ("Ethene", None, True)
    assert editing.split(integrated(), 2, 2.02).after.area == approx(0.8413 * 3000, rel=0.01)


def test_a_vendors_peak_is_split_in_its_own_unit():
    peaks = (Peak(analyte="Ethene", rt=2, area=77),)
    data = Chromatogram(method=GASES, peaks=peaks, area_source="vendor", traces=[TRACE])
    assert [peak.area for peak in editing.split(data, 0, 2).peaks] == approx([38.5, 38.5], rel=0.01)


def test_a_join_takes_in_the_neighbour_whichever_of_the_two_is_chosen():
    for index, side in ((0, "next"), (1, "previous")):
        change = editing.joined(integrated(), index, side)
        assert (change.after.analyte, change.after.area) == ("Methane", approx(12000, rel=0.005))
        assert (len(change.peaks), change.absorbed) == (3, ())
    assert editing.joined(integrated(), 2).absorbed == ("Ethane",)


def test_the_parts_of_an_ions_peak_can_be_joined_again():
    scans, method = simulated_scans([(2, {78: 5e4, 77: 1e4, 62: 9e4})]), builtin("purgeable-voc")
    signals = {"traces": (scans.total(),), "scans": (scans,)}
    peaks = identify(ExportedInjection(name="1", **signals), method, {("Benzene", "MS"): 2}, type="sample").peaks
    data = Chromatogram(method=method, peaks=peaks, area_source="labreview", **signals)
    halves = editing.split(data, 0, 2.001)
    assert dict(halves.after.ions)[77] / dict(halves.after.ions)[78] == approx(0.2, rel=0.02)
    assert [peak.area for peak in editing.joined(after(data, halves), 0).peaks] == approx([5e4], rel=0.005)


@pytest.mark.parametrize(
    ("line", "warnings"),
    [
        ((1.9, 2.1), []),
        ((2.2, 2.4), ["outside the window of Ethene: 2.000 ± 0.1", "nearer to the time of Ethane", "take in the peak"]),
        ((1.9, 2.29), ["reach into the peak of Ethane"]),
    ],
)
def test_a_neighbours_peak_is_not_taken_without_a_word(line, warnings):
    baseline = Baseline(start=line[0], end=line[1], start_level=100, end_level=100)
    said = integrated().reintegrated("Ethene", "FID", baseline).warnings
    assert len(said) == len(warnings)
    assert all(words in warning for words, warning in zip(warnings, said, strict=True))


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: editing.split(data, 0, 1.01),
        lambda data: editing.joined(data, 0),
        lambda data: editing.deleted(data, 0),
        lambda data: editing.deleted(data, 1),
        lambda data: data.named(1, "Methane"),
        lambda data: data.reintegrated("Methane", "FID", Baseline(start=0.8, end=1.4)),
    ],
)
def test_any_edit_is_reverted_exactly_and_a_later_one_elsewhere_stays(edit):
    data = integrated()
    edited = after(data, edit(data))
    assert editing.reverted(edited, data.peaks, edited.peaks).peaks == data.peaks
    later = after(edited, edited.reintegrated("Ethane", "FID", Baseline(start=2.2, end=2.4)))
    back = editing.reverted(later, data.peaks, edited.peaks).peaks
    assert (back[:3], back[3].manual) == (data.peaks[:3], True)


def test_an_edit_is_not_reverted_from_under_a_later_one():
    data = integrated()
    for index in (0, 1):
        edited = after(data, editing.deleted(data, index))
        later = after(edited, edited.reintegrated("Methane", "FID", Baseline(start=0.8, end=1.4)))
        with pytest.raises(IntegrationError, match=r"Methane has .* since\. Revert"):
            editing.reverted(later, data.peaks, edited.peaks)


def test_a_range_follows_its_surrogate():
    trace = simulated_trace([(10, 4e4, 1), (10.5, 3000)], minutes=20, noise=0.05)
    name = "Unadjusted C9-C12 Aliphatics"
    surrogate = Peak(analyte="2,5-Dibromotoluene", detector="FID", rt=10.5, area=1000)
    hump = Peak(analyte=name, detector="FID", area=22_000, baseline=Baseline(start=10, end=16))
    data = Chromatogram(method=builtin("vph"), peaks=(surrogate, hump), area_source="labreview", traces=[trace])
    edited = after(data, data.reintegrated(surrogate.analyte, "FID", Baseline(start=10.42, end=10.58)))
    assert areas(edited.peaks)[name] == approx(20_000, rel=0.005)
    assert areas(editing.reverted(edited, data.peaks, edited.peaks).peaks) == approx(areas(data.peaks))
    assert areas(editing.with_hand_work(edited, data.peaks)) == approx(areas(edited.peaks))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda data: editing.split(data, 0, 3), "Split it between"),
        (lambda data: editing.split(data, 9, 1), "no peak 9"),
        (lambda data: editing.joined(data, 0, "previous"), "No peak comes before"),
        (lambda data: editing.deleted(after(data, editing.deleted(data, 3)), 3), "no peak 3"),
    ],
)
def test_refusals(edit, cause):
    with pytest.raises(IntegrationError, match=cause):
        edit(integrated())


def test_a_vendors_report_gains_ions_and_clipping_from_the_scans():
    scans = simulated_scans([(1, {78: 5e4, 77: 1e4}), (3, {91: 9e6, 92: 6e6})])
    scans = dataclasses.replace(scans, abundances=scans.abundances.clip(max=1.5e6))
    listed = Peak(analyte="Benzene", detector="MS", rt=1, area=7), Peak(analyte="Toluene", detector="MS", rt=3, area=9)
    report = ExportedInjection(name="1", peaks=listed, area_source="vendor", traces=(scans.total(),), scans=(scans,))
    benzene, toluene = identify(report, builtin("purgeable-voc"), {}, type="sample").peaks
    assert (benzene.area, benzene.clipped, toluene.area, toluene.clipped) == (7, False, 9, True)
    assert dict(benzene.ions) == approx({77: 1e4, 78: 5e4}, rel=0.01)
