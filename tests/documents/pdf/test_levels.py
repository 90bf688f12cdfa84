"""What each level of report holds, and what a validator needs of the full package. The batch is simulated."""

import re
from functools import cache
from itertools import pairwise

import pytest
from msgspec.structs import replace
from pytest import approx

from labreview.documents.dossier import Accredited, Laboratory, ManualIntegration, Project
from labreview.documents.pdf.reports import data_package, summary_report
from labreview.engine.editions import NEWEST
from labreview.engine.records import Baseline, CurveChoice, Standard
from labreview.methods.definition import Code
from tests.documents.pdf.dossiers import dossier_of, inputs_of, pages_of, part_of, rows_of, scanned_dossier, text_of
from tests.documents.pdf.test_reports import after, package_rows, row_of

SAMPLE = "0309-1128"


@cache
def package():
    dossier = scanned_dossier()
    peak = next(one for one in dossier.parts[0].inputs.injections if one.name == SAMPLE).peaks[0]
    half = replace(peak, area=peak.area / 2, baseline=Baseline(start=peak.rt - 0.1, end=peak.rt, end_level=0))
    edit = ManualIntegration(injection=SAMPLE, analyte=peak.analyte, before=half, after=peak, reason="Cut", note="Late")
    return data_package(replace(dossier, integrations=(edit,)))


@cache
def rows():
    return rows_of(package())


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("level", "most", "holds", "lacks"),
    [
        ("results", 2, "Results in µg/L", "Surrogate recovery"),
        ("batch_qc", 10, "Matrix spikes", "Initial calibration"),
        ("calibration", 50, "Relative response factors", "Raw data"),
    ],
)
def test_a_project_chooses_how_much_its_report_holds(level, most, holds, lacks):
    pages = pages_of(summary_report(dossier_of("voc-faults", project=Project(report=level))))
    printed = {text for page in pages for *_, text in page}
    assert (len(pages) <= most, holds in printed, lacks in printed) == (True, True, False)


def test_a_detect_can_be_recalculated_from_the_package_alone():
    def raw(injection, name):
        return row_of(
            [row for row in after(after(rows(), "Raw data"), injection) if len(row) > 5 and row[1].isdigit()], name
        )

    standards = [row[0] for row in after(rows(), "Raw data") if row[0].endswith("(calibration standard)")]
    factors = []
    for standard in standards:
        (*_, area, _, _, true, _), (_, _, _, its_area, _, _, added, _) = (
            raw(standard, "Benzene"),
            raw(standard, "Fluorobenzene"),
        )
        factors.append(number(area) / number(its_area) * number(added) / number(true))
    table = row_of(after(rows(), "Relative response factors"), "Benzene")
    assert [*factors, sum(factors) / 5] == approx([number(cell) for cell in table[2:-1]], rel=1e-3)

    benzene, standard = (raw(f"Injection {SAMPLE} (sample S1)", name) for name in ("Benzene", "Fluorobenzene"))
    assert (benzene[1:3], standard[-1]) == (["78", "1"], "IS 1")
    found = number(benzene[4]) / number(standard[3]) * number(standard[6]) / number(table[-2])
    assert f"{found:.3g}" == row_of(after(rows(), "Sample S1 · MW-1"), "Benzene")[2]


def test_each_detect_has_its_ions_and_three_spectra_and_the_tune_its_abundances():
    text = " ".join(cell for row in rows() for cell in row)
    for words in ("Raw: the mean of the scans", "Background-subtracted: less the scan", "Reference: standard VOC-10"):
        assert text.count(words) == 4
    assert re.search(
        r"Toluene RT [^·]+· area of m/z 92: [^·]+· [^·]+· ions in % of it \(reference\): 91: 10\d \(\d\d\)", text
    )
    assert "95 104,000 100.00" in text
    assert "No peak was found." not in text


def test_only_the_calibration_that_serves_the_results_is_printed():
    assert len({curve.calibration for curve in scanned_dossier().parts[0].review.calibrations}) == 2
    headings = [row[0] for row in rows() if len(row) == 1]
    assert sum(heading.endswith("(calibration standard)") for heading in headings) == 5
    assert not any("0228-" in heading for heading in headings)


def test_every_peak_of_a_standard_is_named_and_no_name_lies_on_another():
    page = next(page for page in pages_of(package()) if any(text == "Injection 0309-1022 (CCV)" for *_, text in page))
    level = next(y for _, y, text in page if text == "Fluorobenzene")
    places = sorted(x for x, y, _ in page if y == level)
    assert len(places) == 72
    assert min(b - a for a, b in pairwise(places)) > 5.2


