import io
import os
import re
import shutil
import subprocess
import zipfile
from datetime import date

import openpyxl
import pytest
from msgspec.structs import replace

from labreview.documents.workbook.book import workbook
from labreview.engine.decisions import Decision
from labreview.engine.records import Peak
from labreview.engine.standing import Mdl, Standing
from labreview.methods.plan import ActionLevel, Plan, ReportingLimit
from tests.documents.examples import NAMES, dossier_of, inputs_of, part_of, reviewed, sheet_rows, with_sample
from tests.engine.test_current_methods import soils, with_methanol
from tests.engine.test_own_curves import amounts_only, gas_sdg, two_ranges
from tests.zips import members

HEAD = 3
# LibreOffice is slow, and the other cases add no arithmetic.
RECALCULATED = [name for name in NAMES if name not in ("voc-clean", "voc-tune", "gases-incomplete", "vph-water-clean")]


def every_model():
    """Each model and weighting on some analyte of the GC/MS method, with internal standards and a bent response."""
    inputs = inputs_of("voc-clean")
    choices = [("average", "none"), ("lowest_standard", "none")]
    choices += [(m, w) for m in ("linear_origin", "linear", "quadratic", "cubic") for w in ("none", "1/x", "1/x2")]
    targets = [each.name for each in inputs.method.analytes if each.role == "target"]
    chosen = {name: choices[at % len(choices)] for at, name in enumerate(targets)}
    analytes = tuple(
        replace(each, model=chosen[each.name][0], weighting=chosen[each.name][1]) if each.name in chosen else each
        for each in inputs.method.analytes
    )
    # The first sample takes the control sample's peaks, so that every curve is read back.
    control = next(each for each in inputs.injections if each.type == "lcs")
    injections = [replace(each, peaks=control.peaks) if each.sample == "L01" else each for each in inputs.injections]
    injections = [
        replace(
            each,
            peaks=tuple(replace(p, area=p.area**0.95) if p.analyte in chosen and p.area else p for p in each.peaks),
        )
        for each in injections
    ]
    plan = Plan(limits={"calibration_fit": {"rikilt": 50}})
    part = reviewed(inputs, method=replace(inputs.method, analytes=analytes), injections=tuple(injections), plan=plan)
    detected = {each.analyte for each in part.review.results if each.value}
    assert {(c.model, c.weighting) for c in part.review.calibrations if c.analyte in detected} == set(choices)
    return part


def dropped_levels():
    inputs = inputs_of("gases-clean")
    levels = [each.key for each in inputs.injections if each.type == "calibration"]
    drop = {"kind": "drop_level", "reason": "Bad injection", "calibration": levels[0]}
    decisions = (
        Decision(id=1, injection=levels[0], analyte="Methane", **drop),
        Decision(id=2, injection=levels[2], **drop),
    )
    injections = tuple(
        replace(each, temperature_c=22.3) if each.sample == "L01" else each for each in inputs.injections
    )
    part = reviewed(inputs, decisions=decisions, injections=injections, plan=Plan(units={"water": "ug/L"}))
    assert all(outcome.applied for outcome in part.review.decisions)
    return part


def ranges_from_peaks():
    """No range has a row, so each is summed over its window; and a weighted line replaces the average."""
    inputs = inputs_of("vph-water-clean")
    ranges = {span.name for span in inputs.method.ranges}
    markers = {peak.analyte: peak.rt for peak in next(e for e in inputs.injections if e.type == "ccv").peaks}

    def listed(injection):
        whole = [peak for peak in injection.peaks if peak.analyte in ranges]
        inside = {"Unadjusted C5-C8 Aliphatics": "2-Methylpentane", "Unadjusted C9-C12 Aliphatics": "n-Decane"}
        pieces = [
            Peak(
                detector=peak.detector,
                rt=markers[inside.get(peak.analyte, "1,2,4-Trimethylbenzene")] + shift,
                area=peak.area / 2,
            )
            for peak in whole
            for shift in (0.05, 0.1, 60)
            if peak.area
        ]
        return replace(injection, peaks=(*(peak for peak in injection.peaks if peak not in whole), *pieces))

    injections = tuple(listed(each) if each.type == "sample" else each for each in inputs.injections)
    method = replace(inputs.method, model="linear", weighting="1/x")
    part = reviewed(inputs, method=method, injections=injections, plan=Plan(optional_components=True))
    assert any(each.value for each in part.review.results if each.analyte == "C9-C12 Aliphatics")
    return part


def soil_to_the_mdl():
    inputs = inputs_of("vph-soil-clean")
    faint = tuple(
        replace(each, peaks=tuple(replace(p, area=p.area / 30) if p.area else p for p in each.peaks))
        if each.type == "sample"
        else each
        for each in inputs.injections
    )
    mdls = (
        Mdl(analyte=a.name, matrix="soil", value=0.002, effective=date(2026, 1, 1)) for a in inputs.method.reportable
    )
    plan = Plan(units={"soil": "ug/kg"}, report_to_mdl=True, analytes=("Toluene", "Benzene", "C5-C8 Aliphatics"))
    part = reviewed(inputs, injections=faint, plan=plan, standing=Standing(mdls=tuple(mdls)))
    assert any("J" in each.flags for each in part.review.results)
    return part


def purged_soil():
    """Purged directly, and from methanol for what was over range, with a stated reporting limit."""
    sdg = with_methanol(soils())
    sdg.plan = Plan(reporting_limits=(ReportingLimit(analyte="Toluene", value=7, unit="ug/kg"),))
    return reviewed(sdg.inputs())


