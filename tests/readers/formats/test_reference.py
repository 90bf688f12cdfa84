"""Every real instrument file is read, and gives the values that its collection lists for it."""

import csv
import re
from collections import Counter
from datetime import datetime
from functools import cache

import pytest
from pytest import approx

from benchmarks.integrator import compare
from labreview.readers import archive
from labreview.readers.exports import read_exports
from labreview.readers.source import Conventions

pytestmark = pytest.mark.reference
_ABOUT = (".gitattributes", "README.md", "SOURCES.tsv")


@cache
def files_in(folder):
    files, faults = archive.load(folder)
    assert not faults
    return {file.path: file for file in files if file.path not in _ABOUT}


@pytest.fixture
def folder(reference):
    return reference / "instrument-files"


def alone(folder, path):
    files = files_in(folder)
    heading = [files[path[:-12] + "Report00.CSV"]] if re.search(r"REPORT0[1-9]\.CSV", path) else []
    exports = read_exports([*heading, files[path]], Conventions(date_order="dmy" if path.endswith("TX0") else None))
    assert not exports.faults
    return exports.injections


def has_peak(injection, rt, area, name=None):
    return any(
        (peak.rt, peak.area) == (approx(float(rt), abs=6e-4), approx(float(area), rel=1e-6))
        and name in (None, peak.analyte)
        for peak in injection.peaks
    )


def is_at(injection, text, *forms):
    def parsed(form):
        try:
            return datetime.strptime(" ".join(text.split()), form)
        except ValueError:
            return None

    return injection.acquired.replace(tzinfo=None) in map(parsed, forms)


def signal(known, injections):
    (trace,) = injections[0].traces
    if listed := re.search(r"v81, (\d+) points, max (\S+)", known):
        # The listed maximum is four counts low: its reader multiplies a high word by 65,534 instead of 65,536.
        return (len(trace.times), trace.values.max()) == (int(listed[1]), approx(float(listed[2]) + 4 / 7680, rel=1e-6))
    count, *figures = re.search(r"n=(\d+) t=(\S+)\.\.(\S+) max=(\S+)@(\S+)", known).groups()
    start, end, top, at = map(float, figures)
    when, name = re.search(r"det=\w+ (.*) unit=.* name=(.*)", known).groups()
    assert int(count) - len(trace.times) == (count == "3601")  # rainbow-api's extra value in version 181
    assert (trace.times[0], trace.times[-1], trace.times[trace.values.argmax()]) == approx((start, end, at), abs=6e-4)
    assert name in ("None", injections[0].sample_name)
    return trace.values.max() == approx(top, rel=1e-6) and is_at(
        injections[0], when, "%d-%b-%y, %H:%M:%S", "%d %b %y %I:%M %p"
    )


def andi(known, injections):
    (injection,) = injections
    (trace,) = injection.traces
    stamp = re.search(r"(?:inj=|' )(\d{4}[\d,:]+)([-+]\d+) ", known)
    if stamp[1].startswith(("1900", "3991")):
        assert injection.acquired is None
    else:
        assert f"{injection.acquired:%Y%m%d%H%M%S%z}" == f"{stamp[1]}{int(stamp[2]):+05}"
    if scans := re.search(r"scans=(\d+) .* t0=(\S+)", known):
        assert 10 < injection.scans[0].masses.min() < injection.scans[0].masses.max() < 1000
        return (len(trace.times), trace.times[0] * 60) == (int(scans[1]), approx(float(scans[2])))
    assert len(trace.times) == int(re.search(r" n=(\d+)", known)[1])
    listed = re.search(r"peaks=(\d+) biggest RT=(\S+) area=(\S+) ?(.*)", known)
    if listed is None:
        return not injection.peaks
    return len(injection.peaks) == int(listed[1]) and has_peak(
        injection, float(listed[2]) / 60, listed[3], listed[4].strip() or None
    )


def peaksimple_results(known, injections):
    (injection,) = injections
    when, sample, *rows = known.partition("; ")[2].split(" | ")
    listed = [(name, float(rt), float(area)) for name, rt, area, *_ in csv.reader(rows)]
    assert [(peak.analyte, peak.rt, peak.area) for peak in injection.peaks] == listed
    return injection.sample_name == sample and is_at(injection, when, "%m/%d/%Y %H:%M:%S")


