import csv
import io
from xml.etree import ElementTree

import openpyxl
import pytest
from lxml import etree
from msgspec.structs import replace

from labreview.documents.deliverables import edd_problems, kinds_of, make
from labreview.documents.edd.mapping import Column, EddMapping
from labreview.engine.editions import NEWEST
from labreview.engine.tentative import TentativeResult
from labreview.methods.library import BUILTIN_KEYS, builtin
from labreview.methods.plan import Plan
from tests.documents.examples import NAMES, dossier_of, inputs_of, part_of, reviewed, sheet_rows, table, with_sample
from tests.engine.sdg import GASES, VOC, Sdg
from tests.lab import expected
from tests.zips import members

WQX = {"": "http://www.exchangenetwork.net/schema/wqx/3"}
SET_UP = EddMapping(sampling_company="CREW", organization_id="EXORG")


def content(kind, dossier):
    return make(kind, dossier).content


def equis(dossier):
    return {name.partition("_")[0]: table(text) for name, text in members(content("equis", dossier)).items()}


def logged_in_full(name, **changes):
    inputs = inputs_of(name)
    detail = {"start_depth": 10.0, "end_depth": 12.5, "depth_unit": "ft"} | changes
    samples = tuple(
        replace(each, location=each.field_id, matrix_detail="Groundwater" if each.matrix == "water" else "", **detail)
        for each in inputs.samples
    )
    return reviewed(inputs, samples=samples)


def awkward():
    return reviewed(with_sample(inputs_of("gases-clean"), "L01", lab_id="=1+1", field_id='<b>"Rivière", µ & \x01'))


def with_tentative():
    part = part_of("voc-clean")
    host = part.review.results[0]
    shared = {"sample": host.sample, "injection": host.injection, "run": host.run, "unit": "ug/L"}
    shared |= {
        "internal_standard": "Fluorobenzene",
        "internal_standard_concentration": 10.0,
        "found": 4.2,
        "value": 4.2,
    }
    compounds = [
        TentativeResult(name=name, cas=cas, rt=rt, match_factor=factor, reported="4.2", qualifier=code, **shared)
        for name, cas, rt, factor, code in [
            ("Hexane", "110-54-3", 5.104, 91.0, "NJ"),
            ("Unknown alkane", "", 6.2, None, "J"),
            ("Hexane", "110-54-3", 7.3, 86.0, "NJ"),
            ("Ethene", "74-85-1", 1.0, 88.0, "NJ"),
        ]
    ]
    return dossier_of(replace(part, review=replace(part.review, tentative=compounds)), edd=SET_UP)


def named(dossier, severity):
    return {(each.format, each.column): each.subjects for each in edd_problems(dossier) if each.severity == severity}


@pytest.mark.reference
def test_the_xml_validates_against_epas_schema(reference):
    schema = etree.XMLSchema(file=str(reference / "edd-examples/wqx3-schema/index.xsd"))
    with_qc = replace(SET_UP, wqx_laboratory_qc=True)
    dossiers = [dossier_of(logged_in_full(name), edd=with_qc) for name in NAMES]
    dossiers += [dossier_of(awkward()), with_tentative(), dossier_of("voc-faults", "vph-water-faults", draft=True)]
    for dossier in dossiers:
        schema.assertValid(etree.fromstring(content("wqx_xml", dossier)))


@pytest.mark.reference
@pytest.mark.parametrize("changes", [{"collected": None}, {"location": "x" * 56}, {"field_id": "x" * 56}])
def test_what_the_schema_refuses_is_named_beforehand(reference, changes):
    schema = etree.XMLSchema(file=str(reference / "edd-examples/wqx3-schema/index.xsd"))
    dossier = dossier_of(reviewed(with_sample(inputs_of("gases-clean"), "L01", **changes)), edd=SET_UP)
    assert not schema.validate(etree.fromstring(content("wqx_xml", dossier)))
    assert "WQX" in {name for name, _ in named(dossier, "error")}


@pytest.mark.reference
def test_the_equis_headers_equal_a_real_deliverables(reference):
    ours = members(content("equis", dossier_of("gases-clean")))
    real = {path.name: path.read_bytes() for path in (reference / "edd-examples/nysdec-v3").glob("*.txt")}
    assert len(real) == 3
    assert {name: text.split(b"\n")[0] for name, text in ours.items()} == {
        n: t.split(b"\n")[0] for n, t in real.items()
    }


