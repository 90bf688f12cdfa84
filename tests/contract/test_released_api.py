"""Whatever a released schema offered is still there: routes, parameters, keys, types and choices."""

import copy
import json
import lzma
from pathlib import Path

import pytest
from drf_spectacular.generators import SchemaGenerator

KEPT = sorted(Path(__file__).parent.glob("api-*.json.xz"))


def resolved(shape, schema):
    while "$ref" in shape or len(shape.get("allOf", ())) == 1:
        name = shape.get("$ref", "").rpartition("/")[2]
        shape = schema["components"]["schemas"][name] if name else shape["allOf"][0]
    return shape


def shapes(schema):
    """Each parameter, body and answer, by its place."""
    for path, operations in schema["paths"].items():
        for verb, operation in operations.items():
            yield f"{verb} {path}", {}
            for parameter in operation.get("parameters", ()):
                yield f"{verb} {path} sent ?{parameter['name']}", parameter["schema"]
            for part, body in {"sent": operation.get("requestBody", {}), **operation["responses"]}.items():
                for kind, content in body.get("content", {}).items():
                    yield f"{verb} {path} {part} {kind}", content["schema"]


def breaks(released, present):
    def compare(place, old, new, within=()):
        if (name := old.get("$ref")) and name in within:
            return
        if new is None:
            yield f"{place} is gone"
            return
        old, new = resolved(old, released), resolved(new, present)
        if old.get("type") != new.get("type") or not set(old.get("enum", ())) <= set(
            new.get("enum", old.get("enum", ()))
        ):
            yield f"{place} has another type, or fewer choices"
        if " sent " in place:
            asked = set(new.get("required", ())) - set(old.get("required", ()))
            yield from (f"{place} now needs {key}" for key in asked if not new["properties"][key].get("readOnly"))
        for key, shape in old.get("properties", {}).items():
            yield from compare(f"{place}.{key}", shape, new.get("properties", {}).get(key), (*within, name))
        if old.get("items"):
            yield from compare(f"{place}[]", old["items"], new.get("items"), (*within, name))

    now = dict(shapes(present))
    return [found for place, shape in shapes(released) for found in compare(place, shape, now.get(place))]


def kept(path):
    return json.loads(lzma.decompress(path.read_bytes()))


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.name)
def test_nothing_that_was_released_has_gone(path):
    assert breaks(kept(path), SchemaGenerator().get_schema(public=True)) == []


def test_a_lost_route_and_a_lost_key_are_found():
    released = kept(KEPT[0])
    present = copy.deepcopy(released)
    del present["paths"]["/api/v1/runs/"]["post"], present["components"]["schemas"]["Result"]["properties"]["qualifier"]
    found = breaks(released, present)
    assert "post /api/v1/runs/ is gone" in found
    assert any(each.endswith(".qualifier is gone") for each in found)