def peaksimple_trace(known, injections):
    (injection,) = injections
    sample, clock, rate = re.search(r"<SAMPLE>=(.*) \| <TIME>=(.*) \| <RATE>=(\d+)", known).groups()
    assert f"{injection.acquired:%H:%M:%S}" == clock.replace(" ", "0")
    return injection.sample_name == sample and injection.traces[0].times[int(rate) * 60] == approx(1)


def peak_line(pattern, *forms):
    """For a listing that quotes one peak's line, and perhaps the sample's name and the time."""

    def check(known, injections):
        injection = injections[0]
        if sample := re.search(r'Sample ?(?:Name)?(?:": ?|:","|: |=|",")([^|;"]+)', known):
            assert injection.sample_name == sample[1].strip()
        if forms:
            when = re.search(r'(?:Date : |Acq On : |Acquired |Time:","|Date","|DateTime=)(.*?)( Inj| \||"|;)', known)
            assert is_at(injection, when[1], *forms)
        if not pattern:
            return True
        listed = re.search(pattern, known).groupdict()
        rt, area = (listed[name].replace(",", ".") for name in ("rt", "area"))
        if float(area) == 0:
            return any(peak.analyte == listed["name"] and peak.area is None for peak in injection.peaks)
        return has_peak(injection, rt, area, listed.get("name"))

    return check


def total_ions(known, injections):
    (trace,) = injections[0].traces
    return [trace.times[0], trace.values[0]] == [float(figure) for figure in known.rpartition("| ")[2].split(",")]


def chromeleon_batch(known, injections):
    name, rt, area = re.search(r"\['(\w+)', ([\d.]+), ([\d.]+)", known).groups()
    return has_peak(next(each for each in injections if each.name == "CCV1"), rt, area, name)


def shimadzu_compounds(known, injections):
    listed = re.findall(r"(\S+)\.qgd (\S+) -----", known)
    return [(each.name, each.sample_name, each.peaks[0].area) for each in injections[:2]] == [
        (*pair, None) for pair in listed
    ]


_CHEMSTATION_DATES = "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %I:%M:%S %p", "%d-%b-%y, %H:%M:%S"
CHECKS = {
    r"\.(ch|ms)$": signal,
    r"\.cdf$": andi,
    r"\.RES$": peaksimple_results,
    r"\.ASC$": peaksimple_trace,
    r"tic_front": total_ions,
    r"VOC\.xlsx": chromeleon_batch,
    r"TQ8030": shimadzu_compounds,
    r"/RESULTS\.CSV": peak_line(r'1=, 1, (?P<rt>[\d.]+),.*",\d+, (?P<area>\d+)'),
    r"rteres": peak_line(r"\| 1 (?P<rt>\S+) .* M \d+ (?P<area>\d+)", "%d %b %Y %H:%M"),
    r"Report00": peak_line("", *_CHEMSTATION_DATES),
    r"REPORT0": peak_line(r'1,(?P<rt>[\d.]+),"[^"]*",[\d.]+,(?P<area>[\d.]+)(.*"(?P<name>\w+)")?'),
    r"Report\.TXT": peak_line(
        r"\| 1 (?P<rt>\S+) [A-Z ]*[\d.]+ (?P<area>\S+) \S+ (?P<name>[A-Z]\w+)?", *_CHEMSTATION_DATES
    ),
    r"Result\.xml": peak_line(r"RetTime=(?P<rt>[\d.]+); first Area=(?P<area>\S+)", *_CHEMSTATION_DATES),
    r"\.TX0": peak_line(r'\| 1,"(?P<rt>[\d,]+)","(?P<area>[\d,]+)"', "%d-%m-%Y %H:%M:%S"),
    r"ladder": peak_line(r"\| 1 (?P<rt>\S+) \S+ \S+ (?P<area>\d+)", "%m/%d/%Y %I:%M:%S %p"),
    r"QP2010": peak_line(r"\| 1 (?P<name>\S+) Target 0 \S+ (?P<rt>\S+) \S+ \S+ \S+ (?P<area>\d+)"),
    r"masshunter": peak_line(r",(?P<rt>\d+\.\d+),(?P<area>\d+),0\.\d+,"),
    r"\.xls$": peak_line(r"\[1\.0, (?P<rt>[\d.]+), (?P<area>[\d.]+)"),
    r"quant-report": peak_line(r"\) (?P<name>\w+) (?P<rt>\S+) \d+ (?P<area>\d+)", "%d %b %Y %I:%M %p"),
}


