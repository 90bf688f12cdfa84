from datetime import UTC, datetime

import pytest

from labreview.readers.dates import readings
from labreview.readers.exports import known_formats
from tests.readers.formats.simulated import agilent, only, others, read
from tests.readers.formats.simulated.every import one_of_each


def test_every_format_is_recognised_by_content_alone():
    files = one_of_each()
    named = read(files).formats
    assert set(named.values()) == {each.NAME for each in known_formats()}
    assert list(
        read({f"{index}.dat": content for index, content in enumerate(files.values())}).formats.values()
    ) == list(named.values())


def test_one_bad_file_stops_nothing_and_names_its_format():
    exports = read(
        {"a.ASC": others.peaksimple_trace()[:-20], "b.RES": others.peaksimple_results(), "c.doc": b"minutes"}
    )
    assert [each.name for each in exports.injections] == ["b"]
    assert "declares 12 points and holds 10" in str(exports.faults[0])
    assert "Format: PeakSimple chromatogram" in str(exports.faults[0])
    assert [file.path for file in exports.unrecognised] == ["c.doc"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r\r\n"])
def test_encodings_and_line_ends_change_nothing(encoding, line_end):
    text = agilent.chemstation_report().decode("utf-16").replace("\r\n", line_end)
    assert only({"a": text.encode(encoding)}).peaks == only({"a": agilent.chemstation_report()}).peaks


def test_one_name_in_two_runs_is_two_injections():
    files = {
        "mon/01.RES": others.peaksimple_results(),
        "tue/01.RES": others.peaksimple_results(when="03/15/2026 09:05:07"),
    }
    assert [each.name for each in read(files).injections] == ["01 (mon)", "01 (tue)"]


@pytest.mark.parametrize(
    "text",
    [
        "14-Mar-26, 13:05:00",
        "14 Mar 26  01:05 pm",
        "3/14/2026 1:05 PM",
        "14.03.2026 13:05",
        " 3-14-2026 13: 5: 0",
        "Sat Mar 14 13:05:00 2026",
        "2026-03-14T13:05:00",
        "20260314130500",
        "14/03/2026 1:05:00 p. m.",
        "14/03/2026 1:05:00 p.\xa0m.",
        "3/14/2026 13:05 PM",
        "Saturday, March 14th, 2026 at 1:05 PM",
        "Sa, 14. März 2026 um 13:05",
        "2026年3月14日 13:05",
    ],
)
def test_date_spellings(text):
    assert list(readings(text).values()) == [datetime(2026, 3, 14, 13, 5)]


@pytest.mark.parametrize("when", ["2026-03-14T13:05:00Z", "14 Mar 2026 13:05 UTC", "3/14/2026 1:05 PM GMT"])
def test_a_time_in_utc_is_not_taken_for_the_laboratorys(when):
    injection = only({"a.TX0": others.totalchrom(when)}, zone="America/New_York")
    assert injection.acquired == datetime(2026, 3, 14, 13, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "2026/03/14 午後 1:05:00",
        "2026-03-14 오후 1:05:00",
        "14/3/2026 1:05 μμ",
        "3/14/2026 PM 1:05",
        "3/14/2026 13:05 AM",
        "14 Mar 2026 13:05 PST",
        "3/14/2026 1:05 PM ET",
    ],
)
def test_a_word_that_could_change_the_time_is_never_passed_over(text):
    assert readings(text) == {}


def test_twelve_am_is_midnight():
    assert [readings(f"3/14/2026 12:14 {half}")["mdy"].hour for half in ("AM", "PM")] == [0, 12]


def test_a_date_that_reads_both_ways_is_left_unread_with_its_peaks():
    injection = only({"V07.TX0": others.totalchrom()})
    assert (injection.acquired, len(injection.peaks)) == (None, 3)
    assert "both as 3 April 2026 and as 4 March 2026" in injection.notes[0]


@pytest.mark.parametrize(
    ("files", "order", "month", "ground"),
    [
        ({"a.TX0": others.totalchrom()}, "dmy", 3, "laboratory's setting"),
        ({"a.TX0": others.totalchrom()}, "mdy", 4, "laboratory's setting"),
        ({"a.TX0": others.totalchrom(), "b.TX0": others.totalchrom("25-03-2026 08:00:00")}, "mdy", 3, "other files"),
        ({"04MAR26_1.TX0": others.totalchrom()}, None, 3, "file's name"),
        ({"gc.txt": others.shimadzu_ascii()}, "dmy", 3, "other dates in the file"),
    ],
)
def test_a_date_that_reads_both_ways_is_settled_aloud(files, order, month, ground):
    injection = read(files, date_order=order).injections[0]
    assert injection.acquired.month == month
    assert ground in injection.notes[0]


def test_another_vendors_files_do_not_settle_a_date():
    assert read({"a.TX0": others.totalchrom(), "b.RES": others.peaksimple_results()}).injections[0].acquired is None


@pytest.mark.parametrize(
    ("when", "cause"), [("2026-11-01 01:30:00", "came twice"), ("2026-03-08 02:30:00", "never came")]
)
def test_a_time_at_a_clock_change_is_not_guessed(when, cause):
    injection = only({"a.RES": others.peaksimple_results(when=when)}, zone="America/New_York")
    assert injection.acquired is None
    assert cause in injection.notes[0]


def test_local_times_take_the_offset_of_their_season():
    times = [
        only({"a": others.peaksimple_results(when=f"{day} 09:00:00")}, zone="America/New_York").acquired
        for day in ("2026-03-07", "2026-03-09")
    ]
    assert [f"{time:%z}" for time in times] == ["-0500", "-0400"]


@pytest.mark.parametrize("stamp", ["1900,01,01,00:00:00+0000", "39910409093300+0000", "20261341000000"])
def test_a_broken_timestamp_does_not_reject_the_file(stamp):
    injection = only({"a.cdf": others.andi_chromatogram(stamp=stamp)})
    assert (injection.acquired, len(injection.peaks)) == (None, 1)
    assert stamp in injection.notes[0]


def test_a_number_that_reads_both_ways_needs_the_setting():
    table = b'Compound Method,V07\r\nName,Area\r\nBenzene,"1,234"\r\n'
    assert "reads both as a decimal and as thousands" in read({"a.csv": table}).faults[0].cause
    assert [only({"a.csv": table}, decimal_mark=mark).peaks[0].area for mark in ".,"] == [1234, 1.234]
