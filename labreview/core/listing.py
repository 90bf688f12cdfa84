"""List pages that filter, sort, page and export. Their whole state is in the address, so it can be shared."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any

from django.db.models import Expression, F, OrderBy, QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.text import slugify
from django_filters import FilterSet

from labreview.documents.plaintext import guarded

_PAGE_ROWS = 50
_UNBROKEN = len("2026-03-01 09:00")  # times and short names stay on one line


@dataclass(frozen=True)
class Column:
    title: str
    value: str | Callable[[Any], object]  # a dotted attribute, or a function of the row
    sort: str = ""  # the field to order by; empty where the column does not sort
    link: Callable[[Any], str] | None = None
    status: Callable[[Any], str] | None = None  # shows the value as a badge of this status
    numeric: bool = False
    order: Sequence[str | Expression] = ()  # what to order by in place of `sort`, to match an index

    def ordering(self, *, descending: bool, indexed: bool) -> list[OrderBy]:
        """All in one direction, so that one index serves both. Rows that tie stay in the order they were written."""
        keys = [F(key) if isinstance(key, str) else key for key in self.order or [self.sort]]
        if not indexed:
            keys[0] = Coalesce(keys[0], keys[0])  # the same value, which no index holds
        return [*(OrderBy(key, descending=descending) for key in keys), F("pk").asc()]

    def text(self, row: Any) -> str:
        value = attrgetter(self.value)(row) if isinstance(self.value, str) else self.value(row)
        if isinstance(value, datetime):
            return f"{timezone.localtime(value):%Y-%m-%d %H:%M}"
        if isinstance(value, bool):
            return "Yes" if value else "No"
        return "" if value is None else str(value)


def list_page(
    request: HttpRequest,
    rows: QuerySet[Any],
    columns: Sequence[Column],
    *,
    title: str,
    empty: str,
    filters: type[FilterSet] | None = None,
    actions: Sequence[tuple[str, str]] = (),
    template: str = "core/list.html",
    sparse: Callable[[], bool] = lambda: False,
    **context: Any,
) -> HttpResponseBase:
    """`actions` are buttons, as (label, address). `empty` says what to do when there is no row.

    `sparse` says that the rows are a small share of a large table. They are then gathered and sorted, since a walk
    along an index could pass millions of others before it met them.
    """
    filterset = filters(request.GET, queryset=rows, request=request) if filters else None
    if filterset is not None:
        rows = filterset.qs if filterset.is_valid() else rows.none()
    order = request.GET.get("sort", "")
    if by := next((each for each in columns if each.sort and each.sort == order.removeprefix("-")), None):
        rows = rows.order_by(*by.ordering(descending=order.startswith("-"), indexed=not sparse()))
    if request.GET.get("export") == "csv":
        return _export(rows, columns, title)
    asked = request.GET.get("page", "")
    page = max(int(asked), 1) if asked.isdecimal() and len(asked) < 9 else 1
    # One row more than a page shows whether there is a next one; counting would scan the whole table.
    shown = list(rows[(page - 1) * _PAGE_ROWS : page * _PAGE_ROWS + 1])
    context |= {
        "title": title,
        "empty": empty,
        "actions": actions,
        "filter_form": None if filterset is None else filterset.form,
        "filtered": filterset is not None and filterset.form.has_changed(),
        "order": order,
        "headings": [_heading(column, order) for column in columns],
        "rows": [[_cell(column, row) for column in columns] for row in shown[:_PAGE_ROWS]],
        "page": page,
        "has_next": len(shown) > _PAGE_ROWS,
    }
    return render(request, template, context)


def _heading(column: Column, order: str) -> dict[str, object]:
    direction = {column.sort: "ascending", f"-{column.sort}": "descending"}.get(order, "") if column.sort else ""
    next_order = f"-{column.sort}" if direction == "ascending" else column.sort
    return {"title": column.title, "numeric": column.numeric, "direction": direction, "order": next_order}


def _cell(column: Column, row: Any) -> dict[str, object]:
    text = column.text(row)
    return {
        "text": text,
        "whole": len(text) <= _UNBROKEN,
        "link": column.link(row) if column.link else "",
        "status": column.status(row) if column.status else "",
        "numeric": column.numeric,
    }


class _Lines:
    def write(self, line: str) -> str:
        return line


def _export(rows: QuerySet[Any], columns: Sequence[Column], title: str) -> StreamingHttpResponse:
    zone = timezone.get_current_timezone()

    def lines() -> Iterator[str]:
        writer = csv.writer(_Lines())
        yield "\ufeff" + writer.writerow(column.title for column in columns)  # the mark tells Excel it is UTF-8
        with timezone.override(zone):  # this runs after the middleware has returned
            for row in rows.iterator(chunk_size=1000):
                yield writer.writerow(one.text(row) if one.numeric else guarded(one.text(row)) for one in columns)

    disposition = f'attachment; filename="{slugify(title) or "list"}.csv"'
    return StreamingHttpResponse(lines(), "text/csv; charset=utf-8", headers={"Content-Disposition": disposition})
