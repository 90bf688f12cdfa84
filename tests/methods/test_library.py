import json

import pytest

from labreview.methods.definition import Resolver
from labreview.methods.library import BUILTIN_KEYS, MethodError, builtin, dump_method, load_method, load_plan
from tests.engine.sdg import BFB, GASES, VOC, VPH, Sdg, short_voc


def edited(method, change):
    document = json.loads(dump_method(method))
    change(document["method"])
    return load_method(json.dumps(document).encode())


@pytest.mark.parametrize("key", BUILTIN_KEYS)
def test_a_built_in_method_is_valid_and_survives_a_file(key):
    assert load_method(dump_method(builtin(key))) == builtin(key)


def test_names_synonyms_and_cas_numbers():
    resolve = Resolver(builtin(VOC))
    spellings = ["pce", "m&p-Xylenes", " 000071-43-2", "TOLUENE-D8", "Acetone", "", "m-Xylene"]
    assert list(map(resolve, spellings)) == [
        "Tetrachloroethene",
        "m,p-Xylene",
        "Benzene",
        "Toluene-d8",
        None,
        None,
        "m,p-Xylene",
    ]


def test_bench_sheet_columns():
    assert builtin(GASES).needed_columns("ms") == (
        "sample",
        "standard",
        "temperature_c",
        "headspace_ml",
        "water_ml",
        "spike_ul",
    )
    assert builtin(VPH).needed_columns("method_blank", "soil") == (
        "surrogate_mix",
        "wet_weight_g",
        "methanol_ml",
        "extract_ul",
    )
    assert "extract_ul" not in builtin(VOC).columns()


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        (GASES, lambda m: m.update(key="My method"), "lower-case"),
        (GASES, lambda m: m.update(units={"water": "ppm"}), "not a unit for water"),
        (GASES, lambda m: m.update(model="cubic"), "not among the allowed"),
        (GASES, lambda m: m.update(alowed_models=[]), "unknown field `alowed_models`"),
        (GASES, lambda m: m["analytes"].append({"name": "Propane"}), "molecular weight"),
        (GASES, lambda m: m["analytes"][0].update(cas="74-82-9"), "check digit"),
        (GASES, lambda m: m["analytes"][0].update(synonyms=["ethylene"]), "both Methane and Ethene"),
        (GASES, lambda m: m["rules"]["ccv"].update(limits={}), "difference is missing"),
        (GASES, lambda m: m["rules"]["ccv"]["limits"].update(difference=float("nan")), "must be a number"),
        (GASES, lambda m: m["rules"]["ms_recovery"]["limits"].update(low=130), "is above high"),
        (GASES, lambda m: m["rules"]["ccv"]["actions"].update(nondetect_low="J+"), "not a qualifier"),
        (GASES, lambda m: m["rules"].update(luck={"title": "Luck"}), "no rule 'luck'"),
        (GASES, lambda m: m["analytes"][0].update(limits={"sdg_size": {"days": 7}}), "for one analyte"),
        (GASES, lambda m: m["allowed_models"].append("average"), "needs the limit rsd"),
        (VPH, lambda m: m["ranges"][0].update(end_marker="Octane"), "'Octane' is not"),
        (VPH, lambda m: m["ranges"].pop(), "exactly one row"),
        (VPH, lambda m: m.update(constants={}), "purge_volume_ul is missing"),
        (VOC, lambda m: m["analytes"][0].update(internal_standard="Benzene"), "not one of the method's internal"),
        (VOC, lambda m: m.update(tune=[]), "no tune criteria"),
        (VOC, lambda m: m["tune"][0].update(low=50), "lower one first"),
        (VOC, lambda m: m["totals"][0]["members"].append("Iodoform"), "not a target"),
    ],
)
def test_an_invalid_method_is_refused_in_plain_words(key, change, words):
    with pytest.raises(MethodError, match=words):
        edited(builtin(key), change)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"{\n nope", "Line 2, column 2"),
        (b"\xff\xfe\xfd", "not a JSON text"),
        (b"[]", "not a method file"),
        (b'{"format": "labreview-method", "format_version": 2}', "format version is 2"),
        (b'{"a": 1, "a": 2}', "given twice"),
        pytest.param(b"9" * 5000, "thousands of digits", id="huge"),
    ],
)
def test_an_unreadable_file_is_named(content, words):
    with pytest.raises(MethodError, match=f"own.json: .*{words}"):
        load_method(content, "own.json")


