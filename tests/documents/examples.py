"""The simulated cases as dossiers, and deliverables read back as a recipient would read them."""

import csv
import io
from datetime import UTC, datetime
from functools import cache

from msgspec.structs import replace

from labreview.documents.dossier import Dossier, Laboratory, Part, Project
from labreview.engine.inputs import ReviewInput
from labreview.engine.review import review
from labreview.methods.library import builtin
from labreview.readers.intake import read_folder
from labreview.readers.source import Conventions
from tests.lab import CASES, expected

NAMES = sorted(folder.name for folder in CASES.iterdir() if (folder / "expected.json").exists())
ZONE = "America/New_York"


@cache
def inputs_of(name):
    method = builtin(expected(name)["method"])
    tables = read_folder(CASES / name, method=method, conventions=Conventions(zone=ZONE))
    return ReviewInput(
        method=method, samples=tables.samples, standards=tables.standards, injections=tables.injections, zone=ZONE
    )


def reviewed(inputs, **changes):
    inputs = replace(inputs, **changes)
    return Part(inputs=inputs, review=review(inputs))


@cache
def part_of(name):
    return reviewed(inputs_of(name))


def with_sample(inputs, known_as, **changes):
    """The inputs with one sample changed, and renamed wherever it is mentioned."""
    name = changes.get("lab_id", known_as)
    samples = (replace(each, **changes) if each.lab_id == known_as else each for each in inputs.samples)
    return replace(
        inputs,
        samples=tuple(replace(each, parent=name) if each.parent == known_as else each for each in samples),
        injections=tuple(replace(each, sample=name) if each.sample == known_as else each for each in inputs.injections),
    )


def dossier_of(*parts, **fields):
    given = {
        "sdg": "S2603",
        "laboratory": Laboratory(name="Example Laboratory", code="EXLAB"),
        "project": Project(name="Former depot", code="P-100", client="Example client"),
        "issued": datetime(2026, 4, 1, 12, tzinfo=UTC),
        "draft": False,
    }
    return Dossier(parts=tuple(part_of(each) if isinstance(each, str) else each for each in parts), **given | fields)


def table(content, **options):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""), **options))


def sheet_rows(content, name, head=0):
    from python_calamine import CalamineWorkbook

    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    return [dict(zip(rows[head], row, strict=True)) for row in rows[head + 1 :]]
