"""A spoilt SDG never changes a result in silence, where it holds the evidence. `faults.py` makes the faults."""

import random

import pytest
from msgspec.structs import replace

from labreview.engine.editions import NEWEST
from labreview.engine.grouping import grouped
from labreview.engine.review import review
from tests.documents.examples import inputs_of
from tests.engine.faults import faults_in, unnoticed

# Nothing else in a batch says what a sample's own peak or dilution should have been.
OF_THE_SAMPLE_ALONE = ("remove peak", "scale peak", "scale all areas", "scale dilution", "remove injection")


def has_a_witness(inputs, sound, sample, analyte):
    """Whether another analysis of the sample is clearly over its reporting limit."""
    mates = {sample, *(s.lab_id for s in inputs.samples if s.parent == sample)}
    mates |= {s.parent for s in inputs.samples if s.lab_id == sample}
    analyses = {i.name for i in inputs.injections if i.sample in mates and i.type in ("sample", "duplicate")}
    found = (m for m in sound.measurements if m.analyte == analyte and m.injection in analyses and not m.over_range)
    return sum(bool(m.value and m.value > 5 * m.reporting_limit) for m in found) > 1


def silent(inputs, faults):
    sound = review(inputs)
    for fault in faults:
        moved = unnoticed(sound, fault)
        if fault.kind in OF_THE_SAMPLE_ALONE and fault.injection.type == "sample":
            moved = [key for key in moved if has_a_witness(inputs, sound, *key)]
        if moved:
            yield fault.kind, fault.what, fault.injection and fault.injection.name, moved


@pytest.mark.parametrize(
    ("case", "each"), [("gases-clean", 6), ("vph-soil-clean", 2), ("vph-water-clean", 2), ("voc-clean", 1)]
)
def test_no_fault_goes_unnoticed(case, each):
    inputs, chance = replace(inputs_of(case), edition=NEWEST), random.Random(case)
    kinds = grouped(faults_in(inputs), lambda fault: fault.kind).values()
    assert list(silent(inputs, (f for kind in kinds for f in chance.sample(kind, min(each, len(kind)))))) == []


@pytest.mark.parametrize(
    ("case", "kind", "injection", "what"),
    [
        ("gases-clean", "rename peak", "012", "Methane"),
        ("gases-clean", "scale temperature_c", "015", "2.25"),
        ("gases-clean", "scale injection_ul", "019", "7.5"),
        ("vph-water-clean", "mistype injection", "011", "tune"),
        ("vph-water-clean", "mistype injection", "011", "duplicate"),
        ("voc-clean", "scale dilution", "017", "100.0"),
        ("voc-clean", "remove peak", "013", "Benzene"),
    ],
)
def test_what_the_whole_hunt_found_is_noticed_now(case, kind, injection, what):
    inputs = replace(inputs_of(case), edition=NEWEST)
    faults = [f for f in faults_in(inputs) if (f.kind, f.what) == (kind, what) and f.injection.name == injection]
    sound = review(inputs)
    assert faults
    assert [unnoticed(sound, fault) for fault in faults] == [[]] * len(faults)


def test_the_hunt_finds_what_edition_1_missed():
    inputs = inputs_of("gases-clean")
    assert any(silent(inputs, (fault for fault in faults_in(inputs) if fault.kind == "scale temperature_c")))
