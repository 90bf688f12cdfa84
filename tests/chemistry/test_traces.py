import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labreview.chemistry.traces import Trace, pack, thin, unpack
from tests.simulated import simulated_scans, simulated_trace


@given(st.integers(1, 50_000), st.integers(10, 500), st.integers(0, 99))
def test_thinning_keeps_the_ends_and_each_top(count, points, seed):
    values = np.random.default_rng(seed).normal(size=count)
    spikes = np.arange(count // 7, count, count // 3 + 1)
    values[spikes] = 100
    thinned = thin(Trace("FID", np.arange(count, dtype=float), values), points)
    assert len(thinned.times) <= points
    assert {0, count - 1, *spikes, values.argmin()} <= set(thinned.times)


def test_packing_loses_nothing():
    trace, scans = simulated_trace([(1, 500)], noise=1), simulated_scans([(1, {78: 9000, 52: 800})])
    (again,), (scans_again,) = unpack(pack([trace], [scans]))
    assert (again.detector, again.unit) == ("FID", "pA")
    assert np.array_equal([again.times, again.values], [trace.times, trace.values])
    assert all(np.array_equal(value, getattr(scans_again, name)) for name, value in vars(scans).items())


def test_counts_pack_into_under_three_bytes_a_point():
    trace = simulated_trace([(1, 5e5)], minutes=30, noise=5, level=3000)
    assert len(pack([Trace("FID", trace.times, trace.values.round())])) < 3 * len(trace.times)


@pytest.mark.parametrize("packed", [b"", b"LRT1 broken"])
def test_other_bytes_are_refused(packed):
    with pytest.raises(ValueError, match="packed traces"):
        unpack(packed)