@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_cases_known_answers(name):
    dossier = dossier_of(name)
    flat = {(row["lab_id"], row["analyte"]): row for row in table(content("csv", dossier))}
    results = {(row["lab_sample_id"], row["chemical_name"]): row for row in equis(dossier)["TestResultQC"]}
    ids = {sample.field_id: sample.lab_id for sample in dossier.samples}
    web = {
        (ids[row["Activity ID User Supplied (PARENTs)"]], row["Characteristic Name User Supplied"]): row
        for row in sheet_rows(content("wqx_web", dossier), "Results")
    }
    xml = {
        (ids[activity.findtext("*/ActivityIdentifierUserSupplied", None, WQX)], analyte): result
        for activity in ElementTree.fromstring(content("wqx_xml", dossier)).iterfind(".//Activity", WQX)
        for result in activity.iterfind("Result", WQX)
        for analyte in [result.findtext("*/CharacteristicNameUserSupplied", None, WQX)]
    }
    assert len(flat) == len(web) == len(xml) == len(dossier.parts[0].review.results)
    for answer in expected(name)["results"]:
        key, reported = (answer["sample"], answer["analyte"]), answer["reported"]
        qualifier = answer.get("qualifier", flat[key]["qualifier"])  # where the case leaves it open
        number, limit = ("", reported[1:]) if reported.startswith("<") else (reported, None)
        assert (flat[key]["reported"], flat[key]["result"], flat[key]["qualifier"]) == (reported, number, qualifier)
        row = results[key]
        assert (row["Result_value"], row["detect_flag"]) == (number, "Y" if number else "N")
        assert (row["interpreted_qualifiers"], sorted(row["Lab_qualifiers"])) == (qualifier, sorted(answer["flags"]))
        assert web[key]["Result Value"] == xml[key].findtext(".//ResultMeasureValue", "", WQX) == number
        assert web[key]["Result Detection Condition"] == ("" if number else "Not Detected")
        assert web[key]["Result Status ID"] == ("Rejected" if qualifier == "R" else "Final")
        for comment in (web[key]["Result Comment"], xml[key].findtext(".//ResultCommentText", "", WQX)):
            assert (f"Qualifier {qualifier}" in comment.split("; ")) == bool(qualifier)
        if limit:
            assert row["reporting_detection_limit"] == web[key]["Result Detection/Quantitation Limit Measure"] == limit
            assert xml[key].findtext(".//MeasureValue", "", WQX) == limit


@pytest.mark.parametrize("name", ["gases-clean", "vph-soil-clean", "vph-water-faults", "voc-faults"])
def test_equis_tables_join_and_pass_their_checks(name):
    dossier = dossier_of(logged_in_full(name), edd=SET_UP)
    tables = equis(dossier)
    codes = [row["#sys_sample_code"] for row in tables["Sample"]]
    assert len(set(codes)) == len(codes)
    assert {row["#sys_sample_code"] for row in tables["TestResultQC"]} == set(codes)
    assert {row["parent_sample_code"] for row in tables["Sample"]} <= {"", *codes}
    tests = [tuple(row.values())[:6] for row in tables["Batch"]]
    assert sorted(tests) == sorted({tuple(row.values())[:6] for row in tables["TestResultQC"]})
    assert named(dossier, "error") == {}


def test_spikes_carry_their_recoveries_and_limits():
    tables = equis(dossier_of("gases-ccv-and-spike"))
    kinds = {row["#sys_sample_code"]: row["sample_type_code"] for row in tables["Sample"]}
    assert {"N", "FD", "FB", "LB", "MS", "SD"} <= set(kinds.values())
    spikes = [row for row in tables["TestResultQC"] if kinds[row["#sys_sample_code"]] in ("MS", "SD")]
    outside = 0
    for row in spikes:
        qc = "qc" if kinds[row["#sys_sample_code"]] == "MS" else "qc_dup"
        original, added, found, recovery = (
            float(row[f"{qc}_{name}"]) for name in ("original_conc", "spike_added", "spike_measured", "spike_recovery")
        )
        assert recovery == pytest.approx(100 * (found - original) / added, abs=2)  # each has three figures
        assert (row["result_type_code"], row["qc_spike_lcl"], row["qc_spike_ucl"]) == ("SC", "80", "120")
        assert row[f"{qc}_spike_status"] == ("" if 80 <= recovery <= 120 else "*")
        assert bool(row["qc_rpd"]) == (qc == "qc_dup")
        outside += row[f"{qc}_spike_status"] == "*"
    assert outside


