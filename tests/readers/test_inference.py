from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from labreview.engine.records import Component, Peak, Standard
from labreview.methods.library import builtin
from labreview.readers.agreement import Agreement
from labreview.readers.compounds import Compound
from labreview.readers.contents import Contents
from labreview.readers.exports import ExportedInjection
from labreview.readers.inference import infer, ordered
from labreview.readers.intake import Choices, read_files
from labreview.readers.naming import Acquired, Namer, match_detectors, name_peaks
from labreview.readers.source import Conventions, UnreadableError
from tests.readers.tables.helpers import GASES, TEXTS, clean_but, faults_of, read, rows_of, source, written
from tests.runs.helpers import peaksimple_results

VOC = builtin("purgeable-voc")
COMPOUNDS = (
    Compound(name="Fluorobenzene", role="internal_standard", amount=10, unit="ug/L"),
    Compound(name="Benzene", levels=(("L1", 0.002), ("L2", 0.02)), unit="mg/L"),
)


def exported(name, **more):
    return ExportedInjection(name=name, compounds=COMPOUNDS, **more)


def inferred(*injections, **given):
    found = infer(Contents(exported=list(injections)), VOC, **given)
    return {name: {column: each.value for column, each in row.items()} for name, row in found.rows.items()}, found


def test_standards_come_from_levels_and_true_values_and_are_named_by_content():
    rows, found = inferred(
        exported("a", type_hint="calibration", level="L2"),
        exported("b", sample_name="ICV", type_hint="ccv", concentrations=(("Benzene", 20),), amount_unit="ppb"),
        exported("BFB"),
    )
    assert (rows["a"]["standard"], rows["b"]["standard"]) == ("Benzene 20 ug/L", "Second source: Benzene 20 ug/L")
    assert rows["BFB"] == {"type": "tune"}
    mix = found.standards[rows["a"]["surrogate_mix"]].value
    assert mix.components == (Component(analyte="Fluorobenzene", concentration=10, unit="ug/L"),)


def test_a_standard_of_the_library_is_reused_only_if_it_holds_the_same():
    def named(concentration):
        held = (Component(analyte="Benzene", concentration=concentration, unit="ug/L"),)
        library = {"Benzene 20 ug/L": Standard(name="Benzene 20 ug/L", components=held)}
        rows, found = inferred(exported("a", type_hint="calibration", level="L2"), standards=library)
        return rows["a"]["standard"], rows["a"]["standard"] in found.standards

    assert (named(20), named(21)) == (("Benzene 20 ug/L", False), ("Benzene 20 ug/L (2)", True))


def test_samples_and_parents_from_names_alone():
    rows, found = inferred(*(exported(name) for name in ("MW-1", "MW-1 MS", "MW-1 10x", "DUP-1", "MS-7")))
    assert [(row["type"], row["sample"], row.get("dilution")) for row in rows.values()] == [
        ("sample", "MW-1", None),
        ("ms", "MW-1", None),
        ("sample", "MW-1", 10),
        ("sample", "DUP-1", None),
        ("sample", "MS-7", None),
    ]
    assert found.rows["MW-1 10x"]["dilution"][1:] == ("the name “MW-1 10x”", False)


def test_a_standard_on_its_own_among_samples_is_a_check():
    library = {name: Standard(name=name, components=()) for name in ("G-1", "G-2")}
    names = ("G-1", "G-1", "Blank", "G-2", "W1", "G-2", "G-2", "W2")
    rows, _ = inferred(*(exported(f"f{n}", sample_name=name) for n, name in enumerate(names)), standards=library)
    assert [row["type"][:3] for row in rows.values()] == ["cal", "cal", "met", "cal", "sam", "ccv", "ccv", "sam"]


def test_a_files_multiplier_is_a_question_and_yields_to_the_bench_sheet():
    injection = exported("W1", dilution=20, multiplier=10)
    rows, found = inferred(injection)
    assert (rows["W1"]["dilution"], rows["W1"]["multiplier"], found.rows["W1"]["multiplier"].sure) == (2, 10, False)
    assert not {"dilution", "multiplier"} & inferred(injection, stated={"W1": {"dilution": 5}})[0]["W1"].keys()


def test_rows_without_times_keep_their_order():
    noon, start = datetime(2026, 3, 2, 12, tzinfo=UTC), datetime(2026, 3, 9, 15, tzinfo=UTC)
    known = [(None, None), (noon, None), (None, None), (None, date(2026, 3, 9)), (None, date(2026, 3, 9))]
    second = timedelta(seconds=1)
    assert ordered(known, ZoneInfo("UTC"), start) == [noon - second, noon, noon + second, start, start + second]