def test_a_manual_integration_is_drawn_on_its_ion_twice_at_one_scale():
    shown = after(rows(), "Manual integrations")
    shown = shown[: shown.index(["Raw data"])]
    assert ["Warned of", "Late"] in shown
    assert ["m/z 95", "130", "132"] * 2 in shown
    assert ["200k", "200k"] in shown


def test_other_compounds_are_reported_with_their_evidence():
    evidence = row_of(after(rows(), f"Compounds that are not targets, in injection {SAMPLE} (sample S1)"), "4.600")
    estimate = number(evidence[3]) / number(evidence[4]) * number(evidence[5])
    brief = rows_of(summary_report(replace(scanned_dossier(), project=Project(report="results"))))
    assert ["S1", "Hexane", "110-54-3", "4.60", "100", f"{estimate:.2g}", "µg/L", "NJ"] in brief
    assert any("No search for compounds that are not targets was made in S2" in " ".join(row) for row in brief)
    assert (row_of(rows(), "9.400")[1], "Septum" in str(brief)) == ("Rejected: Septum bleed", False)


@pytest.mark.parametrize("level", ["results", "calibration"])
def test_results_outside_the_accredited_scope_and_subcontracted_ones_are_marked(level):
    samples = tuple(
        replace(one, subcontracted_to="Other Lab" * (one.lab_id == "L02")) for one in inputs_of("gases-clean").samples
    )
    scope = (Accredited(method="dissolved-gases", excepted=("Ethene",)),)
    laboratory = Laboratory(accreditations=("NELAP 11742",), accredited_scope=scope)
    printed = rows_of(
        summary_report(
            dossier_of(part_of("gases-clean", samples=samples), laboratory=laboratory, project=Project(report=level))
        )
    )
    assert {row[0].split()[0] for row in printed if len(row) > 2 and "‡" in str(row)} == {"Ethene"}
    assert {row[0].split()[0] for row in printed if len(row) > 2 and "◊" in str(row)} == {"Methane", "Ethene", "Ethane"}
    assert all(words in str(printed) for words in ("NELAP 11742", "‡ Outside the", "analysed by Other Lab"))


def test_a_laboratorys_own_codes_rules_curves_and_lineage_are_printed():
    inputs = inputs_of("gases-clean")
    off = replace(inputs.method.rules["holding_time"], enabled=False, reason="Analysed on site")
    method = replace(
        inputs.method,
        codes=(Code(qualifier="U", printed="BDL", meaning="Below the limit."),),
        rules=inputs.method.rules | {"holding_time": off},
    )
    first, *others = inputs.standards
    stock = Standard(name="STOCK", components=first.components, lot="LOT-9")
    curves = (CurveChoice(analyte="Methane", highest=1000), CurveChoice(analyte="Methane", lowest=1000))
    standards = (replace(first, made_from="STOCK", factor=0.1), stock, *others)
    text = text_of(
        data_package(
            dossier_of(part_of("gases-clean", method=method, standards=standards, curves=curves, edition=NEWEST))
        )
    )
    for words in ("BDL Below the limit.", "Analysed on site", "0.1 × STOCK", "LOT-9", "Methane, curve 2", "Hand edits"):
        assert words in text


def test_an_injection_that_is_both_ccv_and_lcs_is_on_both_forms():
    kept = [one for one in inputs_of("voc-clean").injections if one.type != "lcs"]
    both = tuple(replace(one, also="lcs") if one.type == "ccv" else one for one in kept)
    printed = rows_of(data_package(dossier_of(part_of("voc-clean", injections=both, edition=NEWEST))))
    as_lcs, as_ccv = (row_of(after(printed, form), "Benzene") for form in ("CCV/LCS 008", "CCV 008"))
    assert number(as_lcs[4]) == approx(100 + number(as_ccv[-3]), abs=0.11)


def test_another_clients_spike_is_printed_for_its_batch_without_its_name():
    inputs = inputs_of("gases-clean")
    parent = next(one.sample for one in inputs.injections if one.type == "ms")
    lent = tuple(
        replace(
            one, name=f"SECRET{one.name}", sample="", foreign=True, foreign_sample="other-1", foreign_matrix="water"
        )
        if one.sample == parent
        else one
        for one in inputs.injections
    )
    samples = tuple(one for one in inputs.samples if one.lab_id != parent)
    theirs = (replace(inputs.samples[0], lab_id="other-1", field_id=""),)
    part = part_of("gases-clean", injections=lent, samples=samples, batch_samples=theirs, edition=NEWEST)
    forms = after(rows_of(summary_report(dossier_of(part))), "Matrix spikes")
    assert forms[1] == ["MS (masked) and MSD (masked), on another client's sample"]
    assert row_of(forms, "Methane") == row_of(after(package_rows("gases-clean"), "Matrix spikes"), "Methane")
    assert "SECRET" not in str(forms)