def test_every_file_gives_its_known_values(folder):
    with (folder / "SOURCES.tsv").open(encoding="utf-8", newline="") as listing:
        known = {row["file"]: row["known_values"] for row in csv.DictReader(listing, delimiter="\t")}
    assert set(known) == set(files_in(folder))
    for path, values in known.items():
        check = next(check for pattern, check in CHECKS.items() if re.search(pattern, path, re.IGNORECASE))
        assert check(values, alone(folder, path)), path


def test_read_together_no_file_is_lost_and_no_peak_counts_twice(folder):
    exports = read_exports(list(files_in(folder).values()), Conventions())
    assert (exports.faults, exports.unrecognised) == ([], [])
    assert {path for each in exports.injections for path in each.files} == set(files_in(folder))
    for injection in exports.injections:
        found = [(peak.analyte, peak.detector, peak.rt) for peak in injection.peaks if peak.area]
        assert len(found) == len(set(found)), injection.name
    folders = {path.rpartition("/")[0] for path in files_in(folder) if ".D/" in path}
    assert len([each for each in exports.injections if ".D/" in each.files[0]]) == len(folders)


def test_the_shared_dichlorobenzene_peak_is_warned_of(folder):
    warned = [
        path
        for path in files_in(folder)
        if "quant-report" in path and "share one peak" in str(alone(folder, path)[0].notes)
    ]
    assert [path.rpartition("/")[2][:3] for path in warned] == ["cal"]


def test_tune_spectra_agree_with_the_laboratorys_own_table(folder):
    from python_calamine import CalamineWorkbook

    for path in (path for path in files_in(folder) if path.endswith("VOC.xlsx")):
        rows = CalamineWorkbook.from_path(folder / path).get_sheet_by_name("BFB").to_python()[4:11]
        ions = dict(next(each for each in alone(folder, path) if each.type_hint == "tune").peaks[0].ions)
        assert [ions.get(int(row[4]), 0) for row in rows] == approx([row[5] for row in rows])


def test_our_areas_are_within_two_percent_of_the_vendors_at_the_median(folder):
    differences = sorted(abs(each.difference_pct) for each in compare(folder) if each.resolved)
    assert len(differences) > 150
    assert differences[len(differences) // 2] <= 2


def batch(reference, name):
    exports = read_exports(archive.load(reference / "batches" / name / "files")[0], Conventions())
    assert exports.faults == []
    return exports.injections


def test_acqdata_gives_the_scans_of_the_same_injections_data_ms(reference):
    ours, translated = (batch(reference, f"files/{name}")[0] for name in ("masshunter-acqdata", "agilent-whole-folder"))
    assert ours.traces[0].times == approx(translated.traces[0].times)
    assert ours.traces[0].values == approx(translated.traces[0].values, rel=0.002)  # data.ms keeps 14 bits


def test_acaml_gives_the_peaks_of_the_same_injections_xml(reference, folder):
    (acaml,), (xml,) = batch(reference, "files/openlab-peaks"), alone(folder, "agilent-gc-D/ifpen/V179.D/Result.xml")
    assert [peak.area for peak in acaml.peaks] == approx([peak.area for peak in xml.peaks])
    assert (acaml.sample_name, acaml.area_source) == (xml.sample_name, xml.area_source)


def test_a_real_calibration_loses_one_line_to_its_negative_area(reference):
    injections = batch(reference, "real/voc-chemstation-calibration")
    assert [len(each.peaks) for each in injections] == [84] * 14
    assert [note for each in injections for note in each.notes if "negative" in note] == [
        "The area of GRO is negative (-262960), and was taken as no peak."
    ]


def test_a_real_workbook_is_read_whole(reference):
    injections = batch(reference, "real/voc-chromeleon-amounts")
    samples = [f"04.26.KDP.0{number}" for number in range(1, 7)]
    assert [each.name for each in injections] == ["R9", "CCV1", "V4", "Blank", *samples, "CCV2"]
    assert [each.name for each in injections if each.amounts_only] == ["V4", *samples]
    roles = Counter(compound.role for compound in injections[1].compounds)
    assert roles == {None: 78, "surrogate": 3, "internal_standard": 4}