def two_curves():
    """A sample is read off each, and the lower has a standard of zero."""
    sdg = two_ranges(5)
    sdg.found("s2", 120)
    sdg.standard("ZERO", dict.fromkeys(sdg.compounds, 0))
    sdg.add("cal0", "calibration", -167.9, standard="ZERO", amounts={"MTBE": 0.1})
    return reviewed(sdg.inputs())


def gas_by_mass():
    sdg = gas_sdg()
    sdg.plan = Plan(units={"gas": "ug/m3"})
    return reviewed(sdg.inputs())


def amounts():
    return reviewed(amounts_only().inputs())


_MADE = (every_model, dropped_levels, ranges_from_peaks, soil_to_the_mdl, purged_soil, two_curves, gas_by_mass, amounts)
VARIANTS = {make.__name__: make for make in _MADE}


def without_cached_values(content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, xml in members(content).items():
            archive.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", xml))
    return out.getvalue()


@pytest.fixture(scope="module")
def books():
    parts = {name: part_of(name) for name in NAMES} | {name: make() for name, make in VARIANTS.items()}
    return {name: (part, workbook(dossier_of(part))) for name, part in parts.items()}


@pytest.fixture(scope="module")
def recalculated(books, tmp_path_factory):
    soffice = shutil.which("soffice") or shutil.which("libreoffice")
    if not soffice:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "LibreOffice was not found, so no workbook was recalculated"
        )
    folder = tmp_path_factory.mktemp("workbooks")
    for name in (*RECALCULATED, *VARIANTS):
        (folder / f"{name}.xlsx").write_bytes(without_cached_values(books[name][1]))
    edited = openpyxl.load_workbook(io.BytesIO(books["gases-clean"][1]))
    for injection, *_, area, _ in edited["Peaks"].iter_rows(min_row=HEAD + 2):
        if injection.value in {each.key for each in inputs_of("gases-clean").injections if each.type == "calibration"}:
            area.value /= 2
    edited.save(folder / "edited.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        soffice,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
        *folder.glob("*.xlsx"),
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return {path.stem: path.read_bytes() for path in (folder / "out").iterdir()}


def assert_equals_the_engine(content, part):
    rows = {(row["Sample"], row["Analyte"]): row for row in sheet_rows(content, "Arithmetic", HEAD)}
    for result in part.review.results:
        row = rows[result.sample, result.analyte]
        if result.problem:
            assert (row["Result"], row["Note"]) == ("", result.problem)
        else:
            assert row["Result"] == ("ND" if result.value is None else pytest.approx(result.value, rel=1e-9)), row
            assert row["Reporting limit"] == pytest.approx(result.reporting_limit, rel=1e-9), row
            assert row["Agrees"] == "Yes"
    curves = {(row["Calibration"], row["Analyte"]): row for row in sheet_rows(content, "Curves", HEAD)}
    for calibration in part.review.calibrations:
        if row := curves.get((calibration.calibration, calibration.analyte)):
            found = [row["Slope"], row["r²"], row["RSD of response factors, %"]]
            assert found == pytest.approx([calibration.slope, calibration.r_squared, calibration.rsd_pct], rel=1e-8)


@pytest.mark.parametrize("name", [*RECALCULATED, *VARIANTS])
def test_libreoffice_recalculates_what_the_engine_found(books, recalculated, name):
    assert_equals_the_engine(recalculated[name], books[name][0])


def test_a_viewer_that_does_not_calculate_shows_the_same(books):
    for part, content in books.values():
        assert_equals_the_engine(content, part)


def test_halving_the_standards_areas_doubles_each_result(recalculated):
    rows = {(row["Sample"], row["Analyte"]): row for row in sheet_rows(recalculated["edited"], "Arithmetic", HEAD)}
    detects = [each for each in part_of("gases-clean").review.results if each.value]
    assert detects
    for result in detects:
        row = rows[result.sample, result.analyte]
        assert (row["Result"], row["Agrees"]) == (pytest.approx(2 * result.value), "NO")


def test_the_crosstab_marks_qualifiers_and_exceedances():
    levels = (
        ActionLevel(analyte="Methane", value=0.01, unit="mg/L"),
        ActionLevel(analyte="Ethane", value=1e-6, unit="mg/L"),
    )
    part = reviewed(inputs_of("gases-ccv-and-spike"), plan=Plan(action_levels=levels))
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(dossier_of(part))))["Results"]
    columns = {cell.value: cell.column for cell in sheet[4] if cell.value}
    rows = {cell.value: cell.row for cell in sheet["A"]}
    assert {"above", "limit_above", ""} == {each.exceedance for each in part.review.results}
    for result in part.review.results:
        number, mark = (sheet.cell(rows[result.analyte], columns[result.sample] + shift) for shift in (0, 1))
        places = len(number.number_format.partition(".")[2])
        assert (number.value if result.value is None else f"{number.value:.{places}f}") == result.reported
        symbol = {"above": "▲", "limit_above": "△", "": ""}[result.exceedance]
        assert (mark.value or "") == f"{result.qualifier} {symbol}".strip()


def test_typed_text_never_becomes_a_formula():
    inputs = with_sample(inputs_of("gases-clean"), "L01", lab_id="=1+1", field_id="<b>Rivière µ", location="@SUM(A1)")
    book = openpyxl.load_workbook(io.BytesIO(workbook(dossier_of(reviewed(inputs), "vph-water-clean", sdg="=2+2"))))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    for text in ("=1+1", "<b>Rivière µ", "@SUM(A1)", "=2+2"):
        assert {cell.data_type for cell in cells if cell.value == text} == {"s"}
