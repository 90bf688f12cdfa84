"""Whatever the data, a study gives figures or reasons."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labreview.chemistry.curves import MODELS, WEIGHTINGS
from labreview.engine.studies.inputs import Options, Row, StudyInput
from labreview.engine.studies.kinds import KINDS, StudyError, compute
from labreview.engine.studies.summary import flat, headline, summarise
from tests.engine.studies.helpers import day, results

SIZES = [1e-30, 0.1, 0.3, 1.0, 1.0 + 2e-16, 2.0, 5.0, 7.5, 1e6, 1e30]
POSITIVE = ("on_curve", "reporting_limit", "existing_mdl", "original_level", "width", "half_width", "front", "back")
FROM_ZERO = ("concentration", "sd", "signal_to_noise", "rt", "nominal", "tolerance")


def random_study(kind, random):
    """Each column is constant, or varies among a few awkward values."""
    offers = {
        **dict.fromkeys(POSITIVE, (None, *SIZES)),
        **dict.fromkeys(FROM_ZERO, (None, 0.0, *SIZES)),
        **dict.fromkeys(("area", "result", "parent", "slope"), (None, 0.0, -1.0, -1e30, *SIZES)),
        "analyte": "AAAB",
        "type": kind.types or ("",),
        "date": [day(n) for n in (0, 1, 2, 200, 900)],
        "column": "xy",
        "round": (1, 1, 1, 2),
        "excluded": ("",) * 9 + ("spilt",),
    }
    pools = {name: random.choices(offers[name], k=random.choice((1, 2, 8))) for name in kind.columns if name in offers}
    rows = [Row(**{n: random.choice(p) for n, p in pools.items()}) for _ in range(random.choice((1, 2, 4, 8, 30)))]
    options = Options(
        model=random.choice(MODELS),
        weighting=random.choice(("none", *WEIGHTINGS)),
        unknown=random.choice(((), (0.0,), (3.0, 1e30))),
        revision=random.choice(("2", "1.11")),
        dead_time=random.choice((None, 1.0)),
        column_length=30.0,
        baseline_points=7,
    )
    return StudyInput(kind=kind.key, rows=tuple(rows), options=options)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40)
@given(random=st.randoms(use_true_random=True))
def test_never_nan_or_a_traceback(kind, random):
    outcome = compute(random_study(KINDS[kind], random))
    for section in outcome.sections:
        json.dumps(flat(section), allow_nan=False)
        assert all((figure.value is None) == bool(figure.reason) for figure in section.figures)
        assert section.verdicts and all(verdict.message for verdict in section.verdicts)
    assert len(headline(outcome).rows) == len(outcome.sections)
    assert summarise([outcome]).gaps


@pytest.mark.parametrize("values", [[], [float("nan")], [float("inf")], [1e200]])
def test_what_is_no_study_is_refused(values):
    with pytest.raises(StudyError):
        compute(StudyInput(kind="precision", rows=tuple(results(values))))