def test_a_plans_problems_are_all_listed():
    plan = {
        "analytes": ["Neon"],
        "units": {"soil": "mg/kg"},
        "limits": {"ccv": {"diference": 10}},
        "analyte_limits": {"CH4": {"ms_recovery": {"high": 50}}},
        "action_levels": [{"analyte": "Methane", "value": 1, "unit": "mg/kg"}],
    }
    with pytest.raises(MethodError) as refused:
        load_plan(json.dumps(plan).encode(), builtin(GASES))
    for problem, words in zip(
        refused.value.problems, ["Neon", "soil", "mg/kg", "diference", "is above high"], strict=True
    ):
        assert words in problem


def as_8260d(method):
    """Only data change: the figures are those of EPA method 8260D."""
    rules = method["rules"]
    method.update(key="voc-8260d", tune_scope="calibration")
    acetone = {"name": "Acetone", "cas": "67-64-1", "synonyms": ["2-Propanone"], "internal_standard": "Fluorobenzene"}
    method["analytes"].append(acetone)
    table = [
        (95, 174, 50, 200),
        (96, 95, 5, 9),
        (174, 95, 50, 200),
        (175, 174, 5, 9),
        (176, 174, 95, 105),
        (177, 176, 5, 10),
    ]
    method["tune"] = [dict(zip(("mz", "of", "low", "high"), row, strict=True)) for row in table]
    method["tune"].append({"mz": 173, "of": 174, "high": 2, "strict": True})
    rules["calibration_levels"]["limits"] = {"minimum": 5, "minimum_quadratic": 6, "minimum_cubic": 7}
    rules["calibration_fit"]["limits"] = {"rsd": 20, "r_squared": 0.99, "rse": 20}
    rules["ccv"]["limits"] = {"difference": 20}
    rules["ccv_set"]["limits"] = {"difference": 20, "share": 80}
    rules["internal_standard_area"]["limits"] = {"low": 50, "high": 200}
    rules["method_blank"]["limits"]["rl_fraction"] = 0.5
    rules["calibration_streak"]["enabled"] = rules["ccv_streak"]["enabled"] = False
    rules["internal_standard_retention"] = {"title": "Retention of internal standards", "limits": {"seconds": 30}}


@pytest.mark.parametrize(
    ("rule", "change", "original", "copy"),
    [
        ("tune_frequency", lambda s: s.remove("tune"), "fail", "pass"),
        ("tune_frequency", lambda s: s.remove("caltune"), "warn", "fail"),
        ("tune", lambda s: s.peak("caltune", "BFB", ions=tuple((BFB | {50: 5, 176: 83}).items())), "fail", "pass"),
        ("internal_standard_area", lambda s: s.found("s1", 20, "Fluorobenzene"), "fail", "pass"),
        ("method_blank", lambda s: s.found("mb", 0.5), "pass", "fail"),
        ("ccv", lambda s: s.found("ccv1", 30.5), "pass", "fail"),
        ("ccv_streak", lambda s: None, "pass", None),
        ("shift_qc", lambda s: s.remove("tune", "lcs"), None, "warn"),
        (
            "calibration_levels",
            lambda s: s.decide("choose_model", calibration="cal1", analyte="Benzene", model="quadratic"),
            "pass",
            "fail",
        ),
        (
            "internal_standard_retention",
            lambda s: s.peak("ccv1", "Fluorobenzene", rt=s.rt["Fluorobenzene"] + 0.499),
            None,
            "pass",
        ),
        (
            "internal_standard_retention",
            lambda s: s.peak("ccv1", "Fluorobenzene", rt=s.rt["Fluorobenzene"] + 0.5),
            None,
            "pass",
        ),
        (
            "internal_standard_retention",
            lambda s: s.peak("ccv1", "Fluorobenzene", rt=s.rt["Fluorobenzene"] - 0.501),
            None,
            "fail",
        ),
    ],
)
def test_an_8260d_style_copy_judges_by_its_own_data(rule, change, original, copy):
    for method, status in ((short_voc(), original), (edited(short_voc(), as_8260d), copy)):
        change(sdg := Sdg(VOC, method=method))
        assert sdg.status(rule) == status


def test_an_added_analyte_is_calibrated_and_reported():
    sdg = Sdg(VOC, method=edited(builtin(VOC), as_8260d))
    for name in ("s1", "dup", "fd"):
        sdg.found(name, 12, "Acetone")
    sdg.peak("s1", "Acetone", analyte="2-propanone")
    result = sdg.result(analyte="Acetone")
    assert (result.reported, result.qualifier, result.cas) == ("12.0", "", "67-64-1")
