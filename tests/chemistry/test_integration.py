"""Expected values are those of the Gaussian and exponential shapes that the traces are made of."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from labreview.chemistry import spectra
from labreview.chemistry.integration import find_peaks, integrate, integrate_range, peak_at, well_resolved
from labreview.chemistry.traces import Trace
from tests.simulated import bell, simulated_scans, simulated_trace, tailing_trace


@given(st.floats(0.01, 0.08), st.floats(-30, 30), st.integers(0, 999))
def test_a_lone_peak_on_a_noisy_drifting_baseline(sigma, drift, seed):
    (peak,) = find_peaks(simulated_trace([(2.5, 2e5 * sigma, sigma)], noise=1, drift=drift, seed=seed))
    assert peak.area == approx(2e5 * sigma, rel=0.01)
    assert peak.rt == approx(2.5, abs=sigma / 5)
    assert peak.width == approx(2.3548 * sigma, rel=0.02)
    assert peak.signal_to_noise == approx(2e5 / (60 * 2.5066) / 3, rel=0.2)


@given(st.integers(0, 999))
def test_noise_alone_holds_no_peak(seed):
    assert find_peaks(simulated_trace([], noise=3, drift=5, seed=seed)) == []


def test_a_flat_line_holds_no_peak():
    assert find_peaks(simulated_trace([])) == []


def test_a_faint_peak_is_found_beside_a_huge_one():
    faint, _ = find_peaks(simulated_trace([(1, 60), (3, 1e7)], noise=1))
    assert faint.area == approx(60, rel=0.15)


def test_a_tail_is_followed_to_its_end():
    plain = simulated_trace([(1, 5e4)], level=0)
    decay = np.exp(-np.arange(1200) / 48)  # a time constant of four times the peak's sigma
    tailed = np.convolve(plain.values, decay / decay.sum())[: len(plain.times)]
    (peak,) = find_peaks(Trace("FID", plain.times, tailed + simulated_trace([], noise=0.5).values))
    assert peak.area == approx(5e4, rel=0.01)
    assert peak.asymmetry > 3


def test_resolution_and_valley_of_a_pair():
    first, second = find_peaks(simulated_trace([(2, 1e4), (2.12, 1e4)], noise=0.1))
    assert (first.resolution, first.asymmetry) == (None, approx(1, abs=0.1))
    assert second.resolution == approx(0.12 / (4 * 0.02), rel=0.03)
    assert second.valley_pct == approx(100 * 2 * np.exp(-4.5), rel=0.05)


def test_fused_peaks_share_a_baseline_and_are_parted_by_a_perpendicular():
    peaks = find_peaks(simulated_trace([(2, 1e4), (2.08, 1e4), (2.16, 1e4)], noise=0.1, drift=20))
    assert [peak.area for peak in peaks] == approx([1e4] * 3, rel=0.02)
    assert (peaks[0].end, peaks[0].end_level) == (peaks[1].start, peaks[1].start_level)
    assert (peaks[0].end, peaks[0].end_level) == approx((2.04, 100 + 20 * 2.04), rel=0.01)


@pytest.mark.parametrize("resolution", [1, 1.25, 2])
@pytest.mark.parametrize("areas", [(2e3, 2e4), (2e4, 2e4), (1e4, 2e3), (2e4, 2e3)])
def test_each_of_a_tailing_pair_gets_its_own_area(resolution, areas):
    peaks = find_peaks(tailing_trace(zip((2, 2 + resolution * 0.08), areas, strict=True), tail=0.012))
    assert [peak.area for peak in peaks] == approx(areas, rel=0.06)


def test_a_shoulder_without_a_valley_is_parted():
    trace = simulated_trace([(2, 2e4), (2.058, 4e3)], noise=0.2)
    assert (np.diff(trace.between(2.01, 2.12).values) < 0).all()
    main, shoulder = find_peaks(trace)
    assert (main.area, shoulder.area) == approx((2e4, 4e3), rel=0.05)
    assert shoulder.rt == approx(2.058, abs=0.015)


@given(st.integers(0, 999), st.floats(0.005, 0.06))
def test_a_tail_is_no_shoulder(seed, tail):
    assert len(find_peaks(tailing_trace([(2, 1e5)], tail=tail, seed=seed))) == 1


def test_a_small_peak_on_a_large_ones_tail_is_skimmed():
    solvent = tailing_trace([(1, 2e6)], tail=0.15)
    trace = Trace("FID", solvent.times, solvent.values + bell(solvent.times, 1.6, 1e4, 0.012))
    parent, rider = find_peaks(trace)
    assert (parent.area, rider.area) == approx((2e6, 1e4), rel=0.1)
    assert (parent.end > rider.end, parent.skimmed) == (True, rider.area)


def test_a_dip_does_not_pull_the_baseline_down():
    peaks = find_peaks(simulated_trace([(1.85, -3000), (2, 5000), (2.09, 5000)], noise=0.3))
    assert [peak.area for peak in peaks if peak.area > 100] == approx([5000, 5000], rel=0.03)


@pytest.mark.parametrize("horns", [False, True])
@pytest.mark.parametrize("ceiling", [0.3, 0.8])
def test_a_top_at_the_ceiling_is_one_clipped_peak(ceiling, horns):
    trace = simulated_trace([(2, 1e5, 0.04), (3, 1e4)], noise=0.1)
    top = ceiling * trace.values.max()
    values = np.where(trace.values > top, (0.88 if horns else 1) * top, trace.values)
    cut, whole = find_peaks(Trace("FID", trace.times, values))
    assert (cut.clipped, whole.clipped, cut.rt) == (True, False, approx(2, abs=0.003))
    assert cut.area == approx((values - 100)[trace.times < 2.5].sum() / 10, rel=0.01)


@pytest.mark.parametrize("gap", [0, 0.03, 0.04, 0.05, 0.06])
@pytest.mark.parametrize("hertz", [2, 10])
def test_two_equal_peaks_are_not_taken_for_horns(gap, hertz):
    peaks = find_peaks(simulated_trace([(2, 1e5), (2 + gap, 1e5)], noise=0.5, hertz=hertz))
    assert peaks
    assert not any(peak.clipped for peak in peaks)


def test_fused_peaks_may_be_parted_valley_to_valley():
    peaks = first, second = find_peaks(simulated_trace([(2, 1e4), (2.08, 1e4)], noise=0.1), baseline="valley")
    valley = 2 * np.exp(-2) * 1e4 / (60 * 0.02 * 2.5066)
    assert second.valley_pct == approx(27, abs=1)
    assert (first.end, second.start) == approx((2.04, 2.04), abs=0.005)
    assert first.end_level == approx(100 + valley, rel=0.05)
    assert well_resolved(peaks) == []


def test_a_ragged_saturated_top_is_one_peak():
    trace = simulated_trace([(2, 1e5)], noise=0.1)
    ragged = np.minimum(trace.values, 20000 + 300 * np.sin(np.arange(len(trace.times))))
    (peak,) = find_peaks(Trace("FID", trace.times, ragged))
    assert peak.area == approx((ragged - 100).sum() / 10, rel=0.01)


def test_a_target_on_a_hump_leaves_the_hump_out():
    trace = simulated_trace([(10, 2e5, 2), (10.2, 5000)], minutes=20, noise=0.5)
    assert peak_at(find_peaks(trace), 10.2).area == approx(5000, rel=0.02)


def test_a_range_takes_the_hump_in_and_ignores_a_dip():
    trace = simulated_trace([(1, -300), (10, 2e5, 2), (8, 5000), (16, 7000)], minutes=25, noise=0.5, drift=2)
    assert integrate_range(trace, 6, 10).area == approx(2e5 * 0.47725 + 5000, rel=0.005)


def test_manual_integration_between_two_times():
    trace = simulated_trace([(2, 1000)], drift=40)
    assert integrate(trace, 1.8003, 2.2007).area == approx(1000, rel=1e-4)
    assert integrate(trace, 1.8, 2, end_level=180).area == approx(500, rel=1e-3)


@pytest.mark.parametrize(("start", "end", "cause"), [(2, 1, "before the end"), (4, 9, "runs from 0.000 to 4.998")])
def test_impossible_limits_are_refused(start, end, cause):
    with pytest.raises(ValueError, match=cause):
        integrate(simulated_trace([]), start, end)


def test_the_bfb_spectrum_is_taken_at_its_peak_less_the_background():
    bfb = {50: 2e4, 75: 5e4, 95: 1e5, 174: 8e4, 176: 7.8e4}
    scans = simulated_scans([(1, {95: 9e5}), (3, bfb)], background={44: 900, 50: 4000})
    found = spectra.find_bfb(scans)
    spectrum = spectra.peak_spectrum(scans, found.rt, found.start)
    assert found.rt == approx(3, abs=0.003)
    assert {mass: 1e5 * value / spectrum[95] for mass, value in spectrum.items()} == approx(bfb, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_noise_does_not_cut_a_long_tail_short(seed):
    times = np.arange(0, 6, 1 / 300)
    after = np.maximum(times - 2, 0)
    shape = (1 - np.exp(-((after / 0.012) ** 2))) * (0.85 * np.exp(-after / 0.02) + 0.15 * np.exp(-after / 0.1))
    values = 1000 * shape + np.random.default_rng(seed).normal(0, 0.4, len(times))
    peak = peak_at(find_peaks(Trace(detector="FID", times=times, values=values)), 2.016)
    assert peak.area == approx(1000 * shape.sum() * 0.2, rel=0.05)
