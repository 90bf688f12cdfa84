"""Every way of reading a result gives the case's known answer."""

import io
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from lxml import html
from pypdf import PdfReader

from tests.deliverables.releasing import contents, release
from tests.documents.examples import table
from tests.documents.pdf.dossiers import rows_of
from tests.lab import expected, load_case
from tests.zips import members


def on_screen(page):
    found = {}
    for link in html.fromstring(page).xpath("//table//a[contains(@href, '/working/')]"):
        query = parse_qs(urlsplit(link.get("href")).query)
        found[query["sample"][0], query["analyte"][0]] = (link.text, link.findtext(".//b") or "")
    return found


def in_pdf(content, answers):
    """Each sample's sheet has a line for each analyte: name, CAS, any elution range, result, unit, flags, qualifier."""
    text = "\n".join(page.extract_text(extraction_mode="layout") for page in PdfReader(io.BytesIO(content)).pages)
    pieces = re.split(r"^\s*Sample (L\d+) · .*$", text, flags=re.MULTILINE)
    found = {}
    for sample, sheet in zip(pieces[1::2], pieces[2::2], strict=True):
        for analyte in {analyte for name, analyte in answers if name == sample}:
            line = rf"^\s*{re.escape(analyte)}  .*?(<?[\d.]+) +(?:mg/L|µg/L|mg/kg) +([A-Z +-]*?) *\d"
            if match := re.search(line, sheet, flags=re.MULTILINE):
                found.setdefault((sample, analyte), (match[1], match[2].split()))
    return found


def side_by_side(content, answers):
    """A row for each analyte, and in it a cell for each sample: result, qualifier, then flags and notes in brackets."""
    samples, rows = sorted({sample for sample, _ in answers}), rows_of(content)
    found = {}
    for analyte in {analyte for _, analyte in answers}:
        own = (row[1:] for row in rows if row[0] == analyte)
        cells = [cell for row in own for cell in row if not re.fullmatch(r"\d+-\d\d-\d", cell)]
        for sample, cell in zip(samples, cells, strict=False):
            reported, _, qualifier = re.sub(r" [\[(].*", "", cell).partition(" ")
            found[sample, analyte] = (reported, qualifier)
    return found


@pytest.mark.parametrize("name", ["gases-blank-and-handling", "vph-water-faults", "voc-faults"])
def test_pdf_csv_edd_and_screen_agree_on_every_result(name, project, analyst, qa, manager, signed_in, api):
    sdg = load_case(name, project, analyst)
    made = contents(release(sdg, analyst, qa))
    rows = table(made["csv"])
    flat = {(row["lab_id"], row["analyte"]): (row["reported"], row["qualifier"]) for row in rows}
    for answer in expected(name)["results"]:
        reported, qualifier = flat[answer["sample"], answer["analyte"]]
        assert (reported, qualifier) == (
            answer["reported"],
            answer.get("qualifier", qualifier),
        )  # a case may leave it open

    assert on_screen(signed_in(manager).get(f"/sdgs/{sdg.pk}/results/").text) == flat
    equis = {
        (row["lab_sample_id"], row["chemical_name"]): (
            row["Result_value"] or f"<{row['reporting_detection_limit']}",
            row["interpreted_qualifiers"],
        )
        for row in table(members(made["equis"])["TestResultQC_v3.txt"])
    }
    assert {key: equis[key] for key in flat} == flat
    printed = {
        (row["lab_id"], row["analyte"]): (row["reported"], [*row["flags"], *row["qualifier"].split()]) for row in rows
    }
    assert in_pdf(made["data_package"], flat) == printed
    sheets = in_pdf(made["summary_report"], flat)  # only VPH's has them
    assert sheets == printed if name.startswith("vph") else side_by_side(made["summary_report"], flat) == flat
