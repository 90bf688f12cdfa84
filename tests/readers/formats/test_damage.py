"""Cut or corrupted input is read or refused in words. `read_exports` has no catch-all, so a crash fails here."""

import json
import random

import pytest

from labreview.chemistry.integration import find_peaks
from tests.readers.formats.simulated import containers, read
from tests.readers.formats.simulated.every import one_of_each

ACQDATA = containers.acqdata(folder="")
FILES = one_of_each() | ACQDATA
JUNK = [
    b"\0",
    b"\xff" * 4,
    b"\x7f\xff\xff\xff",
    b",",
    b'"',
    b"\t",
    b"\n",
    b"-",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"[",
    b".",
]
pytestmark = pytest.mark.filterwarnings("error")


def corrupted(content, chance):
    damaged = bytearray(content)
    # Binary headers are mostly padding: aim at the bytes that mean something.
    places = [place for place in range(len(content)) if any(content[max(place - 3, 0) : place + 1])]
    for place in chance.sample(places, chance.choice((1, 1, 2, 6))):
        junk = chance.choice([*JUNK, chance.randbytes(1), chance.randbytes(4), b""])
        damaged[place : place + chance.choice((len(junk), len(junk), 0, 9))] = junk
    return bytes(damaged)


def read_damaged(name, content):
    heading = {"Report00.CSV": FILES["Report00.CSV"]} if name == "REPORT01.CSV" else {}
    exports = read((ACQDATA if name in ACQDATA else heading) | {name: content})
    for fault in exports.faults:
        assert fault.file.startswith("MSScan.bin" if name in ACQDATA else name)
        assert ". Format: " in fault.cause
    assert exports.injections or exports.faults or exports.unrecognised or exports.notes
    for injection in exports.injections:
        json.dumps(
            [(peak.rt, peak.area, peak.height, peak.ions, peak.amount) for peak in injection.peaks], allow_nan=False
        )
        for trace in injection.traces:
            assert all(found.area > 0 for found in find_peaks(trace))
    return exports


@pytest.mark.parametrize("name", FILES)
def test_corruption_never_crashes(name):
    chance = random.Random(name)
    for _ in range(60):
        read_damaged(name, corrupted(FILES[name], chance))


@pytest.mark.parametrize("name", FILES)
def test_a_cut_never_changes_a_number_in_silence(name):
    """Where a format has no count and no closing line, whole lines may be lost unseen; part of one may not."""
    content = FILES[name]
    whole = read_damaged(name, content).injections
    areas = {peak.area for each in whole for peak in each.peaks}
    points = {(t.times[i], t.values[i]) for each in whole for t in each.traces for i in range(len(t.times))}
    for length in {*random.Random(name).sample(range(len(content)), 40), *range(len(content) - 25, len(content))}:
        exports = read_damaged(name, content[:length])
        if any("no line end" in note for note in exports.notes):
            continue
        for injection in exports.injections:
            if any("2 peaks are named" in note for note in injection.notes):
                continue  # the line that gave their sum is lost
            assert {peak.area for peak in injection.peaks} <= areas, length
            assert {point for t in injection.traces for point in zip(t.times, t.values, strict=True)} <= points, length


@pytest.mark.parametrize(("name", "place"), [("data.ms", 0x116), ("gc.cdf", 12), ("ms.cdf", 12)])
def test_a_huge_declared_count_is_refused_without_being_believed(name, place):
    content = FILES[name][:place] + b"\x7f\xff\xff\xff" + FILES[name][place + 4 :]
    assert "cut short or damaged" in read_damaged(name, content).faults[0].cause
