"""Which results a failed check touches, and what it does to them."""

from datetime import timedelta

import pytest

from labreview.engine.results import merge_codes
from tests.engine.sdg import BFB, GASES, SPME, START, SURROGATE, VOC, VPH, Sdg, mg_per_l


def collected(days):
    return lambda sdg: [sdg.log(name, collected=START - timedelta(days=days)) for name in ("S1", "S2")]


def held(sdg, hours):
    sdg.log("S2", collected=sdg.injections["s2"].acquired - timedelta(hours=hours))


def fourth_ccv_in_a_row(sdg):
    sdg.found("ccv1", 18)
    for number in range(1, 4):
        sdg.add(f"old{number}", "ccv", -24 * number, standard="L25", amounts={"Benzene": 32}, run=f"R{number}")


def controls(found):
    return lambda sdg: (sdg.found("lcs", found), sdg.found("lcsd", found))


def both(change):
    return lambda sdg: [change(sdg, name) for name in ("S1", "S2")]


def bad_tune(name):
    return lambda sdg: sdg.peak(name, "BFB", ions=tuple((BFB | {50: 10}).items()))


TABLE = {
    "held too long": (GASES, collected(15), "J-", "UJ"),
    "held past twice the time": (GASES, collected(29), "J-", "R"),
    "held exactly twice the time": (GASES, lambda s: held(s, 28 * 24), "", "UJ"),
    "held a minute past twice the time": (GASES, lambda s: held(s, 28 * 24 + 1 / 60), "", "R"),
    "not acidified": (GASES, both(lambda s, n: s.log(n, ph=7)), "J-", "UJ"),
    "warm": (VPH, both(lambda s, n: s.log(n, receipt_temp_c=9)), "J-", "UJ"),
    "cold is only a warning": (VPH, both(lambda s, n: s.log(n, receipt_temp_c=0)), "", "U"),
    "small headspace": (GASES, lambda s: s.set("s2", headspace_ml=3), "", "UJ"),
    "too few levels": (VPH, lambda s: s.remove("cal2"), "J", "UJ"),
    "poor fit": (VPH, lambda s: s.scatter(26), "J", "UJ"),
    "a surrogate's poor fit": (VPH, lambda s: s.scatter(26, SURROGATE), "", "U"),
    "weak lowest standard": (GASES, lambda s: s.peak("cal1", signal_to_noise=3), "J", "UJ"),
    "second source": (GASES, lambda s: s.found("icv", 35), "J", "UJ"),
    "opening CCV high": (GASES, lambda s: s.found("ccv1", 35), "J+", "U"),
    "closing CCV low": (GASES, lambda s: s.found("ccv2", 15), "J-", "UJ"),
    "CCVs that disagree": (GASES, lambda s: (s.found("ccv1", 35), s.found("ccv2", 15)), "J", "UJ"),
    "no peak in the CCV": (SPME, lambda s: s.found("ccv2", 0), "J-", "UJ"),
    "no closing check": (GASES, lambda s: s.remove("ccv2"), "J", "UJ"),
    "no closing check, where none is needed": (SPME, lambda s: s.remove("ccv2"), "", "U"),
    "a later CCV, where only the opening one counts": (VOC, lambda s: s.found("ccv2", 5), "", "U"),
    "a surrogate in the CCV": (VOC, lambda s: s.found("ccv1", 34, "1,2-Dichloroethane-d4"), "", "U"),
    "two of ten in the CCV": (VOC, lambda s: (s.found("ccv1", 18), s.found("ccv1", 18, "Toluene")), "J-", "UJ"),
    "two of ten in the calibration": (VOC, lambda s: (s.scatter(25), s.scatter(25, "Toluene")), "J", "UJ"),
    "28% low in one CCV": (VOC, lambda s: s.found("ccv1", 18), "", "U"),
    "28% out in a fourth CCV": (VOC, fourth_ccv_in_a_row, "J-", "UJ"),
    "a surrogate's area in the CCV": (VOC, lambda s: s.found("ccv1", 12, "1,2-Dichloroethane-d4"), "J", "UJ"),
    "method blank": (VOC, lambda s: s.found("mb", 5.1), "J+", "U"),
    "method blank at a tenth of the result": (VOC, lambda s: s.found("mb", 5), "", "U"),
    "field blank": (VOC, lambda s: s.found("tb", 6), "J+", "U"),
    "LCS high": (SPME, controls(60), "J+", "U"),
    "LCSD low": (SPME, lambda s: (s.found("lcs", 31), s.found("lcsd", 29)), "J-", "UJ"),
    "LCS at 10%": (SPME, controls(4), "J-", "UJ"),
    "LCS under 10%": (SPME, controls(3.99), "J-", "R"),
    "LCS pair apart": (VPH, lambda s: (s.found("lcs", 30), s.found("lcsd", 50)), "J", "U"),
    "matrix spike low, in its parent only": (SPME, lambda s: s.found("ms", 20), "", "UJ"),
    "laboratory duplicate": (VPH, lambda s: s.found("dup", 150), "J", "U"),
    "field duplicate": (VPH, lambda s: s.found("fd", 150), "J", "U"),
    "surrogate on the PID": (VPH, lambda s: s.found("s2", 20, SURROGATE, "PID"), "", "UJ"),
    "surrogate on the FID": (VPH, lambda s: s.found("s2", 20, SURROGATE, "FID"), "", "U"),
    "surrogate missing": (VOC, lambda s: s.found("s2", 0, "1,2-Dichloroethane-d4"), "", "R"),
    "another group's surrogate": (VOC, lambda s: s.found("s2", 0, "Toluene-d8"), "", "U"),
    "internal standard": (VOC, lambda s: s.found("s2", 4, "Fluorobenzene"), "", "UJ"),
    "the day's tune": (VOC, bad_tune("tune"), "R", "R"),
    "the calibration's tune": (VOC, bad_tune("caltune"), "R", "R"),
    "no tune that day": (VOC, lambda s: s.remove("tune"), "J", "UJ"),
    "identity outranks bias": (VOC, lambda s: (s.peak("s1", rt=1), s.found("mb", 6)), "NJ", "U"),
    "no LCS": (VPH, lambda s: s.remove("lcs"), "J", "UJ"),
}


