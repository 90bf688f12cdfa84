from datetime import UTC, datetime, timedelta, timezone

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import NODEFAULT, Struct, structs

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


def one_at_a_time(value):
    """The rules of docs/signed-package.md, applied to each value by itself."""
    if isinstance(value, Struct):
        held = [(field, getattr(value, field.name)) for field in structs.fields(value)]
        plain = {
            field.encode_name: one_at_a_time(each)
            for field, each in held
            if field.required or each != (field.default_factory() if field.default is NODEFAULT else field.default)
        }
        config = value.__struct_config__
        return plain | ({config.tag_field: config.tag} if config.tag else {})
    if isinstance(value, dict):
        return {key: one_at_a_time(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [one_at_a_time(each) for each in value]
    if isinstance(value, float):
        return int(value) if abs(value) < 2**53 and value == int(value) else float(value)
    return value.astimezone(UTC) if isinstance(value, datetime) else value


class Vial(Struct, tag="vial", rename={"volume": "µl"}):
    label: object
    volume: object = 1.0
    rest: object = []


class Empty(Struct):
    pass


_NUMBERS = st.floats() | st.sampled_from([1, 1.0, True, 0.0, 2.0**53, np.float64(1), np.float64(2.5)])
_TIMES = st.datetimes(datetime(2000, 1, 1), datetime(2100, 1, 1), timezones=st.just(timezone(timedelta(hours=-5))))
_VALUES = st.recursive(
    _NUMBERS | _TIMES | st.none() | st.text(max_size=2) | st.builds(Empty),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text(max_size=2), inner, max_size=3)
        | st.builds(Vial, inner)
        | st.builds(Vial, inner, _NUMBERS, st.lists(inner, max_size=2))
    ),
    max_leaves=12,
)


@settings(max_examples=200)
@given(st.lists(_VALUES, max_size=5))
def test_values_written_together_read_as_if_each_were_written_alone(values):
    assert canonical(values) == msgspec.json.encode(one_at_a_time(values), order="sorted")