@pytest.mark.parametrize(
    ("bench", "in_file", "compared"),
    [
        *(("L02", same, "L02") for same in ("L02", "l-2", "MW-2", "L02 MS", "MW 2 10x", "SDG7_L02_rerun")),
        *(("L02", nothing, "") for nothing in ("", "012", "012.D", "Sample 7", "Unknown", "DUP")),
        ("L02", "L04", "L04"),
        ("L02", "MW-4", "L04"),
        ("L02", "L20", "L20"),
        ("L02", "MB-1", "MB-1"),
        ("", "L04", "L04"),
        ("", "CCV 3", ""),
        ("3", "4", "4"),
    ],
)
def test_what_a_file_says_of_its_sample(bench, in_file, compared):
    agreement = Agreement([("L02", "MW-2"), ("L04", "MW-4"), ("3", "")])
    assert agreement.sample("012", bench, in_file) == compared


def signal(name, *peaks):
    found = tuple(Peak(analyte=analyte, detector=detector, area=5) for analyte, detector in peaks)
    return ExportedInjection(name=name, area_source="data system", peaks=found)


def test_a_signal_is_matched_once_for_the_run():
    namer = Namer(builtin("vph"))
    run = [
        signal("std", ("Benzene", "AIB1A"), ("n-Pentane", "AIB2B")),
        signal("blank", ("2,5-Dibromotoluene", "AIB2B")),
    ]
    assert {name: each.value for name, each in match_detectors(run, namer).items()} == {"AIB1A": "PID", "AIB2B": "FID"}
    data = {each.name: Acquired(type="sample", exported=each) for each in run}
    assert [peak.detector for peak in name_peaks(data, namer)["blank"].peaks] == ["FID"]
    chosen = name_peaks(data, namer, detectors={"AIB2B": "PID", "AIB1A": None})
    assert [(peak.analyte, peak.detector) for peak in chosen["std"].peaks] == [("n-Pentane", "PID")]


def with_values(files, **values):
    sources = [source(path, content) for path, content in files.items()]
    return read_files(sources, method=GASES, conventions=Conventions(), choices=Choices(values=values))


def without(text, *columns):
    rows = rows_of(text)
    return written([[cell for name, cell in zip(rows[0], row, strict=True) if name not in columns] for row in rows])


def test_a_set_value_fills_only_what_no_file_does_and_only_where_it_belongs():
    files = clean_but(sequence=without(TEXTS["sequence"], "headspace_ml"), samples=without(TEXTS["samples"], "matrix"))
    tables = with_values(files, headspace="4000 µL", water_ml="1", matrix="groundwater", dilution="2")
    assert {
        (e.type, e.headspace_ml, e.dilution) for e in tables.injections if e.type in ("ccv", "method_blank", "ms")
    } == {
        ("ccv", None, 1),
        ("method_blank", 4, 1),
        ("ms", 4, 2),
    }
    assert 1 not in {each.water_ml for each in tables.injections}
    assert {each.matrix_detail for each in tables.samples} == {"groundwater"}


def test_bad_set_values_are_all_refused():
    with pytest.raises(UnreadableError) as refusal:
        with_values(clean_but(), colour="red", matrix="lava", dilution="0", parent="A", ph="")
    assert [fault.column for fault in refusal.value.faults] == [None, "matrix", "dilution", "parent", "ph"]


def test_without_samples_or_times_the_bench_sheet_is_enough():
    tables = read(clean_but(samples=None, sequence=without(TEXTS["sequence"], "acquired")))
    assert [each.lab_id for each in tables.samples] == [f"L0{n}" for n in range(1, 10)]
    assert all(each.untimed for each in tables.injections)
    assert sorted(tables.injections, key=lambda each: each.acquired) == list(tables.injections)


def test_one_time_missing_from_a_bench_sheet_is_still_a_fault():
    sequence = TEXTS["sequence"].replace("2026-03-02 08:08", "")
    assert faults_of(clean_but(sequence=sequence)) == [
        "sequence.csv, row 3, column acquired: the date and time are needed."
    ]


def test_files_need_no_sequence():
    names = ("GAS-1", "MW-2", "Stray")
    files = {f"{n}.RES": peaksimple_results(name, n, ("CH4", 0.9, 80)) for n, name in enumerate(names, 1)}
    tables = read(clean_but(sequence=None, peaks=None) | files)
    assert [(each.type, each.sample or each.standard, each.untimed) for each in tables.injections] == [
        ("ccv", "GAS-1", False),
        ("sample", "L02", False),
        ("sample", "Stray", False),
    ]
    said = " ".join(map(str, tables.notes))
    assert "“MW-2” was taken to be of the sample L02" in said
    assert "Not in the samples table, and known by their injections alone: Stray." in said
