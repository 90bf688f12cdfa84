import math

import pytest
from msgspec.structs import replace

from labreview.chemistry.replicates import grubbs_critical
from labreview.engine.studies.inputs import Row, StudyInput
from labreview.engine.studies.kinds import KINDS, compute
from labreview.engine.studies.options import defaults
from labreview.methods.library import builtin
from tests.engine.studies.helpers import day, only, points, reason, results, sections, statuses

SEVEN = [7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0]
AS_ASKED = {"highest_standard": 20.0, "second_source": True}
S = math.sqrt(28 / 6)


@pytest.mark.parametrize(("n", "sides", "g"), [(7, 2, 2.020), (10, 2, 2.290), (7, 1, 1.938), (10, 1, 2.176)])
def test_critical_values_are_grubbs_own(n, sides, g):
    assert grubbs_critical(n, sides=sides) == pytest.approx(g, abs=1e-3)


def test_the_nist_handbooks_outlier():
    section = only("precision", results([199.31, 199.53, 200.19, 200.82, 201.92, 201.95, 202.18, 245.57]))
    assert section.value("grubbs_statistic") == pytest.approx(2.4687, abs=1e-4)
    assert (section.details["outliers"], section.value("n")) == ([245.57], 7)
    assert section.tables[1].rows[-1][-2:] == [245.57, "Outlier"]


def test_outliers_go_one_at_a_time():
    section = only("precision", results([40.0, *SEVEN, 400.0]))
    assert section.details["outliers"] == [400, 40]
    figures = [section.value(key) for key in ("mean", "sd", "rsd_pct", "lod", "loq")]
    assert figures == pytest.approx([10, S, 10 * S, 3 * S, 10 * S])


def test_six_values_are_too_few_for_grubbs():
    section = only("precision", results([1.0, 1.1, 0.9, 1.0, 1.1, 50.0]))
    assert "needs 7" in reason(section, "grubbs_statistic")
    assert (section.value("n"), statuses(section)["n"]) == (6, "fail")


def test_identical_values_give_no_limit():
    section = only("precision", results([0.1] * 7))
    assert (section.value("sd"), section.status) == (0, "warn")
    assert "identical" in reason(section, "lod") and "identical" in reason(section, "grubbs_statistic")


def test_a_mean_of_zero_gives_no_rsd():
    assert "mean" in reason(only("precision", results([value - 10 for value in SEVEN])), "rsd_pct")


def test_levels_are_kept_apart():
    low, high = sections("precision", results(SEVEN, concentration=10) + results([99.0, 101.0], concentration=100))
    assert (low.value("mean"), high.value("mean")) == (10, 100)


@pytest.mark.parametrize(
    ("kind", "step", "status"),
    [
        ("precision", 0, "pass"),
        ("precision", 1, "fail"),
        ("intermediate-precision", 0, "fail"),
        ("intermediate-precision", 1, "pass"),
    ],
)
def test_conditions(kind, step, status):
    rows = [Row(analyte="A", result=v, date=day(i * step), batch=f"B{i * step}") for i, v in enumerate(SEVEN)]
    assert only(kind, rows).status == status


def test_recovery_by_matrix_takes_off_the_parent():
    rows = results(SEVEN, concentration=8.0, matrix="tap") + results(
        SEVEN, concentration=10.0, parent=2.6, matrix="river"
    )
    tap, river = sections("recovery", rows)
    assert (tap.value("recovery_pct"), tap.status) == (125, "pass")
    assert (river.value("recovery_pct"), statuses(river)["recovery_pct"]) == (pytest.approx(74), "fail")


@pytest.mark.parametrize(("result", "z", "status"), [(10.19, 1.9, "pass"), (10.2, 2, "fail"), (9.7, -3, "fail")])
def test_a_z_score_is_satisfactory_under_two(result, z, status):
    section = only("proficiency", results([result], concentration=10.0, sd=0.1))
    assert (section.value("z_score"), section.status) == (pytest.approx(z), status)


