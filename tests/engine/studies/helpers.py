import csv
from datetime import UTC, datetime, timedelta
from pathlib import Path

from labreview.engine.studies.inputs import Options, Row, StudyInput
from labreview.engine.studies.kinds import compute

THESIS = Path(__file__).parents[3] / "examples" / "thesis"
START = datetime(2026, 1, 5, 9, tzinfo=UTC)


def thesis_table(name):
    with (THESIS / f"spme-{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def day(number):
    return START + timedelta(days=number)


def sections(kind, rows, **options):
    return compute(StudyInput(kind=kind, rows=tuple(rows), options=Options(**options))).sections


def only(kind, rows, **options):
    (section,) = sections(kind, rows, **options)
    return section


def results(values, analyte="A", **columns):
    return [Row(analyte=analyte, result=value, **columns) for value in values]


def points(x, y, **columns):
    return [Row(analyte="A", concentration=float(a), area=float(b), **columns) for a, b in zip(x, y, strict=True)]


def statuses(section):
    return {verdict.key: verdict.status for verdict in section.verdicts}


def reason(section, key):
    figure = section.figure(key)
    assert figure.value is None
    return figure.reason
