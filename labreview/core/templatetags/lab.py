"""Figures, times and statuses, written the same way on every page."""

import re
from datetime import date, datetime
from decimal import Decimal

from django import template
from django.utils import timezone
from django.utils.html import format_html

from labreview.documents.phrases import unit_name
from labreview.engine.phrases import upper_first

register = template.Library()

_UNITS = {"ul": "µL", "ml": "mL", "pct": "%", "c": "°C"}
_SPELLINGS = {"sdg": "SDG", "edd": "EDD", "id": "ID", "ph": "pH", "mdl": "MDL", "temp": "temperature"} | _UNITS

_NONE = "–"


@register.filter
def sig(value: float | str | None, figures: int = 4) -> str:
    """Significant figures, without an exponent; whole digits are never rounded away."""
    if value is None or isinstance(value, str):
        return value or _NONE
    if abs(value) >= 10 ** (figures - 1):
        return f"{value:,.0f}"
    return f"{Decimal(f'{value:.{figures - 1}e}'):f}" if value else "0"


@register.filter
def trimmed(value: float | None) -> str:
    """Six significant figures, less trailing zeros: for following arithmetic by hand."""
    text = sig(value, 6)
    return text.rstrip("0").rstrip(".") if "." in text else text


@register.filter
def plain(value: float | str | None) -> str:
    """A figure as someone typed it: no trailing zeros."""
    if value is None or isinstance(value, str):
        return value or _NONE
    return f"{Decimal(f'{value:.10g}'):f}"


@register.filter
def fixed(value: float | str | None, places: int = 1) -> str:
    if value is None or isinstance(value, str):
        return value or _NONE
    return f"{value:z.{places}f}"


@register.filter
def when(moment: date | str | None) -> str:
    if isinstance(moment, datetime):
        return f"{timezone.localtime(moment):%Y-%m-%d %H:%M}"
    return str(moment) if moment else _NONE


@register.filter
def unit(name: str) -> str:
    return name and unit_name(name)


@register.filter
def worded(key: str) -> str:
    """A stored key as a person would say it: `sdg.approved` is "SDG approved"."""
    text = " ".join(_SPELLINGS.get(word, word) for word in key.replace(".", " ").replace("_", " ").split())
    return text if text.startswith("pH") else upper_first(text)


@register.filter
def field_name(name: str) -> str:
    """Words a key, and leaves alone a name that people gave, such as an injection's."""
    return worded(name) if re.fullmatch("[a-z_]+", name) else name


@register.filter
def badge(status: str, label: str = "") -> str:
    """A status as a word and a shape, not colour alone."""
    return format_html('<span class="badge {}">{}</span>', status, label or str(status).capitalize())
