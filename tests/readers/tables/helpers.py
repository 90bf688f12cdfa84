import csv
import io
from datetime import datetime

import pytest
import xlsxwriter

from labreview.methods.library import builtin
from labreview.readers.intake import read_files
from labreview.readers.source import Conventions, SourceFile, UnreadableError
from labreview.readers.tables.reading import read_table
from labreview.readers.tables.specs import TABLES
from tests.lab import CASES

GASES = builtin("dissolved-gases")
TEXTS = {name: (CASES / "gases-clean" / f"{name}.csv").read_text() for name in TABLES}


def source(path, content):
    return SourceFile(path, content.encode() if isinstance(content, str) else content)


def read(files, **conventions):
    sources = [source(path, content) for path, content in files.items()]
    return read_files(sources, method=GASES, conventions=Conventions(**conventions))


def clean_but(**tables):
    return {f"{name}.csv": content for name, content in (TEXTS | tables).items() if content is not None}


def faults_of(files, **conventions):
    with pytest.raises(UnreadableError) as error:
        read(files, **conventions)
    return [str(fault) for fault in error.value.faults]


def column(table, name, *cells, separator=";", heading=None, **conventions):
    """One column of an otherwise sound table: its values, or their faults' causes, and the notes."""
    required = [each for each in TABLES[table].columns if each.required and each.name != name]
    filler = {"type": "tune", "area": "5", "concentration": "5"}
    rows = [[*(filler.get(each.name, f"x{n}") for each in required), cell] for n, cell in enumerate(cells)]
    text = written([[*(each.name for each in required), heading or name], *rows], separator)
    found = read_table(source("t.csv", text), TABLES[table], Conventions(**conventions))
    causes = {fault.row: fault.cause for fault in found.faults}
    values = [causes.get(row.number) or causes.get(1) or row.values.get(name) for row in found.rows]
    return values, [note.text for note in found.notes]


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def written(rows, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


def workbook(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def typed(text):
    """The rows as Excel holds them once it has opened the text: 001 is a number, and dates are dates."""

    def value(cell):
        for kind in (float, datetime.fromisoformat):
            try:
                return kind(cell)
            except ValueError:
                continue
        return cell

    return [[value(cell) for cell in row] for row in rows_of(text)]
