import io

import pytest
import xlsxwriter

from labreview.engine.records import CurveChoice
from labreview.methods.bench import BENCH_COLUMNS
from labreview.readers.contents import read_contents
from labreview.readers.source import Conventions, UnreadableError
from labreview.readers.tables.laboratory import read_samples, read_standards
from labreview.readers.tables.specs import SEQUENCE
from tests.readers.tables.helpers import TEXTS, clean_but, column, faults_of, read, rows_of, source, written


def with_columns(text, heading, cells):
    """`cells` go by a row's first cell."""
    first, *rows = rows_of(text)
    return written([[*first, *heading], *([*row, *cells.get(row[0], [""] * len(heading))] for row in rows)])


def injections(files):
    return {injection.name: injection for injection in read(files).injections}


def test_every_bench_column_is_read_under_its_own_heading():
    assert {each.name for each in SEQUENCE.columns} == set(BENCH_COLUMNS)
    text = written([[each.heading for each in BENCH_COLUMNS.values()], ["1", "", "", "tune"]], "\t")
    (reading,) = read_contents([source("sequence.tsv", text)], Conventions()).readings
    assert set(reading.table.columns) == set(BENCH_COLUMNS)


def test_a_multiplier_multiplies_with_the_dilution():
    sequence = with_columns(TEXTS["sequence"], ["DF", "Multiplier"], {"009": ["5", "4"], "010": ["", "2x"]})
    found = injections(clean_but(sequence=sequence))
    assert [found[name].dilution for name in ("009", "010", "011")] == [20, 2, 1]


@pytest.mark.parametrize("written_as", ["ccv/lcs", "LCS/CCV", "CCC + LFB", "ccv and lcs"])
def test_one_injection_may_have_two_types(written_as):
    found = injections(clean_but(sequence=TEXTS["sequence"].replace(",ccv,", f",{written_as},", 1)))
    assert (found["007"].type, found["007"].also, found["022"].also) == ("ccv", "lcs", None)


def test_types_that_cannot_share_an_injection_are_refused():
    assert "“ms/msd” is not one of" in faults_of(clean_but(sequence=TEXTS["sequence"].replace(",ms,", ",ms/msd,")))[0]
    sequence = with_columns(TEXTS["sequence"], ["also", "tune_verdict"], {"009": ["lcs", "pass"]})
    assert [fault.split(":")[0][-12:] for fault in faults_of(clean_but(sequence=sequence))] == [
        " column also",
        "tune_verdict",
    ]


@pytest.mark.parametrize(("heading", "cell"), [("sample_ml", "2.5"), ("Sample (µL)", "2500"), ("Sample, mL", "2.5")])
def test_a_sample_volume_is_no_sample(heading, cell):
    assert column("sequence", "sample_ml", cell, heading=heading)[0] == [2.5]
    assert column("sequence", "sample", cell, heading=heading)[0] == [None]


@pytest.mark.parametrize("heading", ["Area %", "Area (%)", "Area_%", "Area [rel.]", "Area, %"])
def test_a_share_is_no_area(heading):
    assert column("peaks", "area", "55.5", heading=heading)[0] == ["a peaks table needs this column"]


def test_two_tables_with_other_units_of_area_are_refused():
    first, *rows = TEXTS["peaks"].splitlines(keepends=True)
    files = clean_but(peaks=first.replace("area", "Area (pA*min)") + "".join(rows[:3]))
    files["peaks 2.csv"] = first.replace("area", "Area (pA*s)") + "".join(rows[3:])
    assert "the areas are in pA*s, and those of peaks.csv in pA*min" in faults_of(files)[0]


def test_a_merged_cell_holds_for_its_rows_but_a_merged_heading_is_no_data():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows_of(TEXTS["sequence"])):
            sheet.write_row(number + bool(number), 0, row)
        sheet.merge_range(0, 20, 1, 20, "dilution")
        sheet.merge_range(10, 20, 12, 20, 5)
    found = injections(clean_but(sequence=None) | {"sequence.xlsx": content.getvalue()})
    assert [name for name, each in found.items() if each.dilution == 5] == ["009", "010", "011"]


@pytest.mark.parametrize(
    ("heading", "cell", "doubted"),
    [("Prep factor", "10", True), ("Extra_Dil", "1:5", True), ("Prep factor", "1.0", False), ("Vial", "10", False)],
)
def test_an_ignored_column_that_looks_like_a_factor_is_doubted(heading, cell, doubted):
    text = with_columns(TEXTS["sequence"], [heading], {"009": [cell]})
    (reading,) = read_contents([source("sequence.csv", text)], Conventions()).readings
    expected = f"The column “{heading}” looks like a factor, and is not used. Row 10 has {cell}."
    assert [note.text for note in reading.doubts()] == [expected] * doubted


