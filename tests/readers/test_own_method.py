import json

import pytest

from labreview.commands import method as command
from labreview.engine.records import Peak
from labreview.methods.library import BUILTIN_KEYS, MethodError, builtin, dump_method, load_method
from labreview.readers.compounds import Compound
from labreview.readers.contents import Contents
from labreview.readers.exports import ExportedInjection
from labreview.readers.own_method import likeliest, method_from_files
from tests.lab import CASES

VOC = builtin("purgeable-voc")


def files(*lists):
    return Contents(exported=[ExportedInjection(name=str(n), compounds=tuple(each)) for n, each in enumerate(lists)])


def test_the_files_give_the_analytes_and_the_catalogue_what_it_knows():
    inner = "Pentafluorobenzene [IS1]"
    listed = [
        Compound(name=inner, role="internal_standard", quant_ion=168),
        Compound(
            name="Vinyl Chloride-C", internal_standard=inner, quant_ion=64, rt=1.4, reporting_limit=0.002, unit="mg/L"
        ),
        Compound(name="Methyl-tert-butyl ethe...", internal_standard=inner, model="linear_origin"),
        Compound(name="Squalane (SQ)", internal_standard=inner),
    ]
    later = [Compound(name="Toluene-d8"), Compound(name="Squalane (SQ)"), Compound(name="Vinyl Chloride-C", rt=1.6)]
    method, notes = method_from_files(files(listed, later[:2], later[2:]), VOC, key="ours")
    names = [inner, "Vinyl Chloride-C", "Methyl tert-butyl ether", "Toluene-d8", "Squalane (SQ)"]
    assert [each.name for each in method.analytes] == names
    _, vinyl, ether, surrogate, unknown = method.analytes
    assert (vinyl.cas, vinyl.quant_ion, vinyl.secondary_ions, vinyl.internal_standard) == ("75-01-4", 64, (62,), inner)
    assert (vinyl.retention_time, vinyl.reporting_limits) == (1.5, {"water": 2})
    assert (ether.model, surrogate.role, unknown.synonyms) == ("linear_origin", "surrogate", ("Squalane",))
    assert (method.key, method.rules, method.totals) == ("ours", VOC.rules, ())
    assert "No CAS number is known for Squalane (SQ)." in notes
    assert load_method(dump_method(method)) == method


def test_two_spellings_are_one_analyte_unless_one_injection_has_both():
    one, other = Compound(name="PCE"), Compound(name="Tetrachloroethylene")
    assert [each.name for each in method_from_files(files([one], [other]), VOC)[0].analytes] == ["PCE"]
    assert [each.cas for each in method_from_files(files([one, other]), VOC)[0].analytes] == ["127-18-4", ""]


def test_one_isomer_means_the_pair_unless_the_files_have_both():
    meta, para, cut = Compound(name="m-Xylene"), Compound(name="p-Xylene"), Compound(name="4-Methyl-2-pentanone (...")
    assert [each.name for each in method_from_files(files([para, cut]), VOC)[0].analytes] == [
        "m,p-Xylene",
        "4-Methyl-2-pentanone",
    ]
    both = method_from_files(files([meta, para]), VOC)[0].analytes
    assert [(each.name, each.synonyms) for each in both] == [("m-Xylene", ()), ("p-Xylene", ())]


def test_a_mean_response_factor_does_not_allow_unweighted_regressions():
    like = builtin("epa-624.1")
    made = [method_from_files(files([Compound(name="Benzene", model=m)]), like)[0] for m in ("average", "linear")]
    assert [each.allowed_weightings for each in made] == [("1/x",), ("1/x", "none")]


def test_a_total_is_kept_under_the_files_names():
    names = ("Chloroform-C", "Dichlorobromomethane", "Dibromochloromethane", "Bromoform-P")
    method, _ = method_from_files(files([Compound(name=name) for name in names]), VOC)
    assert (method.totals[0].members, method.analytes[-1].role) == (names, "total")


def test_files_that_name_nothing_give_no_method():
    with pytest.raises(MethodError, match="name no analyte"):
        method_from_files(Contents(exported=[ExportedInjection(name="a", peaks=(Peak(rt=1, area=5),))]), VOC)


def test_the_likeliest_method():
    assert likeliest(files([Compound(name="CH4")]), map(builtin, BUILTIN_KEYS)).key == "dissolved-gases"


@pytest.mark.parametrize(("case", "key"), [("gases-clean", "dissolved-gases"), ("vph-water-clean", "vph")])
def test_a_methods_own_files_give_its_analytes_back(case, key, capsys):
    assert command.main([str(CASES / case), "--like", key]) == 0
    made, like = load_method(capsys.readouterr().out.encode()), builtin(key)
    assert {(each.name, each.role, each.detectors) for each in made.reportable} == {
        (each.name, each.role, each.detectors) for each in like.reportable
    }
    assert (made.ranges, made.units) == (like.ranges, like.units)


def test_a_run_table_gives_the_analytes_that_have_areas_and_standards(tmp_path, capsys):
    table = "Name,Type,Conc_CH4,Conc_C2H4,CH4_Area,C2H6_Area,C2H4_Area\nA,Standard,5,5,50,40,NA\n"
    (tmp_path / "run.csv").write_text(table)
    assert command.main([str(tmp_path / "run.csv")]) == 0
    assert [each["name"] for each in json.loads(capsys.readouterr().out)["method"]["analytes"]] == ["Methane"]
    assert command.main([str(tmp_path / "none.csv")]) == 2
