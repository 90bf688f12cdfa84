"""An empty table of each kind, for a laboratory to fill in."""

import io

from labreview.readers.tables.columns import TableSpec


def csv_template(spec: TableSpec) -> bytes:
    return (",".join(column.name for column in spec.columns) + "\r\n").encode("utf-8-sig")


def workbook_template(*specs: TableSpec) -> bytes:
    """One sheet a table. Names are formatted as text, so that Excel leaves 007 and 1-2 alone."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        formats = {"text": "@", "ions": "@", "moment": "yyyy-mm-dd hh:mm", "date": "yyyy-mm-dd"}
        for spec in specs:
            sheet = book.add_worksheet(spec.name)
            sheet.freeze_panes(1, 0)
            for position, column in enumerate(spec.columns):
                shape = book.add_format({"num_format": formats.get(column.kind, "General")})
                sheet.set_column(position, position, max(16, len(column.name) + 2), shape)
                sheet.write_string(0, position, column.name, heading)
                if column.choices:
                    offer = {"validate": "list", "source": list(column.choices), "error_type": "information"}
                    sheet.data_validation(1, position, 2000, position, offer)
    return content.getvalue()
