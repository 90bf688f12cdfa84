"""Places where a rule could be read two ways, held to the one that the manual gives."""

import pytest

from labreview.methods.definition import Resolver
from labreview.methods.library import builtin
from tests.engine.sdg import GASES, LEVELS, VOC, VPH, Sdg


def failed(sdg):
    return {(check.rule, check.analyte) for check in sdg.review().checks if check.status == "fail"}


def test_an_uncalibrated_analyte_is_one_failure_and_is_rejected_by_it():
    sdg = Sdg(GASES)
    for number in range(1, 6):
        sdg.found(f"cal{number}", 0, "Ethane")
    (check,) = sdg.checks("calibration_levels", "fail")
    result = sdg.result("S1", "Ethane")
    assert failed(sdg) == {("calibration_levels", "Ethane")}
    assert "There is no calibration of Ethane" in check.message
    assert (result.qualifier, [finding.check for finding in result.findings]) == ("R", [check.id])


def test_a_lost_internal_standard_is_one_failure_and_rejects_only_its_targets():
    sdg = Sdg(VOC)
    sdg.found("s1", 0, "Fluorobenzene")
    assert failed(sdg) == {("internal_standard_area", "Fluorobenzene")}
    assert [sdg.result("S1", name).qualifier for name in ("Benzene", "Toluene")] == ["R", "U"]


def test_a_failed_tune_does_not_hide_why_there_is_no_number():
    sdg = Sdg(VOC)
    sdg.peak("tune", "BFB", ions=((95, 100),))
    sdg.set("s1", dilution=0)
    assert failed(sdg) == {("tune", None), ("calculation", None)}


def test_analytes_that_lack_one_input_share_a_warning_and_had_one_each_in_edition_1():
    sdg = Sdg(VOC)
    sdg.standard("SPIKE", {"Benzene": 40}, lot="B")
    (warning,) = sdg.checks("lcs_recovery", "warn")
    assert "Vinyl chloride, Chloroform" in warning.message and "LCS lcs and LCS duplicate lcsd" in warning.message
    sdg.edition = 1
    statuses = {check.analyte: check.status for check in sdg.checks("lcs_recovery") if check.injection == "lcs"}
    assert statuses == dict.fromkeys(sdg.compounds, "warn") | {"Benzene": "pass"}


@pytest.mark.parametrize(("found", "qualifiers"), [(25, ("", "U")), (15, ("J-", "UJ"))])
def test_the_first_ccv_closes_an_injection_even_after_a_new_calibration(found, qualifiers):
    sdg = Sdg(VPH)
    sdg.calibrate("new", 1.2)
    sdg.found("ccv2", found)
    assert (sdg.qualifiers(), sdg.status("ccv_frequency")) == (qualifiers, "warn")


@pytest.mark.parametrize(("before", "status"), [(14, "pass"), (15, "fail")])
def test_sensitivity_is_set_against_the_last_ccv_across_a_calibration(before, status):
    sdg = Sdg(VOC)
    sdg.add("old", "ccv", -200, standard="L25", amounts={"Fluorobenzene": before}, run="R0")  # 10 is 71% of 14
    assert sdg.status("ccv_sensitivity") == status


def test_a_calibration_without_a_tune_warns():
    sdg = Sdg(VOC)
    sdg.remove("caltune")
    assert (sdg.status("tune_frequency"), sdg.qualifiers()) == ("warn", ("", "U"))


@pytest.mark.parametrize(("purged", "flags", "qualifier"), [(19.9, ["B"], "J+"), (20, [], ""), (20.1, [], "")])
def test_a_water_blank_reaches_soils_as_purged(purged, flags, qualifier):
    sdg = Sdg(VPH, soil=True)
    sdg.log("TB", matrix="water", preservative="HCl", moisture_pct=None)
    sdg.set("tb", wet_weight_g=None, methanol_ml=None, added_ml=None, extract_ul=None)
    sdg.found("tb", 2)
    sdg.found("s2", purged)
    sdg.remove("ms", "msd")
    result = sdg.result("S2")
    assert result.value == pytest.approx(purged * 50 * 16 / 15 / 1000)
    assert (result.flags, result.qualifier) == (flags, qualifier)


@pytest.mark.parametrize(("response", "reported"), [(2.9, "<1.00"), (3.5, "<1.00"), (12, "4.00")])
def test_a_response_under_the_foot_of_a_parabola_has_no_root(response, reported):
    """y = 4 + x + x² / 4 never falls under 3, and is 12 at x = 4."""
    sdg = Sdg(VOC)
    for number, level in enumerate(LEVELS, 1):
        sdg.found(f"cal{number}", 4 + level + level**2 / 4)
    sdg.found("s1", response)
    assert not sdg.decide("choose_model", calibration="cal1", analyte="Benzene", model="quadratic")
    assert sdg.result().reported == reported


@pytest.mark.parametrize(
    ("written", "analyte"),
    {
        "p/m-Xylenes": "m,p-Xylene",
        "Xylenes (m&p)": "m,p-Xylene",
        "Xylenes": None,
        "p-Xylene": "m,p-Xylene",
        "o,p-Xylene": None,
        "1,2-Dichloroethene": None,
        "1,4-Dichlorobenzene-d4": None,
        "Benzene-d6": None,
        "Freon 113": None,
        "Trichloroethane": None,
    }.items(),
)
def test_a_name_never_stands_for_another_compound(written, analyte):
    assert Resolver(builtin(VOC))(written) == analyte


def test_sentences_spell_micrograms_as_the_pages_do():
    check = Sdg(VPH).checks("method_blank")[0]
    assert (check.unit, check.criterion) == ("ug/L", "under the reporting limit, 1 µg/L")
    assert "1 µg/L" in check.message