@pytest.mark.parametrize(
    ("protocol", "values", "status"),
    [
        ("purgeable-voc", [8, 8.1, 10, 11.9, 12], "pass"),
        ("purgeable-voc", [8, 8, 10, 12, 12], "fail"),  # an RSD of exactly 20
        ("vph", [7.5, 7.5, 7.5, 10, 12.5, 12.5, 12.5], "pass"),  # exactly 25
        ("vph", [9, 9, 10, 11, 11], "fail"),
        ("vph", [value * 0.69 for value in SEVEN], "fail"),
    ],
)
def test_capability(protocol, values, status):
    rows = [
        Row(analyte="A", result=float(v), concentration=10.0, date=day(i), **AS_ASKED) for i, v in enumerate(values)
    ]
    assert only("capability", rows, protocol=protocol).status == status


@pytest.mark.parametrize(("blank", "status"), [(0.49, "pass"), (0.5, "fail")])
def test_capability_blanks_average_under_half_the_rl(blank, status):
    rows = results(SEVEN, concentration=10.0, **AS_ASKED) + results([blank] * 7, type="blank", reporting_limit=1.0)
    assert only("capability", rows, protocol="vph").status == status


@pytest.mark.parametrize(
    ("protocol", "given", "key", "status"),
    [
        ("vph", {"highest_standard": 100.0}, "level", "warn"),
        ("vph", {}, "level", "warn"),
        ("purgeable-voc", {"second_source": False}, "source", "fail"),
        ("purgeable-voc", {}, "source", "warn"),
    ],
)
def test_capability_judges_the_spike_itself(protocol, given, key, status):
    assert statuses(only("capability", results(SEVEN, concentration=10.0, **given), protocol=protocol))[key] == status


def budget_rows():
    return [
        *results(SEVEN, type="spike", concentration=10.0, matrix="tap"),
        # Residuals 1, -2, 0, 2, -1 about y = 10 x: Sy/x = √(10/3), and the mean of x is the spike's level.
        *points([2, 6, 10, 14, 18], [21, 58, 100, 142, 179], type="standard"),
        Row(type="purity", nominal=98.0),
        Row(type="glassware", item="Flask", nominal=10.0, tolerance=0.04),
    ]


def test_an_uncertainty_budget_by_hand():
    section = only("uncertainty", budget_rows(), coverage=3)
    standards = math.sqrt((200 / 98) ** 2 / 3 + 0.4**2 / 3)
    interpolation = 100 * math.sqrt(10 / 3) / 10 * math.sqrt(1 + 1 / 5) / 10
    assert section.value("standards_pct") == pytest.approx(standards)
    assert section.value("interpolation_pct") == pytest.approx(interpolation)
    assert section.value("expanded_pct") == pytest.approx(
        3 * math.sqrt((10 * S) ** 2 + standards**2 + interpolation**2)
    )
    assert sum(row[2] for row in section.tables[1].rows) == pytest.approx(100)


@pytest.mark.parametrize("lacking", [("spike",), ("standard",), ("purity", "glassware")])
def test_a_budget_with_a_part_missing_has_no_total(lacking):
    section = only("uncertainty", [row for row in budget_rows() if row.type not in lacking])
    assert reason(section, "expanded_pct") and section.void


@pytest.mark.parametrize(
    ("key", "mean", "sd", "count", "status"),
    [
        *(("epa-624.1", mean, 5, 4, status) for mean, status in ((74.9, "fail"), (75, "pass"), (125, "pass"))),
        ("epa-624.1", 125.1, 5, 4, "fail"),
        *(("epa-624.1", 100, sd, 4, status) for sd, status in ((32.9, "pass"), (33, "pass"), (33.1, "fail"))),
        *(("epa-8260d", mean, 5, 4, status) for mean, status in ((69.9, "fail"), (70, "pass"), (130.1, "fail"))),
        ("epa-8260d", 100, 5, 3, "fail"),
    ],
)
def test_capability_by_the_current_methods(key, mean, sd, count, status):
    """Table 7 of 624.1 gives benzene a mean of 75 to 125% and an s of 33. Two at each of ± d have s = d √(4/3)."""
    apart = sd * math.sqrt(3 / 4)
    rows = results([mean - apart, mean + apart] * 2, "Benzene", concentration=100.0)[:count]
    options = replace(defaults(KINDS["capability"], builtin(key)), required_analytes=())
    assert compute(StudyInput(kind="capability", rows=tuple(rows), options=options)).sections[0].status == status
