"""The database's prefilter against the engine, which is given an instrument's whole history."""

import random
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from labreview.engine import records
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.scope import needed_injections, sequence_of
from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import current_method
from labreview.projects.models import Sample
from labreview.runs.models import Injection, Run
from labreview.runs.reach import runs_touched_by, surroundings

_DAYS = (
    "tune calibration calibration calibration second_source method_blank sample sample ccv",
    "calibration calibration calibration calibration calibration",
    "calibration",
    "tune ccv method_blank lcs sample sample ccv",
    "ccv sample ccv sample ccv",
    "sample sample",
    "method_blank lcs",
    "second_source",
    "ccv",
    "tune",
    "calibration* ccv calibration* ccv calibration* ccv calibration* ccv calibration* ccv calibration* sample ccv",
    "calibration* sample calibration* sample",
)


def _history(seed, method, analyst, sdg):
    """Runs of many shapes, all within one batch name's reach. A star gives a standard its run's calibration label."""
    chance, instrument = random.Random(seed), Instrument.objects.create(name=f"GC-{seed}")
    at, rows = datetime(2026, 1, 1, tzinfo=UTC), []
    for number in range(16):
        run = Run.objects.create(reference=f"R{seed}.{number}", method=method, saved_by=analyst)
        at += timedelta(hours=chance.choice((1, 10, 30)))
        batch = chance.choice(("", "B1", "B2"))
        for place, kind in enumerate(chance.choice(_DAYS).split()):
            at += timedelta(minutes=20)
            row = Injection(run=run, name=str(place), key=f"{run}/{place}", method_key=method.key, batch=batch)
            row.instrument, row.acquired, row.dilution = instrument, at, place + 1
            row.type, row.calibration = kind.rstrip("*"), "A" if "*" in kind else ""
            row.sample = Sample.objects.create(sdg=sdg, lab_id=row.key) if kind == "sample" else None
            rows.append(row)
    return Injection.objects.bulk_create(rows)


def _vouchers(method, run, injections):
    """What the engine sets beside each injection of the run, and behind that as far as its rules look."""
    injections = [replace(each, foreign=each.type == "sample" and each.run != run) for each in injections]
    samples = tuple(records.Sample(lab_id=each.sample) for each in injections if each.sample and each.run == run)
    given = {"samples": samples, "standards": (), "injections": tuple(injections), "edition": NEWEST, "runs": (run,)}
    inputs = ReviewInput(method=method.method, **given)
    slots, needed = sequence_of(inputs), needed_injections(inputs)
    near = [
        [other and other.key for other in (slot.opening, slot.closing, slot.tune if method.method.tune else None)]
        for slot in slots.values()
        if slot.injection.run == run and slot.sample
    ]
    own = {slot.calibration for slot in slots.values() if slot.injection.run == run and slot.type != "tune"}
    curves = {tuple(each.key for each in (*one.members, *one.second_sources)) for one in own if one}
    return near, curves, {key for key in needed if slots[key].member_of}


@pytest.mark.one_database
@pytest.mark.parametrize("key", ["dissolved-gases", "purgeable-voc"])
def test_the_prefilter_leaves_out_nothing_that_the_engine_would_use(key, analyst, sdg):
    method = current_method(key)
    for seed in range(20):
        rows = _history(seed, method, analyst, sdg)
        whole, runs = {row.pk: row.record for row in rows}, {row.run.reference: [] for row in rows}
        for row in rows:
            runs[row.run.reference].append(row)
        truth = {run: _vouchers(method, run, list(whole.values())) for run in runs}
        for run, own in runs.items():
            chosen = Injection.objects.filter(surroundings(own, method.method)).values_list("pk", flat=True)
            assert _vouchers(method, run, [whole[pk] for pk in chosen]) == truth[run], (seed, run)
        for gone in list(runs)[seed % 4 :: 4]:
            rest = [each for each in whole.values() if each.run != gone]
            changed = {run for run in runs if run != gone and _vouchers(method, run, rest) != truth[run]}
            assert changed <= runs_touched_by(runs[gone]), (seed, gone)