@pytest.mark.parametrize("name", TABLE)
def test_detect_and_non_detect(name):
    method, change, *expected = TABLE[name]
    change(sdg := Sdg(method))
    assert list(sdg.qualifiers()) == expected


@pytest.mark.parametrize("method", [GASES, VPH, VOC, SPME])
def test_sound_data_fail_nothing(method):
    found = Sdg(method).review()
    assert [check.message for check in found.checks if check.status == "fail"] == []
    assert {result.qualifier for result in found.results} == {"", "U"}


def test_a_qualifier_keeps_its_checks_and_a_rejected_result_its_value():
    sdg = Sdg(VOC)
    bad_tune("tune")(sdg)
    sdg.found("mb", 6)
    found, result = sdg.review(), sdg.result()
    rules = {check.id: check.rule for check in found.checks}
    assert [(rules[finding.check], finding.code) for finding in result.findings] == [
        ("tune", "R"),
        ("method_blank", "J+"),
    ]
    assert (result.reported, result.flags, result.qualifier) == ("50.0", ["B"], "R")


def test_flags_on_detects_and_non_detects():
    sdg = Sdg(VPH)
    collected(15)(sdg)
    sdg.found("s1", 300)
    sdg.peak("s1", manual=True)
    sdg.found("mb", 100)
    sdg.set("s1", dilution=2)
    sdg.set("s2", dilution=2)
    assert sdg.result("S1").flags == ["B", "D", "E", "H", "M"]
    assert sdg.result("S2").flags == ["U", "D", "H"]


def test_a_field_blank_does_not_qualify_itself_and_is_not_subtracted():
    sdg = Sdg(GASES)
    sdg.found("tb", 0.15 / mg_per_l("Methane"))
    assert "B" not in sdg.result("TB").flags
    assert sdg.result().value == pytest.approx(50 * mg_per_l("Methane"))


def test_only_the_reported_injection_passes_on_its_findings():
    sdg = Sdg(VPH)
    sdg.found("s1", 10, SURROGATE)
    sdg.add("again", "sample", 1.5, sample="S1", amounts={"Benzene": 55})
    assert sdg.status("surrogate_recovery") == "fail"
    assert (sdg.result().injection, sdg.result().qualifier) == ("again", "")


def test_another_batch_is_not_touched():
    sdg = Sdg(SPME)
    sdg.set("s2", batch="B2")
    controls(20)(sdg)
    assert sdg.qualifiers() == ("J-", "U")
    assert sdg.status("required_qc") == "fail"


@pytest.mark.parametrize(
    ("codes", "detected", "merged"),
    [
        (["J+", "J+", ""], True, "J+"),
        (["J+", "J-"], True, "J"),
        (["J-", "J"], True, "J"),
        (["NJ", "J"], True, "NJ"),
        (["NJ", "R"], True, "R"),
        ([""], False, "U"),
        (["UJ", ""], False, "UJ"),
    ],
)
def test_codes_merge(codes, detected, merged):
    assert merge_codes(codes, detected) == merged
