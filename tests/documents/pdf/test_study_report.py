import io

from pypdf import PdfReader

from labreview.documents.study_report import ReportedStudy, study_report, validation_report
from labreview.engine.studies.inputs import Options, Row, StudyInput
from labreview.engine.studies.kinds import compute
from labreview.engine.studies.summary import summarise
from tests.engine.studies.helpers import results


def reported(kind, rows):
    inputs = StudyInput(kind=kind, rows=tuple(rows), options=Options(unit="ug/L"))
    return ReportedStudy(title="Tap water", reference="S0007", inputs=inputs, outcome=compute(inputs))


def pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def recoveries():
    spread = (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)
    good = results([10 + off for off in spread], "Benzene", concentration=10.0)
    low = results([6 + off for off in spread], "Toluene", concentration=10.0)
    return reported("recovery", good + low)


def test_a_validations_summary_says_what_failed_and_why():
    study = recoveries()
    content = validation_report(title="V", summary=summarise([study.outcome]), studies=[study])
    exceptions = pages(content)[2].partition("What failed or warned")[2]
    assert "S0007 Tap water Toluene (at 10 µg/L) Mean recovery 60% 75 to 125% fail" in exceptions
    assert "Benzene" not in exceptions


def test_each_analyte_starts_a_page_and_replicates_are_counted_whole():
    _, glance, benzene, toluene = pages(study_report(recoveries()))
    assert "What failed or warned" in glance
    assert "Benzene (at 10 µg/L)" in benzene and "Toluene" not in benzene
    assert "Toluene (at 10 µg/L)" in toluene
    assert "1 2 3 4 5 6 7 Replicate" in benzene


def test_bars_stand_over_their_names():
    rows = [Row(analyte="A", column="RTX-502", result=10.0), Row(analyte="A", column="DB-624", result=11.0)]
    assert "RTX-502 DB-624 Result, µg/L" in pages(study_report(reported("column-equivalence", rows)))[1]
