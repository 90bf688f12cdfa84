import pytest

from labreview.chemistry.headspace import henry_constant, partition, spike_micrograms

ETHENE = [(20, 10200), (25, 11400), (30, 12700)]


def test_the_guidances_example():
    methane = partition(molecular_weight=16, henry_table=[(25, 41300)], temperature_c=25, headspace_ml=30, water_ml=30)
    assert round(75 * methane.total, 4) == 0.0507
    assert round(spike_micrograms(methane.density, 10_000, 400), 3) == 2.617


def test_the_required_limit_of_ethene_is_38_ppmv():
    ethene = partition(molecular_weight=28, henry_table=ETHENE, temperature_c=25, headspace_ml=6, water_ml=54)
    assert round(0.01 / ethene.total) == 38


def test_henrys_constant_is_interpolated_and_never_extrapolated():
    assert [henry_constant(ETHENE, degrees) for degrees in (20, 22.5, 30)] == [10200, 10800, 12700]
    with pytest.raises(ValueError, match="20 to 30"):
        henry_constant(ETHENE, 30.1)