def test_soil_is_by_dry_weight_with_a_surrogate_on_each_detector():
    rows = [row for row in equis(dossier_of("vph-soil-clean"))["TestResultQC"] if row["lab_sample_id"] == "L01"]
    assert {(row["basis"], row["percent_moisture"], row["Result_unit"]) for row in rows} == {("Dry", "12", "mg/kg")}
    surrogates = [(row["result_comment"], row["column_number"]) for row in rows if row["result_type_code"] == "SUR"]
    assert surrogates == [("PID", "NA"), ("FID", "2C")]


def test_times_are_the_laboratorys():
    dossier = dossier_of("gases-clean")
    sample, activity = equis(dossier)["Sample"][0], sheet_rows(content("wqx_web", dossier), "Results")[0]
    assert (sample["#sys_sample_code"], sample["sample_date"]) == ("MW-1-20260304", "03/04/2026 08:07:00")
    assert (activity["Activity ID (CHILD-subset)"], activity["Activity Start Time Zone"]) == (
        "MW-1:20260304:0807:SR",
        "EST",
    )
    assert table(content("csv", dossier))[0]["collected"] == "2026-03-04T08:07:00-05:00"
    assert list(activity).index("Result Comment") == 34  # the template's last


def test_a_result_without_a_number_is_never_a_non_detect():
    inputs = inputs_of("gases-clean")
    hot = tuple(replace(each, temperature_c=35.0) if each.sample == "L02" else each for each in inputs.injections)
    dossier = dossier_of(reviewed(inputs, injections=hot))  # ethene's Henry's constants end at 30 °C
    [flat] = [row for row in table(content("csv", dossier)) if (row["lab_id"], row["analyte"]) == ("L02", "Ethene")]
    assert (flat["detected"], flat["result"], flat["qualifier"]) == ("", "", "R")
    [row] = [r for r in equis(dossier)["TestResultQC"] if (r["lab_sample_id"], r["chemical_name"]) == ("L02", "Ethene")]
    assert (row["reportable_result"], row["interpreted_qualifiers"]) == ("No", "R")
    [web] = [row for row in sheet_rows(content("wqx_web", dossier), "Results") if row["Result Status ID"] == "Rejected"]
    assert web["Result Detection Condition"] == "Not Reported"
    assert named(dossier, "warning")["EQuIS", "result_value"] == ("L02 Ethene",)


def test_problems_are_named_with_their_samples():
    inputs = with_sample(
        inputs_of("vph-soil-clean"), "L02", collected=None, field_id="A name of more than thirty characters"
    )
    dossier = dossier_of(reviewed(inputs))
    errors, warnings = named(dossier, "error"), named(dossier, "warning")
    assert "SB-1-20260304" in errors["EQuIS", "start_depth, end_depth, depth_unit"]
    assert "L02" in errors["WQX", "Activity Start Date"]
    assert ("EQuIS", "sampling_company_code") in errors
    assert warnings["EQuIS", "sample_name"] == ("A name of more than thirty characters",)
    assert ("EQuIS", "sample_name") not in named(
        replace(dossier, edd=EddMapping(lengths={"sample_name": 40})), "warning"
    )
    assert edd_problems(replace(dossier, edd=EddMapping(formats=()))) == []


def test_a_project_maps_its_own_columns_and_codes():
    mapping = EddMapping(
        formats=("equis",),
        codes={"equis.method": {"dissolved-gases": "AM20"}, "own.analyte": {"METHANE": "CH4"}},
        columns=(
            Column(header="Well", field="field_id"),
            Column(header="Parameter", field="analyte"),
            Column(header="Units", field="unit"),
            Column(header="Sampled", field="collected"),
            Column(header="Source", text="LAB"),
        ),
        delimiter=";",
        date_order="DD/MM/YYYY",
    )
    dossier = dossier_of(reviewed(inputs_of("gases-clean"), plan=Plan(units={"water": "ug/L"})), edd=mapping)
    assert content("own", dossier).decode("utf-8-sig").splitlines()[:2] == [
        "Well;Parameter;Units;Sampled;Source",
        "MW-1;CH4;ug/L;04/03/2026 08:07:00;LAB",
    ]
    assert {row["lab_anl_method_name"] for row in equis(dossier)["Batch"]} == {"AM20"}
    assert "wqx_xml" not in kinds_of(mapping)
    with pytest.raises(ValueError, match="there is no field welll"):
        Column(header="Well", field="welll")
    with pytest.raises(ValueError, match="no code table"):
        EddMapping(codes={"equis.nothing": {}})


