"""Nothing is dropped or misread in silence: each kind of fault, in each reader that can meet it."""

import io

import pytest
import xlsxwriter
from pytest import approx

from tests.readers.formats.simulated import SIGNAL, agilent, containers, lines, only, others, read
from tests.readers.formats.simulated import quantified as files
from tests.readers.formats.simulated.every import one_of_each

EVERY = one_of_each()
# A file, an area as it is written there, and its compound.
AREAS = [
    ("gas01.RES", "812.5000", "CH4"),
    ("Report.TXT", "1.23457e4", "Methane"),
    ("REPORT01.CSV", "12345.6789", "Methane"),
    ("epatemp.txt", "400000", "Fluorobenzene"),
    ("rteres.txt", "45000", None),
    ("RESULTS.CSV", "45000", None),
    ("batch.csv", "9100", "Benzene"),
    ("compounds.csv", "9100", "Benzene"),
    ("gc.txt", "1234", "Methane"),
    ("ms.txt", "650", "Benzene"),
    ("browser.txt", "12,650", "Benzene"),
    ("V07.TX0", "12345,67", None),
    ("sequence.acaml", "12345.68", "Methane"),
]


def respelled(name, area, written):
    encoding = "utf-16" if EVERY[name].startswith(b"\xff\xfe") else "latin-1"
    content = EVERY[name].decode(encoding).replace(area, written, 1).encode(encoding)
    exports = read(({"Report00.CSV": EVERY["Report00.CSV"]} if name == "REPORT01.CSV" else {}) | {name: content})
    assert exports.faults == []
    return exports.injections[0]


def areas(injection):
    return [peak.area for peak in injection.peaks if peak.area]


@pytest.mark.parametrize(("name", "area", "compound"), AREAS)
def test_an_area_that_cannot_be_read_costs_its_line_and_is_no_non_detect(name, area, compound):
    injection = respelled(name, area, area[:1] + "O" + area[2:])
    assert areas(injection) == areas(respelled(name, area, area))[1:]
    assert [peak.analyte for peak in injection.peaks if peak.unread] == [compound] * bool(compound)
    assert any(f"{compound or 'A line'} was not read: {name}" in note for note in injection.notes)


@pytest.mark.parametrize(("name", "area", "compound"), AREAS)
def test_a_negative_area_costs_its_line(name, area, compound):
    injection = respelled(name, area, "-1.2345e4" if name == "Report.TXT" else "-" + area)
    assert areas(injection) == areas(respelled(name, area, area))[1:]
    assert any("is negative" in note and (compound or "the peak at") in note for note in injection.notes)


def test_an_error_in_a_workbook_costs_its_line():
    injection = only({"a": others.workbook({"V07": (0, 0, files.chromeleon_table("V07", "#REF!"))})})
    assert [(bool(peak.unread), peak.area) for peak in injection.peaks] == [(True, None), (False, 0.25)]
    assert "row 6, column Area" in injection.notes[0]


def test_a_table_of_odd_lines_is_one_fault():
    table = lines("Sample,Benzene Results,", "Name,RT,Area", *(f"W{number},4.8,lots" for number in range(500)))
    (fault,) = read({"a": table}).faults
    assert (fault.row, fault.column) == (3, "Benzene Results Area")
    assert "499 more" in fault.cause


@pytest.mark.parametrize("message", ["Not found.\r\n", '"Not found:\r\nToluene, Styrene"', "One\r\nTwo\r\n\r\nThree"])
def test_a_line_break_in_a_masshunter_message_costs_nothing(message):
    table = lines("Sample,,,Benzene Results,", ",Message,Name,RT,Area", f"!,{message},W1,4.8,650", ",,W2,4.8,70")
    exports = read({"a": table})
    assert ([(each.name, areas(each)) for each in exports.injections], exports.notes) == (
        [("W1", [650]), ("W2", [70])],
        [],
    )


def test_a_line_break_in_a_shimadzu_description_costs_nothing():
    broken = files.shimadzu_transitions().replace(b"Auto\tppb\t", b"Auto\r\n\tppb\t", 1)
    assert areas(only({"a": broken})) == [48210, 400000]


