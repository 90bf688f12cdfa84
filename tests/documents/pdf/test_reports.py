import re
from functools import cache
from io import BytesIO

import pytest
from msgspec.structs import replace
from pypdf import PdfReader

from labreview.documents.dossier import Attachment, Fetched, Laboratory, ManualIntegration, Project, Revision, Signatory
from labreview.documents.pdf.reports import data_package, summary_report
from labreview.engine.records import Baseline, Peak
from labreview.methods.plan import ActionLevel, Plan
from tests.documents.pdf.dossiers import (
    NAMES,
    NOON,
    dossier_of,
    inputs_of,
    pages_of,
    part_of,
    picture,
    rows_of,
    simulated_traces,
    text_of,
)
from tests.lab import expected

CAS = re.compile(r"\d+-\d\d-\d")


@cache
def package(case):
    return data_package(dossier_of(case))


@cache
def package_rows(case):
    return rows_of(package(case))


def sheets(rows):
    """The rows under each sample's heading, by lab ID."""
    found, current = {}, None
    for row in rows[rows.index(["Sample results"]) :]:
        if len(row) == 1 and row[0].startswith("Sample ") and " · " in row[0] and "continued" not in row[0]:
            current = found.setdefault(row[0].split()[1], [])
        elif current is not None:
            current.append(row)
    return found


def after(rows, heading):
    return rows[rows.index([heading]) :]


def row_of(rows, first):
    return next(row for row in rows if row[0] == first)


@pytest.mark.parametrize("case", [name for name in NAMES if expected(name)["results"]])
def test_both_reports_print_every_expected_result(case):
    brief = rows_of(summary_report(dossier_of(case, project=Project(report="results"))))
    samples = list(dict.fromkeys(result["sample"] for result in expected(case)["results"]))
    for result in expected(case)["results"]:
        cells = [cell for row in brief if row[0] == result["analyte"] for cell in row if not CAS.fullmatch(cell)]
        cell = [each for each in cells if each != result["analyte"]][samples.index(result["sample"])]
        said = f"{result['reported'] or 'No result'} {result.get('qualifier', '')}".strip()
        shown = re.sub(r" [\[(].*", "", cell)
        assert (shown if "qualifier" in result else shown.rsplit(" ", 1)[0]) == said, result
    by_sample = sheets(package_rows(case))
    for result in expected(case)["results"]:
        row = row_of(by_sample[result["sample"]], result["analyte"])
        unit = result["unit"].replace("ug", "µg")
        wanted = [
            result["reported"] or "No result",
            unit,
            *filter(None, (" ".join(sorted(result["flags"], key="UJBDEHM".index)), result.get("qualifier"))),
        ]
        at = row.index(unit) - 1
        assert row[at : at + len(wanted)] == wanted, result
        if result["reporting_limit"] and "qualifier" in result:
            assert float(row[at + len(wanted)]) == pytest.approx(result["reporting_limit"], rel=0.005)
        assert not result["injection"] or result["injection"] in row[at + len(wanted) :]


@pytest.mark.parametrize(
    ("case", "forms"),
    [
        (
            "gases-clean",
            [
                "Blanks",
                "Matrix spikes",
                "Duplicates",
                "Worked calculation",
                "Initial calibration",
                "Continuing calibration",
            ],
        ),
        (
            "vph-soil-clean",
            ["Surrogate recovery", "Laboratory control samples", "Certification of the analysis", "Sequence log"],
        ),
        (
            "voc-clean",
            [
                "Mass spectrometer tune",
                "Internal standards",
                "Surrogate recovery",
                "Continuing calibration",
                "Raw data",
            ],
        ),
        ("spme-thesis-calibration", ["Initial calibration", "Raw data"]),
    ],
)
def test_each_form_is_on_the_page_that_the_contents_give(case, forms):
    pages, contents = pages_of(package(case)), after(package_rows(case), "Contents")
    for form in forms:
        number = int(row_of(contents, form)[1])
        assert form in [text for *_, text in pages[number - 1]]


def test_a_draft_says_so_on_every_page_and_an_approved_report_nowhere():
    signatory = Signatory(
        name="Test QA Officer", role="QA officer", meaning="Approved for release", at=NOON, content_hash="ab" * 32
    )
    draft = dossier_of("gases-clean")
    approved = summary_report(replace(draft, draft=False, signatories=(signatory,)))
    assert all("DRAFT, not approved" in [text for *_, text in page] for page in pages_of(summary_report(draft)))
    assert "DRAFT" not in text_of(approved)
    assert ["Test QA Officer", "QA officer", "Approved for release", "2026-03-20 12:00:00 UTC"] in rows_of(approved)
    assert "ab" * 32 in text_of(approved)


