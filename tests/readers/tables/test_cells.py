from datetime import timedelta

import pytest

from labreview.readers.source import Conventions
from labreview.readers.tables.laboratory import read_samples, read_standards
from tests.readers.tables.helpers import column, source

NEW_YORK = {"zone": "America/New_York"}


@pytest.mark.parametrize(
    ("cells", "conventions", "values"),
    [
        (("1,234", "12,5"), {"decimal_mark": "."}, [1.234, 12.5]),
        (("1,234", "12.5"), {"decimal_mark": ","}, [1234, 12.5]),
        (("1.234", "1.234.567"), {}, [1234, 1_234_567]),
        (("1,234", "0,123"), {}, [1.234, 0.123]),
        (("1,234",), {"decimal_mark": "."}, [1234]),
        (("1,234",), {"decimal_mark": ","}, [1.234]),
        (("1 234,5", "1'234", "1,2E+3", "８０"), {}, [1234.5, 1234, 1200, 80]),
        (("", "ND", "N.D.", "n.a.", "-", "0"), {}, [None, None, None, None, None, 0]),
    ],
)
def test_numbers(cells, conventions, values):
    assert column("peaks", "area", *cells, **conventions)[0] == values


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_number_that_reads_both_ways_is_settled_in_a_note_or_refused(cell):
    assert "nothing else in the file settles it" in column("peaks", "area", cell)[0][0]
    assert "by the laboratory's setting" in column("peaks", "area", cell, decimal_mark=".")[1][0]


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1e999", "1_000", "12 34", "1,23,4", "10²", "<5", "-3", "5 ppm", "1.2.3"]
)
def test_what_is_no_area_is_a_fault(cell):
    assert isinstance(column("peaks", "area", cell)[0][0], str)


def test_a_column_with_both_decimal_marks_is_a_fault():
    assert "does not fit the decimal point" in column("peaks", "area", "1.5", "2.5", "1,23")[0][2]


def test_units_are_converted_or_refused():
    assert column("peaks", "rt", "90", heading="RT (s)")[0] == [1.5]
    assert column("sequence", "injection_ul", "0.5", heading="Injection volume, mL")[0] == [500]
    assert column("sequence", "injection_ul", "0.5 mL", "300 μL")[0] == [500, 300]
    assert column("sequence", "dilution", "10x", "1:10", "0")[0][0] == 10
    assert all(isinstance(value, str) for value in column("sequence", "dilution", "1:10", "0")[0])
    assert "give it in °C" in column("sequence", "temperature_c", "72", heading="Temperature (°F)")[0][0]


def test_ions():
    values = column("peaks", "ions", "95:100 130:92", "95:100; 130:9,5", "95", "95:1 95:2")[0]
    assert values[:2] == [((95, 100), (130, 92)), ((95, 100), (130, 9.5))]
    assert ("m/z:abundance" in values[2], values[3]) == (True, "an m/z is listed twice")


def _times(*cells, table="sequence", name="acquired", **conventions):
    values = column(table, name, *cells, **conventions)[0]
    return [value if isinstance(value, str) else value.isoformat(" ", "minutes") for value in values]


def test_the_rest_of_the_file_settles_the_date_order_before_the_setting_does():
    assert _times("03/04/2026 8:00", "25/04/2026 8:00", date_order="mdy")[0] == "2026-04-03 08:00+00:00"
    assert "but the file's other dates" in _times("25/04/2026 8:00", "26/04/2026 8:00", "04/27/2026 8:00")[2]


def test_twelve_hour_clocks_and_offsets():
    assert _times(
        "2026-03-04 12:05 AM", "2026-03-04 12:05 pm", "2026-03-04T08:00-0330", "2026-03-04 8:00 EST", **NEW_YORK
    ) == [
        "2026-03-04 00:05-05:00",
        "2026-03-04 12:05-05:00",
        "2026-03-04 08:00-03:30",
        "2026-03-04 08:00-05:00",
    ]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("2026-02-30 08:00", "not a date and time that exists"),
        ("2026-03-04", "no time of day"),
        ("0226-03-04 08:00", "the year 226"),
        ("2026-03-04 08:00 PST", "not the laboratory's zone"),
        ("2026-03-08 02:30", "the clocks went forward"),
        ("2026-11-01 01:30", "write 2026-11-01 01:30-04:00 or 2026-11-01 01:30-05:00"),
    ],
)
def test_a_time_that_cannot_be_placed_is_a_fault(cell, cause):
    assert cause in _times(cell, **NEW_YORK)[0]


def test_elapsed_time_is_right_across_a_change_of_the_clocks():
    (before, after), _ = column("sequence", "acquired", "2026-03-08 01:30", "2026-03-08 03:30", **NEW_YORK)
    assert after - before == timedelta(hours=1)


def test_a_sequences_order_settles_the_repeated_hour():
    cells = [f"2026-11-01 {clock}" for clock in ("00:50", "01:35", "01:20", "02:05")]
    values, notes = column("sequence", "acquired", *cells, **NEW_YORK)
    assert [later - values[0] for later in values] == [timedelta(minutes=45 * n) for n in range(4)]
    assert "repeated hour" in notes[0]
    assert "came twice" in _times(*cells, table="samples", name="collected", **NEW_YORK)[1]


def test_samples_keep_their_names_and_take_finer_words():
    text = "Lab ID,Field ID,Type,Matrix,Sample date,Sample time,pH,Preservation\n"
    text += "007,1-2,Trip Blank,Groundwater,2026-03-04,0930,<2,hydrochloric acid\n1E3,NA,,sediment,2026-03-04,,,None\n"
    (first, second), notes = read_samples(source("log.csv", text), Conventions())
    assert (first.lab_id, first.field_id, first.type, first.matrix) == ("007", "1-2", "field_blank", "water")
    assert (f"{first.collected:%H:%M}", first.ph_bound, first.ph, first.preservative) == ("09:30", "<", 2, "HCl")
    assert (second.lab_id, second.field_id, second.matrix, second.preservative) == ("1E3", "NA", "soil", "none")
    assert [note.text for note in notes] == ["Where collected has no time of day, 00:00 was taken."]


def test_standards_take_either_micro_sign_and_expire_with_their_first_part():
    text = "standard,analyte,concentration,unit,lot,expires\n"
    text += "A,x,1,µg/L,1,2027-01-31\nA,y,2,μg/l,2,2026-12-31\nA,z,0.007,mg/L,2,\n"
    [standard], notes = read_standards(source("s.csv", text), Conventions())
    assert [(part.concentration, part.unit) for part in standard.components] == [(1, "ug/L"), (2, "ug/L"), (7, "ug/L")]
    assert (standard.lot, str(standard.expires)) == ("1; 2", "2026-12-31")
    assert notes[0].text == "Concentrations were converted from mg/L to ug/L."
