"""The example cases, uploaded as an analyst would, store the results that they are known to have."""

import pytest

from labreview.reviews.models import Calibration, Check, Result
from tests.lab import CASES, expected, settle
from tests.runs.helpers import Bench, case_files


def _assert_stored(model, wanted, *key):
    def name(row, field):
        return (getattr(row, field) or "").rpartition("/")[2] if field == "injection" else getattr(row, field)

    stored = {tuple(name(row, field) or None for field in key): row for row in model.objects.all()}
    for entry in wanted:
        row = stored[tuple(entry[field] for field in key)]
        for field, value in entry.items():
            if field == "flags":
                assert sorted(row.flags) == sorted(value), entry
            elif isinstance(value, int | float):
                assert name(row, field) == pytest.approx(value, rel=1e-6, abs=1e-9), entry
            else:
                assert (name(row, field) or None) == (value or None), entry


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir()))
def test_an_uploaded_case_stores_its_expected_results(case, client, sdg):
    wanted = expected(case)
    bench = Bench(client, case_files(case), sdg=sdg.pk)
    assert (bench.state["method"], bench.problems) == (wanted["method"], [])
    bench.save()
    settle(sdg)

    assert Result.objects.count() == len(wanted["results"])
    _assert_stored(Result, wanted["results"], "sample", "analyte")
    _assert_stored(Calibration, wanted["calibrations"], "analyte")
    _assert_stored(Check, wanted["measures"], "rule", "injection", "analyte")
    failed = {(check.rule, check.analyte or None) for check in Check.objects.filter(status="fail")}
    assert failed == {tuple(pair) for pair in wanted["failed"]}