def test_the_same_dossier_gives_the_same_bytes():
    dossier = dossier_of("gases-clean", laboratory=Laboratory(name="Laboratory", logo=picture()))
    assert data_package(dossier) == data_package(dossier)


def test_an_amendment_says_why_what_changed_and_what_it_replaces():
    revision = Revision(
        number=1, report_id="R-2", reason="A mistyped dilution", changes=("L01 Methane: 1.00 to 2.00",), replaces="R-1"
    )
    page = " ".join(text for *_, text in pages_of(summary_report(dossier_of("gases-clean", revision=revision)))[0])
    assert all(
        words in page
        for words in ("Amendment", "R-1, which is superseded", "A mistyped dilution", "L01 Methane: 1.00 to 2.00")
    )


def test_users_text_stays_text_and_long_names_are_whole():
    ids = ["<b>", "=1+1", "Źródło µ-1 & <i>", "Ω" * 150]
    samples = inputs_of("gases-clean").samples
    renamed = (
        tuple(replace(sample, field_id=name) for sample, name in zip(samples, ids, strict=False)) + samples[len(ids) :]
    )
    pdf = data_package(
        dossier_of(part_of("gases-clean", samples=renamed), project=Project(client="<para>Müller & Søn"))
    )
    cells = [cell for row in rows_of(pdf) for cell in row]
    assert {*ids[:3], "<para>Müller & Søn"} <= set(cells)
    assert text_of(pdf).count("Ω") % 150 == 0 and "Ω" in text_of(pdf)


def test_another_clients_injection_keeps_its_place_and_loses_its_name():
    injections = inputs_of("gases-clean").injections
    model = next(one for one in injections if one.type == "sample")
    other = replace(
        model,
        name="SECRET-1",
        sample="SECRET-2",
        batch="SECRET-3",
        foreign=True,
        acquired=model.acquired.replace(second=30),
    )
    traces = {other.key: simulated_traces(other, 200)}
    pdf = data_package(dossier_of(part_of("gases-clean", injections=(*injections, other)), traces=traces))
    log = [row for row in after(rows_of(pdf), "Sequence log") if len(row) > 2]
    assert log[log.index(row_of(log, model.name)) + 1][::2] == ["(masked)", "Another client's sample"]
    assert "SECRET" not in text_of(pdf) and "Chromatogram" not in text_of(pdf)


def test_exceedances_are_marked_by_shape():
    levels = (
        ActionLevel(analyte="Benzene", value=5, unit="ug/L"),
        ActionLevel(analyte="Toluene", value=0.5, unit="ug/L"),
    )
    sheet = sheets(rows_of(summary_report(dossier_of(part_of("vph-water-faults", plan=Plan(action_levels=levels))))))[
        "L01"
    ]
    assert "▲ 5" in row_of(sheet, "Benzene")  # 11.9 in expected.json
    assert "△ 0.5" in row_of(sheet, "Toluene")  # <1.00
    starts = [row[0] for row in sheet]
    assert any(text.startswith("▲ The result is above the action level.") for text in starts)
    assert any(text.startswith("Reasons for the qualifiers: (1) Laboratory control sample") for text in starts)


@pytest.mark.parametrize(("case", "met"), [("vph-water-clean", "Yes"), ("vph-water-faults", "No")])
def test_the_vph_certification_follows_the_checks(case, met):
    rows = after(package_rows(case), "Certification of the analysis")
    assert row_of(rows, "Did all of it meet the method's limits?")[1] == met


@pytest.mark.parametrize(
    ("condition", "heated", "modified"), [("Intact", False, "No"), ("Intact", True, "Yes"), ("", False, "Yes")]
)
def test_a_heated_purge_or_missing_content_is_a_significant_modification(condition, heated, modified):
    samples = tuple(replace(one, condition=condition) for one in inputs_of("vph-water-clean").samples)
    rows = rows_of(
        summary_report(dossier_of(part_of("vph-water-clean", samples=samples, plan=Plan(heated_purge=heated))))
    )
    assert row_of(rows, "Was the method significantly modified?")[1] == modified


