"""What a file states beside its areas: amounts, factors, levels and its data system's compounds."""

import pytest
from pytest import approx

from labreview.engine.records import Peak
from labreview.readers.amounts import in_unit
from tests.readers.formats.simulated import agilent, lines, only, others, read
from tests.readers.formats.simulated import quantified as files


def test_quantitation_report_describes_its_compounds():
    injection = only({"a": files.quant_report()})
    assert [(c.name, c.role, c.internal_standard, c.quant_ion, c.rt, c.amount) for c in injection.compounds] == [
        ("Fluorobenzene", "internal_standard", "", 96, 5.1, 25),
        ("Benzene", "target", "Fluorobenzene", 78, 4.8, None),
        ("Chlorobenzene-d5", "internal_standard", "", 117, 8.9, 20),
        ("Toluene-d8", "surrogate", "Chlorobenzene-d5", 98, 7.1, 12.5),
        ("Gasoline", "target", "Chlorobenzene-d5", None, 6, None),
    ]
    assert (injection.calibrated_only, injection.manual_unknown, injection.amount_unit) == (True, False, "ug/L")


def test_amounts_are_as_injected_and_the_multiplier_counts_as_a_dilution():
    injection = only({"a": files.quant_report(multiplier=10)})
    assert (injection.dilution, injection.multiplier) == (10, 10)
    amounts = {peak.analyte: (peak.amount, peak.amount_step) for peak in injection.peaks}
    assert (amounts["Benzene"], amounts["Fluorobenzene"]) == (approx((4.738, 0.001)), (25, 0.01))


def test_chemstation_multiplies_dilution_and_multiplier():
    injection = only({"a": files.chemstation_report(dilution=5, multiplier=2)})
    assert (injection.dilution, injection.multiplier, injection.amount_unit) == (10, 2, "ppm")
    assert (injection.peaks[0].amount, injection.calibrated_only) == (approx(8.5), True)


def test_the_finest_areas_get_the_printed_reports_amounts():
    csv = {"Report00.CSV": agilent.chemstation_heading(), "REPORT01.CSV": agilent.chemstation_peaks()}
    report = files.chemstation_report(rows=[files.METHANE, "  2.500 BB     124.70000     0.0000     ?"])
    injection = only({f"V07.D/{name}": content for name, content in (csv | {"Report.TXT": report}).items()})
    assert (injection.peaks[0].area, injection.peaks[0].amount, injection.amount_unit) == (12345.6789, 85, "ppm")


def test_a_share_of_the_total_is_no_amount():
    injection = only({"a": files.chemstation_report(title="Normalized Percent")})
    assert (injection.peaks[0].amount, injection.calibrated_only) == (None, False)


def test_a_report_with_an_uncalibrated_peak_or_a_trace_lists_more_than_its_compounds():
    unnamed = files.chemstation_report(rows=[files.METHANE, "  2.500 BB     124.70000     0.0000     ?"])
    traced = {"V07.D/Report.TXT": files.chemstation_report(), "V07.D/FID1A.ch": agilent.agilent_signal("179")}
    assert [only({"a": unnamed}).calibrated_only, only(traced).calibrated_only] == [False, False]


def test_an_analogue_input_keeps_its_name():
    report = files.chemstation_report().replace(b"FID1 A", b"AIB2 B")
    assert only({"a": report}).peaks[0].detector == "AIB2B"


def test_files_that_disagree_on_the_dilution_say_so():
    injection = only({"V07.D/a": files.chemstation_report(dilution=2), "V07.D/b": agilent.chemstation_xml()})
    assert injection.dilution == 5
    assert "different dilutions: 5 and 2" in " ".join(injection.notes)


@pytest.mark.parametrize("as_workbook", [False, True])
def test_masshunter_gives_compounds_levels_and_amounts(as_workbook):
    low, _, sample = read({"a": files.masshunter(as_workbook=as_workbook)}).injections
    benzene, standard = sample.compounds
    assert (benzene.internal_standard, benzene.quant_ion, benzene.qualifier_ions) == ("Fluorobenzene", 78, (77,))
    assert (benzene.model, benzene.weighting, benzene.levels) == ("linear", "1/x2", (("L1", 2), ("L2", 20)))
    assert (standard.role, low.level, low.concentrations) == ("internal_standard", "L1", (("Benzene", 2),))
    assert (sample.peaks[0].amount, sample.dilution, sample.multiplier, sample.manual_unknown) == (
        1.4321,
        10,
        None,
        True,
    )