def test_a_stray_line_is_not_joined_to_an_injections_name():
    exports = read({"a": lines("Sample,Benzene Results,", "Name,RT,Area", "W1,4.8,650", "checked", "W2,4.8,70")})
    assert [each.name for each in exports.injections] == ["W1", "W2"]
    assert "Row 4 was not read" in exports.notes[0]


def test_a_name_that_runs_on_in_a_printed_report_is_whole():
    rows = ["  1.204 BB     100.00000    85.0000     1,2-Dichloro-1,1,2-", " " * 40 + "trifluoroethane"]
    assert only({"a": files.chemstation_report(rows=rows)}).peaks[0].analyte == "1,2-Dichloro-1,1,2-trifluoroethane"


def test_a_percentage_is_no_area():
    assert areas(only({"a": others.workbook({"V07": (0, 0, files.chromeleon_table("V07"))})})) == [2.5, 0.25]
    shares = others.workbook({"V07": (0, 0, files.chromeleon_table("V07", unit="%"))})
    assert "only as percentages" in read({"a": shares}).faults[0].cause
    assert "no Area" in read({"a": lines("Sample,Benzene Results,", "Name,RT,Area %", "W1,4.8,99")}).faults[0].cause
    assert "no Area" in read({"a": files.chemstation_report(title="Area Percent", unit="%")}).faults[0].cause


@pytest.mark.parametrize(("unit", "area"), [("pA*s", 150), ("nA*min", 0.0025), ("pA*min", 2.5)])
def test_chromeleon_areas_come_out_in_one_unit(unit, area):
    tables = {
        "A": files.chromeleon_table("A"),
        "B": files.chromeleon_table("B", area, unit),
        "C": files.chromeleon_table("C"),
    }
    injections = read({"a": others.workbook({name: (0, 0, rows) for name, rows in tables.items()})}).injections
    assert [each.peaks[0].area for each in injections] == approx([2.5] * 3)
    assert bool(injections[1].notes) == (unit != "pA*min")


def test_the_unit_of_time_is_the_same_in_every_upload():
    assert only({"a": files.chemstation_report(unit="pA*min")}).peaks[0].area == approx(12345.7 * 60)
    assert only({"a": others.workbook({"B": (0, 0, files.chromeleon_table("B", 150, "pA*s"))})}).peaks[0].area == 2.5


def test_areas_that_do_not_convert_share_no_curve():
    units = {"A": "pA*s", "B": "pA*s", "C": "25 uV*s"}
    injections = read({name: files.chemstation_report(unit=unit, name=name) for name, unit in units.items()}).injections
    assert [each.area_source for each in injections] == ["GC ChemStation"] * 2 + ["GC ChemStation (25 uV*s)"]


def test_traces_come_out_in_one_unit():
    signals = {name: others.chromeleon_text(name=name, unit="mV") for name in "AB"}
    signals["C"] = others.chromeleon_text([value * 1000 for value in SIGNAL], name="C", unit="µV")
    signals = {
        name: content.replace(b"1:05", b"1:%d5" % index) for index, (name, content) in enumerate(signals.items())
    }
    assert read(signals).injections[2].traces[0].values.tolist() == approx(SIGNAL)


def summary(*names):
    return [["Peak Name", "Area"], ["", "pA*min"], ["First Injection", *names], ["FID"] * 4, ["Methane", 10, 20, 30]]


def browser(*names):
    return lines("Methane\t", *(f"{n}.qgd\t{n}\t1.2\t1\t{10 * i}" + "\t-----" * 8 for i, n in enumerate(names, 1)))


def stacked(*names):
    return [row for i, name in enumerate(names, 1) for row in [*files.chromeleon_table(name, 10 * i), []]]


