"""Simulated scans with known total-ion areas. The reports and libraries are written here, in their formats' layouts."""

import pytest
from pytest import approx

from labreview.engine.records import Peak
from labreview.engine.tentative import Match
from labreview.methods.library import builtin
from labreview.peaks.compounds import other_compounds, proposed
from labreview.peaks.library import Library
from labreview.peaks.reintegration import Chromatogram, IntegrationError
from labreview.readers.search_report import read_search_report
from labreview.readers.source import SourceFile, UnreadableError
from labreview.readers.spectral_library import read_library
from tests.simulated import simulated_scans

VOC = builtin("purgeable-voc")
FIRST, SECOND = [each for each in VOC.analytes if each.role == "internal_standard"][:2]
HEXANE = {41: 7e4, 43: 8e4, 57: 1e5}
MSP = b"""NAME: Hexane
Synon: n-Hexane
CAS#: 110543; NIST#: 1
Num Peaks: 4
29 400; 41 700; 43 800;
57.07 999 "C4H9+"

Name: Heptane
CASNO: 142-82-6
Num peaks: 3
(43 999) (57 450) (71 500)
"""
PRINTED = b"""                Library Search Report

 Pk#     RT  Area%          Library/ID                 Ref#     CAS#   Qual
_____________________________________________________________________________
  1   0.503 50.00 C:\\Database\\OWN.L
                 Hexane $$ n-Hexane                   1790 000110-54-3 91
                 Cyclopropane, 1,1,2-trimethyl-3-(2   1811 1000221-95-0 43
                 -methylpropyl)-

  2   1.001 20.00 C:\\Database\\OWN.L
                 Benzene, fluoro-                     2700 000462-06-6 95
"""
RESULTS = b"""[INT TIC: A.D\\data.ms]
Header=,"Peak","R.T.","Area"
1=,  1,  0.503, 100
[PBM Apex minus start of peak]
Header=,"PK","RT","Area Pct","Library/ID","Ref","CAS","Qual"
1=,  1,  0.503, 50.0,"Hexane", 1790,"000110-54-3", 91
2=,  2,  1.001, 20.0,"Benzene, fluoro-", 2700,"000462-06-6", 95
"""
TABLE = (
    b"Component RT;Compound Name;Match Factor;CAS#;Component Area\n0,503;Hexane;910;110-54-3;5000\n1,001;IS;950;;2000\n"
)


def sample(compounds, *named):
    eluting = [(1, {FIRST.quant_ion: 1e5}), (3, {SECOND.quant_ion: 2e5}), *compounds]
    scans = simulated_scans(eluting, background={44: 500})
    peaks = [
        Peak(analyte=name, detector="MS", rt=rt, area=1) for name, rt in ((FIRST.name, 1), (SECOND.name, 3), *named)
    ]
    return Chromatogram(method=VOC, peaks=tuple(peaks), area_source="vendor", traces=[scans.total()], scans=[scans])


def test_peaks_over_a_tenth_of_the_nearest_internal_standard_are_found_and_targets_are_not():
    eluting = [(0.5, HEXANE), (1.4, {55: 1.2e4}), (1.7, {78: 9e5}), (2.6, {55: 1.8e4}), (3.5, {69: 3e4})]
    found = other_compounds(sample(eluting, ("Benzene", 1.7)))
    assert [(each.rt, each.internal_standard) for each in found] == [
        (0.5, FIRST.name),
        (1.4, FIRST.name),
        (3.5, SECOND.name),
    ]
    assert [each.area / each.internal_standard_area for each in found] == approx([2.5, 0.12, 0.15], rel=0.01)
    assert dict(found[0].spectrum) == approx({41: 699, 43: 799, 57: 999}, abs=2)


def test_a_trace_of_a_target_does_not_hide_an_unknown_under_it():
    assert [each.rt for each in other_compounds(sample([(2.4, HEXANE | {78: 2000})], ("Benzene", 2.4)))] == [2.4]


def test_an_internal_standard_with_an_interference_is_passed_over():
    (found,) = other_compounds(sample([(0.5, HEXANE), (1, {78: 9e5})], ("Benzene", 1)))
    assert (found.internal_standard, found.internal_standard_area) == (SECOND.name, approx(2e5, rel=0.01))


def test_the_library_names_a_compound_and_ions_that_were_not_scanned_do_not_count():
    library = Library(read_library(SourceFile("own.msp", MSP)), "own.msp")
    hexane, other = other_compounds(sample([(0.5, HEXANE), (3.5, {43: 5e4, 99: 5e4})]), library=library)
    assert [(each.name, each.cas) for each in hexane.matches] == [("Hexane", "110-54-3"), ("Heptane", "")]
    assert (hexane.matches[0].factor, proposed(hexane).name, proposed(other).name) == (100, "Hexane", "Unknown")


def test_the_match_factor_is_the_squared_cosine_of_weighted_spectra():
    (match,) = Library([Match(name="A", spectrum=((30, 100), (40, 100)))], "").search(((40, 25),))
    assert match.factor == 100 * 400**2 / (300**2 + 400**2)


@pytest.mark.parametrize("content", [PRINTED, RESULTS, TABLE, PRINTED.decode().encode("utf-16")])
def test_a_search_report_names_a_compound_and_serves_without_scans(content):
    hits, data = read_search_report(SourceFile("report.txt", content)), sample([(0.5, HEXANE)])
    without = Chromatogram(method=VOC, peaks=data.peaks, area_source="vendor", traces=())
    for (found,) in (other_compounds(data, hits), other_compounds(without, hits)):
        assert (proposed(found).name, proposed(found).cas, proposed(found).factor) == ("Hexane", "110-54-3", 91)
        assert found.area / found.internal_standard_area == approx(2.5, rel=0.01)
    with pytest.raises(IntegrationError, match="no scans and no total ion trace"):
        other_compounds(without)


def test_a_long_name_runs_on_in_a_printed_report():
    long = read_search_report(SourceFile("report.txt", PRINTED))[1].match
    assert (long.name, long.factor) == ("Cyclopropane, 1,1,2-trimethyl-3-(2-methylpropyl)-", 43)


@pytest.mark.parametrize(
    ("read", "content", "fault"),
    [
        (read_library, MSP[:-20], "f, row 8: Heptane states 3 peaks, and has 1"),
        (read_library, MSP.replace(b"700", b"7OO"), "f, row 5: expected m/z and abundance"),
        (read_library, MSP.replace(b"700", b"nan"), "impossible peak"),
        (read_library, b"Name: A\n41 1", "needs a Name and a whole number"),
        (read_library, RESULTS, "holds no spectrum"),
        (read_search_report, MSP, "holds no library search"),
        (read_search_report, RESULTS.replace(b" 91", b" high"), "f, row 6: the match factor “high” is not a number"),
    ],
)
def test_damaged_files_are_refused_in_words(read, content, fault):
    with pytest.raises(UnreadableError, match=fault):
        read(SourceFile("f", content))