def test_masshunter_final_concentrations_betray_a_multiplier():
    sample = read({"a": files.masshunter(final=57.284)}).injections[2]
    assert (sample.dilution, sample.multiplier, sample.peaks[0].amount) == (40, 4, 1.4321)
    assert "further factor of 4" in sample.notes[0]


def test_masshunter_with_final_concentrations_alone():
    table = lines(
        "Sample,,Benzene Results,", "Name,Dil.,RT,Final Conc.", "W1,10,4.8,14.32", "W2,1,,ND", "W3,1,4.8,<0.5"
    )
    first, *clean = read({"a": table}).injections
    assert (first.amounts_only, first.peaks[0].area, first.peaks[0].amount) == (True, None, approx(1.432))
    assert [each.peaks for each in clean] == [(Peak(analyte="Benzene"),)] * 2


def test_a_table_that_names_no_detector_is_of_the_injections_only_signal():
    table = lines("Sample,,Methane Results,", "Name,Data File,RT,Area", "well 7,V07.D,1.2,900")
    assert only({"a": table}).peaks[0].detector == ""
    assert only({"a": table, "V07.D/FID1A.ch": agilent.agilent_signal("179")}).peaks[0].detector == "FID"


def test_chromeleon_workbook_describes_its_compounds():
    exports = read({"a": files.chromeleon_workbook()})
    acetone, benzene, standard = exports.injections[0].compounds
    assert (acetone.quant_ion, acetone.qualifier_ions, acetone.rt, acetone.rt_window) == (43, (58,), 2.8, 0.08)
    assert (acetone.model, acetone.weighting, acetone.levels) == ("linear", "1/x", (("2", 4), ("3", 20)))
    assert (acetone.internal_standard, acetone.reporting_limit) == ("Fluorobenzene [IS1]", 2)
    assert (benzene.model, benzene.curve, benzene.rt_window) == ("", "Quad", approx(0.096))
    assert (standard.role, standard.amount, standard.unit) == ("internal_standard", 25, "ppb")
    assert exports.notes[0] == "a: These sheets hold no injection's peaks, and were passed over: Form."
    assert "amounts include any dilution that was entered in the data system" in exports.notes[1]


def test_chromeleon_summary_gives_the_order_and_a_check_standard_counts_once():
    blank, check, well = read({"a": files.chromeleon_workbook()}).injections
    assert [each.name for each in (blank, check, well)] == ["B1", "CCV1", "W1"]
    assert (check.peaks[0].area, check.peaks[0].amount, check.concentrations[0]) == (9000, 17.1069, ("Acetone", 18))
    assert (well.amounts_only, well.amount_unit, well.manual_unknown) == (True, "ppb", True)
    assert [(peak.amount, peak.amount_step) for peak in well.peaks[:2]] == [(15.0741, 0.0001), (None, None)]


def test_shimadzu_describes_its_compounds_and_reads_transitions():
    injection = only({"a": files.shimadzu_transitions()})
    benzene, standard = injection.compounds
    assert (benzene.quant_ion, benzene.internal_standard, standard.role) == (52, "Fluorobenzene", "internal_standard")
    assert (injection.peaks[0].area, injection.peaks[0].amount, injection.amount_unit) == (48210, 2.5, "ppb")


@pytest.mark.parametrize(
    ("content", "unknown"),
    [(others.peaksimple_results(), True), (others.andi_chromatogram(), True), (others.totalchrom(), False)],
    ids=["PeakSimple", "ANDI", "TotalChrom"],
)
def test_without_a_column_for_it_manual_integration_is_unknown(content, unknown):
    assert only({"a": content}).manual_unknown == unknown


@pytest.mark.parametrize(
    ("unit", "to", "amount"),
    [("mg/L", "ug/L", 2000), ("µg/l", "ug/L", 2), ("ppb", "ppmv", 0.002), ("%", "ppmv", 20_000), ("", "ppmv", 2)],
)
def test_amounts_convert_to_the_curves_unit(unit, to, amount):
    assert in_unit([Peak(analyte="a", amount=2)], unit, to)[0][0].amount == approx(amount)


def test_an_amount_that_does_not_convert_is_no_non_detect():
    (alone, beside), note = in_unit([Peak(analyte="a", amount=2), Peak(analyte="b", amount=2, area=9)], "ng", "ug/L")
    assert (alone.amount, bool(alone.unread), beside) == (None, True, Peak(analyte="b", area=9))
    assert "ng" in note