@pytest.mark.parametrize(
    "content",
    [
        others.workbook({"All": (0, 0, summary("W1", "W1", "W2"))}),
        others.workbook({"All": (0, 0, stacked("W1", "W1", "W2"))}),
        others.workbook(
            {str(i): (0, 0, files.chromeleon_table(n, 10 * i)) for i, n in enumerate(("W1", "W1", "W2"), 1)}
        ),
        lines("Sample,Methane Results,", "Name,RT,Area", "W1,1.2,10", "W1,1.2,20", "W2,1.2,30"),
        lines("Compound Method,W1,W1,W2", "Name,Area,Area,Area", "Methane,10,20,30"),
        browser("W1", "W1", "W2"),
    ],
    ids=["summary", "stacked", "sheets", "batch table", "compound table", "browser"],
)
def test_two_injections_of_one_name_both_count(content):
    injections = read({"a": content}).injections
    assert [(each.name, each.sample_name, areas(each)[0]) for each in injections] == [
        ("W1", "W1", 10),
        ("W1 #2", "W1", 20),
        ("W2", "W2", 30),
    ]


@pytest.mark.parametrize(
    "content",
    [
        lines("Sample,Benzene Results,,Benzene Results,,Benzene Results,", "Name" + ",RT,Area" * 3, "W1,4.8,9,5,7,,"),
        lines("Compound Method,W1,", "Name,RT,Area", "Benzene,4.8,9", "Benzene,5,7", "Benzene,,"),
        others.workbook({"All": (0, 0, [*summary("W1")[:3], ["FID"] * 2, ["Benzene", 9], ["Benzene", 7]])}),
    ],
    ids=["batch table", "compound table", "summary"],
)
def test_a_compound_that_is_listed_again_loses_no_peak(content):
    injection = only({"a": content})
    assert (areas(injection), injection.notes) == ([9, 7], ("2 peaks are named Benzene.",))


def test_two_compounds_whose_cut_names_are_alike_stay_two():
    report = agilent.quant_report().replace(b"1,3-Dichlorobenzene", b"1,2-Dibromo-3-chloropr...")
    names = [peak.analyte for peak in only({"a": report}).peaks]
    assert (names[3], names[5]) == ("1,2-Dibromo-3-chloropr...", "1,2-Dibromo-3-chloropr... #6")