def test_a_vph_soil_sheet_holds_what_appendix_3_asks():
    sheet = sheets(package_rows("vph-soil-clean"))["L01"]
    cells = {cell for row in sheet for cell in row}
    assert {
        "Containers",
        "Received on ice",
        "Methanol covered the soil",
        "Methanol to soil",
        "Moisture",
        "12%",
        "3.8 °C",
    } <= cells
    assert [row_of(sheet, name)[2] for name in ("Benzene", "o-Xylene", "Naphthalene")] == ["C5-C8", "C9-C12", "N/A"]
    assert [row_of(sheet, f"2,5-Dibromotoluene ({detector})")[2] for detector in ("PID", "FID")] == ["70–130"] * 2


def test_spike_recovery_by_ppmv_matches_the_guidances_example():
    """400 µL of 10,000 ppmv methane, 30 mL over 30 mL at 25 °C, adds 129.1 ppmv; from 75 to 195 ppmv is 93%."""
    part = part_of("gases-clean")
    slope = next(curve.slope for curve in part.review.calibrations if curve.analyte == "Methane")
    spike = next(one for one in part.inputs.injections if one.type == "ms")
    vial = {"headspace_ml": 30, "water_ml": 30, "temperature_c": 25, "dilution": 1}

    def as_in_the_example(injection):
        if injection.sample != spike.sample:
            return injection
        ppmv, spike_ul = (75, None) if injection.type == "sample" else (195, 400)
        return replace(
            injection, peaks=(Peak(analyte="Methane", detector="FID", area=ppmv * slope),), spike_ul=spike_ul, **vial
        )

    standards = tuple(
        replace(one, components=tuple(replace(each, concentration=10_000) for each in one.components))
        if one.name == spike.standard
        else one
        for one in part.inputs.standards
    )
    changed = part_of(
        "gases-clean", injections=tuple(map(as_in_the_example, part.inputs.injections)), standards=standards
    )
    rows = after(rows_of(summary_report(dossier_of(changed))), "Matrix spikes")
    assert row_of(rows, "Methane")[2:6] == ["0.0507", "0.0872", "0.132", "93.0"]
    assert row_of(rows, "Methane, MS")[-4:] == ["75.00", "129.1", "195.0", "93.0"]


def test_chromatograms_and_manual_integrations_are_vector_plots():
    part = part_of("gases-clean")
    injections = {one.key: one for one in part.inputs.injections}
    injection = next(one for one in injections.values() if one.type == "sample")
    peak = injection.peaks[0]
    before, now = (
        replace(peak, area=area, baseline=Baseline(start=peak.rt - 0.05, end=peak.rt + end))
        for area, end in ((1111, 0), (2222, 0.05))
    )
    record = ManualIntegration(
        injection=injection.key, analyte=peak.analyte, before=before, after=now, reason="Split peak"
    )
    traces = Fetched(injections, lambda key: simulated_traces(injections[key], 500))
    pdf = data_package(dossier_of(part, traces=traces, integrations=(record,)))
    rows = rows_of(pdf)
    assert rows.count(["Chromatogram, FID"]) == sum(any(each.area for each in one.peaks) for one in injections.values())
    assert ["Before", "After"] in rows and ["Area 1,111", "Area 2,222"] in rows
    assert not any(page.images for page in PdfReader(BytesIO(pdf)).pages)


def test_the_summary_takes_the_chain_of_custody_and_the_package_every_attachment():
    attachments = tuple(
        Attachment(kind=kind, name=f"{kind}.png", content=picture()) for kind in ("bench_notes", "chain_of_custody")
    )
    dossier = dossier_of("gases-clean", attachments=attachments)
    counts = [
        sum(len(page.images) for page in PdfReader(BytesIO(make(dossier))).pages)
        for make in (summary_report, data_package)
    ]
    assert counts == [1, 2]


@pytest.mark.parametrize("case", ["gases-clean", "vph-soil-clean", "voc-clean"])
@pytest.mark.parametrize("without", ["calibration", "sample", "ccv"])
def test_an_unfinished_sdg_can_be_previewed(case, without):
    injections = tuple(one for one in inputs_of(case).injections if one.type != without)
    rows = rows_of(data_package(dossier_of(part_of(case, injections=injections))))
    assert (without == "ccv") != any("No result" in row for row in rows)
    assert ["End of report"] in rows
