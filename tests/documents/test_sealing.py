from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from labreview.documents.sealing import canonical
from labreview.engine.records import Injection, Peak


@pytest.mark.parametrize(
    ("number", "written"),
    [(2.0, "2"), (-3.0, "-3"), (-0.0, "0"), (-2.5, "-2.5"), (np.float64(2), "2"), (np.float64(2.5), "2.5")],
)
def test_a_number_is_written_alike_in_a_field_and_in_a_list(number, written):
    assert (
        canonical(Peak(area=number, ions=((95, number),))).decode() == f'{{"area":{written},"ions":[[95,{written}]]}}'
    )


def test_keys_are_sorted_defaults_left_out_and_times_in_utc():
    acquired = datetime(2026, 3, 2, 8, tzinfo=timezone(timedelta(hours=-5)))
    injection = Injection(name="7", acquired=acquired, type="ccv", dilution=1, peaks=(Peak(manual=True),))
    assert (
        canonical(injection) == b'{"acquired":"2026-03-02T13:00:00Z","name":"7","peaks":[{"manual":true}],"type":"ccv"}'
    )