def merged(rows, *ranges):
    with xlsxwriter.Workbook(written := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for each in ranges:
            sheet.merge_range(each, "")
        for index, row in enumerate(rows):
            for column, cell in enumerate(row):
                if cell != "":
                    sheet.write(index, column, cell)
    return written.getvalue()


def test_a_merged_dilution_holds_for_all_its_rows():
    rows = [["Sample", "", "Benzene Results"], ["Name", "Dil.", "RT", "Area"]]
    rows += [["W1", 5, 4.8, 9], ["W2", "", 4.8, 8], ["W3", "", 4.8, 7]]
    assert [each.dilution for each in read({"a": merged(rows, "B3:B4", "C1:D1")}).injections] == [5, 5, None]


def test_an_injections_name_merged_over_two_channels():
    rows = [
        ["Peak Name", "Area"],
        [],
        ["First Injection", "W1", "", "W2"],
        ["", "FID", "PID", "FID"],
        ["Benzene", 1, 2, 3],
    ]
    first, second = read({"a": merged(rows, "B3:C3")}).injections
    assert ([(peak.detector, peak.area) for peak in first.peaks], areas(second)) == ([("FID", 1), ("PID", 2)], [3])


def test_an_empty_row_does_not_end_a_chromeleon_table():
    rows = files.chromeleon_table("V07")
    assert areas(only({"a": others.workbook({"V07": (0, 0, [*rows[:-1], [], rows[-1]])})})) == [2.5, 0.25]


def test_a_shimadzu_compound_may_be_the_sum_of_its_peaks():
    injection = only({"a": files.shimadzu_grouped()})
    assert [(peak.analyte, peak.area, peak.amount, peak.manual) for peak in injection.peaks] == [
        ("Methane", 3000, 7.5, True),
        ("Ethane", 60, None, False),
        ("Ethene", None, None, False),
    ]
    assert "0.921 and 0.951" in injection.notes[0]


def test_a_shimadzu_compound_that_is_the_smaller_of_its_peaks_is_that_one():
    named = [peak.area for peak in only({"a": files.shimadzu_grouped(1000)}).peaks if peak.analyte == "Methane"]
    assert named == [1000]


@pytest.mark.parametrize(("name", "page"), [("Скважина 1", "cp1251"), ("井戸 1", "cp932"), ("Studna č. 1", "cp1250")])
def test_text_is_in_the_instrument_computers_code_page(name, page):
    content = files.shimadzu_grouped(sample=name, encoding=page)
    andi = others.netcdf({"sample_name": name.encode(page)}, {"ordinate_values": SIGNAL, "actual_run_time_length": 9})
    assert [only({"a": each}, code_page=page).sample_name for each in (content, andi)] == [name, name]
    assert "set the instrument computer's code page" in read({"a": content}).notes[0]


def test_a_unit_sign_is_no_reason_to_ask_for_a_code_page():
    assert read({"a": others.totalchrom()}).notes == []


def test_chemstation_marks_its_local_time_as_utc_in_andi():
    times = {"injection_date_time_stamp": "20260314163800+0000", "HP_injection_time": "14 Mar 26   4:38 pm +0100"}
    content = others.netcdf(times, {"ordinate_values": SIGNAL, "actual_run_time_length": 9})
    assert only({"a": content}).acquired.isoformat() == "2026-03-14T16:38:00+01:00"


def test_peaks_that_chemstations_xml_leaves_out_of_its_results_are_kept():
    extra = "<IntegrationResults><RetTime>2.5</RetTime><Area>124.7</Area></IntegrationResults></Signal>"
    content = agilent.chemstation_xml().decode("utf-16").replace("</Signal>", extra).encode("utf-16")
    assert areas(only({"a": content})) == [12345.68, 124.7]


def test_a_report_in_local_time_and_a_sequence_in_utc_are_one_injection():
    sequence = containers.acaml("V07.D", software="ChemStation")
    assert len(only({"V07.D/Report.TXT": agilent.chemstation_report(), "run.acaml": sequence}).files) == 2


@pytest.mark.parametrize(
    "report",
    [files.quant_report(), agilent.area_report(), files.chemstation_report(), others.totalchrom()],
    ids=["quantitation", "area percent", "GC", "TotalChrom"],
)
def test_reports_that_were_printed_to_one_file_are_each_an_injection(report):
    first, second = read({"all.txt": report + report.replace(b"V07", b"V08")}).injections
    assert (first.name, second.name) == ("V07", "V08")
    assert areas(first) == areas(second) == areas(only({"a": report}))


def test_figures_that_fill_their_columns_in_a_quantitation_report():
    report = files.quant_report().replace(b"TIC   123456m  900.00", b"TIC1234567890m12345.67")
    peak = only({"a": report}).peaks[-1]
    assert (peak.area, peak.amount, peak.manual) == (1234567890, 12345.67, True)


def test_a_heading_whose_peaks_are_lost_is_no_clean_sample():
    exports = read(
        {"V07.D/Report00.CSV": agilent.chemstation_heading(), "V07.D/REPORT01.CSV": EVERY["REPORT01.CSV"][:-8]}
    )
    assert (exports.injections, len(exports.faults)) == ([], 1)


def test_a_signal_whose_numbered_csv_is_missing_is_named():
    heading = agilent.chemstation_heading() + lines('"Sorted By","Signal",""', encoding="utf-16-le")
    injection = only({"Report00.CSV": heading, "REPORT01.CSV": agilent.chemstation_peaks()})
    assert injection.notes == ("Report02.CSV, with the peaks of TCD2 B, is missing.",)


def test_a_second_signal_of_one_name_is_named():
    signals = {"V07.D/a.ch": agilent.agilent_signal("179"), "V07.D/b.ch": agilent.agilent_signal("179", SIGNAL[::-1])}
    assert only(signals).notes == ("V07.D/b.ch has a second FID signal. That of V07.D/a.ch was used.",)


def test_a_shimadzu_result_names_its_peak_and_does_not_double_it():
    unnamed = files.shimadzu_grouped(2000).replace(b"\tMethane\r\n", b"\t\r\n")
    assert [(peak.analyte, peak.area) for peak in only({"a": unnamed}).peaks[:3]] == [
        ("Methane", 2000),
        (None, 1000),
        ("Ethane", 60),
    ]


def test_a_step_is_not_taken_for_a_missing_value():
    (fault,) = read({"a": others.chromeleon_text().replace(b"70.000000", b"")}).faults
    assert (fault.row, fault.column) == (19, "value")