def test_typed_text_stays_text():
    dossier, typed = dossier_of(awkward()), '<b>"Rivière", µ & \x01'
    assert ("'=1+1", typed) in {(row["lab_id"], row["field_id"]) for row in table(content("csv", dossier))}
    assert "'=1+1" in {row["lab_sample_id"] for row in equis(dossier)["TestResultQC"]}
    assert typed in {row["sample_name"] for row in equis(dossier)["Sample"]}
    assert "=1+1" in named(dossier, "warning")["EQuIS", "lab_sample_id"]
    names = ElementTree.fromstring(content("wqx_xml", dossier)).iterfind(".//ActivityIdentifierUserSupplied", WQX)
    assert '<b>"Rivière", µ & \ufffd' in [each.text for each in names]
    formula = dossier_of(reviewed(with_sample(inputs_of("gases-clean"), "L01", field_id="=1+1")))
    cell = openpyxl.load_workbook(io.BytesIO(content("wqx_web", formula)))["Results"]["D2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


IN_XML = {
    "Characteristic Name": "CharacteristicName",
    "Result Detection Condition": "ResultDetectionConditionText",
    "Result Value": "ResultMeasureValue",
    "Result Status ID": "ResultStatusIdentifier",
    "Result Value Type": "ResultValueTypeName",
    "Result Weight Basis": "ResultWeightBasisText",
    "Activity Top Depth/Height Measure": "ActivityTopDepthHeightMeasure/MeasureValue",
    "Activity Bottom Depth/Height Measure": "ActivityBottomDepthHeightMeasure/MeasureValue",
    "Analysis Start Time": "AnalysisStartTime/Time",
}


@pytest.mark.parametrize(("name", "basis"), [("voc-faults", ""), ("vph-soil-clean", "Dry")])
def test_the_wqx_sheet_says_all_that_the_xml_says(name, basis):
    part = logged_in_full(name)
    first, second, third, *rest = part.review.results
    changed = [
        replace(first, value=None, reported="<0.500", qualifier="UJ", flags=["U", "H"], mdl=0.0123),
        replace(second, value=1.5, reported="1.50", qualifier="NJ", flags=[]),
        replace(third, value=1.5, reported="1.50", qualifier="J+", flags=["B", "E"]),
    ]
    dossier = dossier_of(replace(part, review=replace(part.review, results=changed + rest)))
    rows = sheet_rows(content("wqx_web", dossier), "Results")
    activities = ElementTree.fromstring(content("wqx_xml", dossier)).iterfind(".//Activity", WQX)
    pairs = [(activity, result) for activity in activities for result in activity.iterfind("Result", WQX)]
    assert [row["Result Measure Qualifier"] for row in rows[:3]] == ["UJ;H", "NJ", "J+;B;E"]
    assert [rows[0][f"Result Detection/Quantitation Limit {part} 2"] for part in ("Type", "Measure")] == [
        "Method Detection Level",
        "0.0123",
    ]
    assert {row["Result Weight Basis"] for row in rows} == {basis}
    for row, (activity, result) in zip(rows, pairs, strict=True):
        for column, path in IN_XML.items():
            assert row[column] == (activity if "Activity" in path else result).findtext(f".//{path}", "", WQX), column
        codes = result.findall(".//MeasureQualifierCode", WQX)
        assert row["Result Measure Qualifier"].replace(";", "") == "".join(each.text for each in codes)
        leaves = (each for top in (*activity[:2], result) for each in top.iter() if not len(each) and each not in codes)
        assert {each.text for each in leaves} <= set(row.values())


def test_only_names_that_are_not_known_to_be_accepted_are_warned_of():
    for name in ("voc-clean", "vph-water-clean", "gases-clean"):
        assert ("WQX", "Characteristic Name") not in named(dossier_of(name), "warning")
    spme = {each.name: SET_UP.characteristic(each.name, each.cas) for each in builtin("spme-voc").reportable}
    assert {name: theirs for name, theirs in spme.items() if theirs} == {
        "MTBE": "Methyl tert-butyl ether",
        "1,2,4-trimethylbenzene": "1,2,4-Trimethylbenzene",
        "4-isopropyltoluene": "p-Cymene",
        "Hexachlorobutadiene": "Hexachlorobutadiene",
    }
    assert SET_UP.characteristic("Freon 12", "75-71-8") == "CFC-12"
    assert EddMapping(codes={"wqx.characteristic": {"freon 12": "Own"}}).characteristic("Freon 12", "75-71-8") == "Own"


@pytest.mark.reference
def test_characteristics_are_spelt_as_in_epas_list(reference):
    _, *rows = csv.reader((reference / "data/wqx-characteristic-names.csv").read_text().splitlines())
    assert [SET_UP.characteristic(row[0], "") for row in rows] == [row[1] for row in rows] != []


@pytest.mark.parametrize("key", BUILTIN_KEYS)
def test_each_built_in_method_and_its_analytes_have_equis_codes(key):
    assert SET_UP.find("equis.method", key)
    assert [
        each.name for each in builtin(key).reportable if not SET_UP.code("equis.analyte", each.name, each.cas)
    ] == []


def test_tentative_compounds_reach_every_format():
    dossier = with_tentative()
    flat = [row for row in table(content("csv", dossier)) if row["result_type"] == "tentative"]
    assert [(row["analyte"], row["retention_time"], row["match_factor"], row["qualifier"]) for row in flat[:2]] == [
        ("Hexane", "5.10", "91", "NJ"),
        ("Unknown alkane", "6.20", "", "J"),
    ]
    rows = [row for row in equis(dossier)["TestResultQC"] if row["result_type_code"] == "TIC"]
    assert [(row["cas_rn"], row["tic_retention_time"], row["Result_value"]) for row in rows] == [
        ("110-54-3", "5.10", "4.2"),
        ("TIC1", "6.20", "4.2"),
        ("TIC2", "7.30", "4.2"),
        ("74-85-1", "1.00", "4.2"),
    ]
    assert ("EQuIS", "cas_rn") not in named(dossier, "error")
    web = [row for row in sheet_rows(content("wqx_web", dossier), "Results") if "Tentat" in row["Result Comment"]]
    assert [row["Characteristic Name"] for row in web] == ["Hexane", "Hexane", "Ethylene"]
    assert {(row["Result Measure Qualifier"], row["Result Value Type"]) for row in web} == {("NJ", "Estimated")}
    warned = [each.subjects for each in edd_problems(dossier) if each.column == "Characteristic Name"]
    assert sorted(warned) == [("Hexane",), (flat[0]["lab_id"],)]


def test_soil_as_received_says_so_in_every_format():
    dossier = dossier_of(reviewed(inputs_of("vph-soil-clean"), plan=Plan(as_received=True)))
    assert {row["basis"] for row in table(content("csv", dossier))} == {"wet"}
    assert {row["basis"] for row in equis(dossier)["TestResultQC"] if row["lab_sample_id"] == "L01"} == {"Wet"}
    assert {row["Result Weight Basis"] for row in sheet_rows(content("wqx_web", dossier), "Results")} == {"Wet"}


def test_a_gas_is_sent_in_ppmv_as_air():
    sdg = Sdg(GASES)
    sdg.log("S1", matrix="gas", matrix_detail="Soil gas", preservative=None)
    dossier = dossier_of(reviewed(sdg.inputs(), edition=NEWEST))
    flat, web = table(content("csv", dossier))[0], sheet_rows(content("wqx_web", dossier), "Results")[0]
    row = equis(dossier)["TestResultQC"][0]
    assert (flat["result"], flat["unit"], flat["basis"]) == ("50.0", "ppmv", "")
    assert (row["Result_value"], row["Result_unit"], row["lab_matrix_code"], row["basis"]) == (
        "50.0",
        "ppmv",
        "GS",
        "NA",
    )
    assert (web["Result Value"], web["Result Unit"], web["Activity Media Name"]) == ("50.0", "ppmv", "Air")


def test_a_check_standard_that_is_also_the_control_sample_is_sent_as_that():
    sdg = Sdg(VOC)
    sdg.remove("lcs", "lcsd")
    sdg.set("ccv1", also="lcs", batch="B1")
    rows = equis(dossier_of(reviewed(sdg.inputs(), edition=NEWEST)))["TestResultQC"]
    (row,) = (each for each in rows if (each["lab_sample_id"], each["chemical_name"]) == ("S2603-LCS1", "Benzene"))
    assert (row["result_type_code"], row["qc_spike_added"], row["qc_spike_recovery"]) == ("SC", "25.0", "100.0")


def test_a_time_that_nobody_recorded_is_not_made_up():
    inputs = inputs_of("gases-clean")
    untimed = tuple(replace(each, untimed=each.sample == "L01") for each in inputs.injections)
    dossier = dossier_of(reviewed(inputs, injections=untimed, edition=NEWEST))
    assert table(content("csv", dossier))[0]["analysed"] == ""
    assert sheet_rows(content("wqx_web", dossier), "Results")[0]["Analysis Start Date"] == ""
    assert "MW-1-20260304" in named(dossier, "error")["EQuIS", "analysis_date"]