def test_amounts_keep_their_rounding_and_may_stand_alone():
    peaks = "injection,analyte,area,amount,clipped\n009,Methane,50,52.60,yes\n009,Ethane,7,<0.5,\n009,Ethene,9,1.2E3,\n"
    found = injections(clean_but(peaks=peaks))["009"].peaks
    assert [(p.area, p.amount, p.amount_step, p.clipped) for p in found] == [
        (50, 52.6, 0.01, True),
        (7, None, None, False),
        (9, 1200, 100, False),
    ]
    alone = "injection,analyte,amount\n009,Methane,3.5\n"
    assert [(p.area, p.amount) for p in injections(clean_but(peaks=alone))["009"].peaks] == [(None, 3.5)]
    assert "is not a number" in faults_of(clean_but(peaks=alone.replace("3.5", ">3.5")))[0]


def samples(heading, *cells):
    text = f"lab_id,matrix,{heading}\n" + "".join(f"S{n},soil,{cell}\n" for n, cell in enumerate(cells))
    try:
        return read_samples(source("samples.csv", text), Conventions())[0]
    except UnreadableError as error:
        return str(error)


def test_moisture_from_solids_or_from_weights():
    assert samples("% solids", "82.5")[0].moisture_pct == 17.5
    assert samples("Tare (g),Wet weight (g),Dry weight (g)", "1,11,9")[0].moisture_pct == 20
    assert samples("moisture,solids", "18,82.4")[0].moisture_pct == 18
    assert "gives a moisture of 82.0%, and moisture_pct gives 18.0%" in samples("moisture,solids", "18,18")
    assert "fractions" in samples("solids", "0.82")
    assert "needs tare, wet and dry" in samples("wet_g,dry_g", "11,9")
    assert "is not between the tare" in samples("tare_g,wet_g,dry_g", "1,9,11")


def test_gas_and_the_soil_preservatives():
    assert [each.preservative for each in samples("preservative", "sodium bisulfate", "Frozen")] == ["NaHSO4", "frozen"]
    found = read(clean_but(samples=TEXTS["samples"].replace("water", "Soil gas"))).samples[0]
    assert (found.matrix, found.matrix_detail) == ("gas", "Soil gas")


def test_a_receipt_before_collection_is_left_to_the_review():
    tables = read(clean_but(samples=TEXTS["samples"].replace("2026-03-04 08:07", "2026-03-06 08:07")))
    assert "is before collection" in str(tables.notes[0])


def test_curves():
    curves = "Compound,Curve fit,Weight,Lowest,Highest\nCH4,Linear,1/x²,0,100\nCH4,quad,equal,,\nEthane,,,5,\n"
    assert read(clean_but(curves=curves)).curves == (
        CurveChoice(analyte="Methane", model="linear", weighting="1/x2", lowest=0, highest=100),
        CurveChoice(analyte="Methane", model="quadratic", weighting="none"),
        CurveChoice(analyte="Ethane", lowest=5),
    )
    for rows, cause in [
        ("CH4,linear,,5,5", "5 is not above the lowest level"),
        ("CH4,average,1/x,,", "takes no weighting"),
        ("CH4,linear,,,\nCH4,linear,,,100", "go lowest first"),
        ("CH4,spline,,,", "“spline” is not one of"),
    ]:
        assert cause in faults_of(clean_but(curves=f"analyte,model,weighting,lowest,highest\n{rows}\n"))[0]


RECIPES = "standard,analyte,concentration,unit,lot,expires,made_from,factor\nMIX,,1,mg/L,A1,2030-01-31,,\n"


def test_a_recipe_is_its_parent_times_the_factor():
    text = RECIPES + "L2,,,,,,l1,2\nL1,,,,,2031-01-01,MIX,0.0001\nL1,Acetone,5,ug/L,,,,\n"
    _, second, first = read_standards(source("standards.csv", text), Conventions())[0]
    assert [(each.analyte, each.concentration) for each in second.components] == [("", 0.2), ("Acetone", 10)]
    assert (second.made_from, second.lot, str(first.expires)) == ("L1", "A1", "2030-01-31")


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("A,,,,,,B,2\nB,,,,,,A,2", "row 3, column made_from: A is, in the end, made from itself"),
        ("A,,,,,,NONE,2", "row 3, column made_from: “NONE” is not among the standards"),
        ("A,,,,,,MIX,", "row 3, column factor: a recipe needs both"),
        ("A,,,,,,MIX,0", "row 3, column factor: 0 is impossible"),
        ("A,,,,,,MIX,1\nA,,,,,,MIX,2", "row 4, column made_from: row 3 has another recipe"),
        ("MIX,,2,ug/L,,,,", "row 3, column analyte: MIX already has a row for every target"),
        ("A,Benzene,,ug/L,,,,", "row 3, column concentration: a value is needed"),
    ],
)
def test_faults_of_recipes(rows, fault):
    assert fault in faults_of(clean_but() | {"more standards.csv": f"{RECIPES}{rows}\n"})[0]


def test_five_hundred_faults_of_one_kind_are_one_line():
    rows = "".join(f"009,Compound {n},#REF!\n" for n in range(500))
    assert faults_of(clean_but(peaks=f"injection,analyte,area\n{rows}")) == [
        "peaks.csv, row 2, column area: “#REF!” is a spreadsheet error. The same goes for 499 more rows (3 to 501)"
    ]
    (fault,) = faults_of(clean_but(sequence=TEXTS["sequence"].replace(",L0", ",X0")))
    assert fault.endswith("with “X02”, “X03”, “X04” and 5 more")
