from datetime import UTC, date, datetime

import numpy as np
import pytest
from msgspec.structs import replace

from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.review import review
from labreview.engine.suggestion import suggest
from labreview.methods.library import builtin
from labreview.operations.demo.simulation import Simulator

LEVELS = (0.5, 1, 2, 5, 10, 20, 40, 80, 120, 160)
# The response at each level, as a share of what it should be.
TROUBLES = {
    "Benzene": [0.05, *[1] * 9],
    "Toluene": [*[1] * 9, 0.1],
    "Chloroform": [1 + 3 / level for level in LEVELS],
    "Styrene": [1, 0.1] * 5,
    "Bromoform": [*[1] * 4, 0.02, *[1] * 5],
}


@pytest.fixture(scope="module")
def inputs():
    simulator = Simulator(builtin("purgeable-voc"), "MS-1", levels=LEVELS)
    tune, *standards = simulator.calibration(datetime(2026, 3, 2, tzinfo=UTC))

    def troubled(standard, at):
        shares = {name: shares[at] for name, shares in TROUBLES.items()}
        return replace(
            standard, peaks=tuple(replace(p, area=p.area * shares.get(p.analyte, 1)) for p in standard.peaks)
        )

    injections = (tune, *map(troubled, standards, range(len(LEVELS))))
    return ReviewInput(
        method=simulator.method,
        samples=(),
        standards=tuple(simulator.standards(date(2040, 1, 1))),
        injections=tuple(replace(each, run="R1") for each in injections),
        edition=NEWEST,
        runs=("R1",),
    )


@pytest.fixture(scope="module")
def suggested(inputs):
    return {each.analyte: each.choice for each in suggest(inputs, inputs.injections[1].key)}


def test_each_failing_analyte_gets_the_simplest_model_and_the_widest_range(suggested):
    assert {name: choice and (choice.model, choice.lowest, choice.highest) for name, choice in suggested.items()} == {
        "Benzene": ("average", 1, None),
        "Toluene": ("average", None, 120),
        "Chloroform": ("linear", None, None),  # a constant background is an intercept
        "Styrene": None,
        "Bromoform": ("average", 20, None),  # the bad level is never cut out of the middle
    }


def test_the_suggestions_pass_the_review(inputs, suggested):
    choices = tuple(filter(None, suggested.values()))
    found = review(replace(inputs, curves=choices))
    assert {check.analyte for check in found.checks if check.status == "fail" and check.analyte} == {"Styrene"}
    benzene = next(curve for curve in found.calibrations if curve.analyte == "Benzene")
    factors = np.array([level.y / level.x for level in benzene.levels[1:]])
    assert benzene.rsd_pct == pytest.approx(100 * factors.std(ddof=1) / factors.mean())


def test_a_later_control_plays_no_part(inputs, suggested):
    middle = inputs.injections[5]
    halved = tuple(replace(peak, area=peak.area / (1 + (peak.analyte in TROUBLES))) for peak in middle.peaks)
    later = replace(middle, peaks=halved, acquired=datetime(2026, 3, 2, 9, tzinfo=UTC))
    controls = (replace(later, name="ICV", type="second_source"), replace(later, name="CCV", type="ccv"))
    again = suggest(replace(inputs, injections=(*inputs.injections, *controls)), inputs.injections[1].key)
    assert {each.analyte: each.choice for each in again} == suggested
