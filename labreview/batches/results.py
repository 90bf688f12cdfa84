"""A run's results beside the data system's own amounts, and its samples to run again, as rows and as files."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from django.utils.safestring import SafeString, mark_safe

from labreview.batches.glance import Channel, Glance
from labreview.chemistry.rounding import plain
from labreview.documents.phrases import INJECTION_TYPES, entered, figure, fixed, minute, unit_name
from labreview.documents.plaintext import guarded
from labreview.engine.outputs import Measurement, Rerun
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection


@dataclass(frozen=True)
class ResultRow:
    injection: Injection
    channel: Channel
    measured: Measurement
    unlogged: bool
    url: str
    disagrees: bool  # with the data system, by more than the rule allows

    @property
    def kind(self) -> str:
        return INJECTION_TYPES.get(self.injection.type, self.injection.type)

    @property
    def reported(self) -> str:
        measured = self.measured
        if measured.problem:
            return "No result"
        if measured.detected:
            return figure(measured.value) + " E" * measured.over_range + " M" * measured.manual
        return f"< {figure(measured.reporting_limit)}" if measured.reporting_limit else "Not found"

    @property
    def difference_pct(self) -> float | None:
        """100 (ours - theirs) / theirs."""
        ours, theirs = self.measured.found, self.measured.instrument_amount
        return 100 * (ours - theirs) / theirs if ours is not None and theirs else None

    def html(self, *, compared: bool) -> SafeString:
        """Hundreds of rows are too many for the template language."""
        each, injection, reported = self.measured, self.injection, escape(self.reported)
        kind = "" if injection.type == "sample" else f'<span class="soft">{upper_first(self.kind)}</span> '
        cells = (
            f'<th scope="row">{escape(injection.name)}</th>'
            f"<td>{kind}{escape(injection.sample)}{' <small>unlogged</small>' * self.unlogged}</td>"
            f'<td>{escape(self.channel.label)}</td><td class="num"><a href="{self.url}" data-mark>{reported}</a></td>'
            f'<td>{escape(unit_name(each.unit))}</td><td class="num">{plain(each.dilution_factor, 6)}</td>'
            f'<td class="num">{"–" if each.found is None else plain(each.found, 6)}</td>'
        )
        if compared:
            cells += (
                f'<td class="num">{entered(each.instrument_amount) or "–"}</td>'
                f'<td class="num{" fail" * self.disagrees}">'
                f"{'✕ ' * self.disagrees}{fixed(self.difference_pct, 2) or '–'}</td>"
            )
        return mark_safe(f"<tr>{cells}</tr>")


def result_rows(glance: Glance, *, everything: bool) -> list[ResultRow]:
    """The samples' detects, and whatever the data system gave an amount for. With `everything`, non-detects too."""
    reported = [channel for channel in glance.channels if channel.role in ("target", "range")]
    rows = []
    for injection in glance.injections:
        key = injection.key
        url, unlogged = glance.seen.url(key), bool(injection.sample) and injection.sample in glance.seen.unlogged
        for channel in reported:
            measured = glance.measured.get((key, channel.analyte, channel.detector))
            if measured is None:
                continue
            wanted = bool(injection.sample) and (everything or measured.detected or len(reported) <= 3)
            if wanted or measured.instrument_amount:
                differs = any(c.rule == "instrument_amount" and c.status == "fail" for c in glance.checks(key, channel))
                address = url and f"{url}marks/{channel.number}/"
                rows.append(ResultRow(injection, channel, measured, unlogged, address, differs))
    return rows


def results_table(rows: Iterable[ResultRow]) -> bytes:
    headings = ("injection", "type", "sample", "logged", "analyte", "result", "value", "unit", "reporting_limit")
    return _csv(
        (*headings, "dilution_factor", "found", "instrument_amount"),
        (
            (
                *map(guarded, (row.injection.name, row.injection.type, row.injection.sample)),
                "" if not row.injection.sample else "no" if row.unlogged else "yes",
                guarded(row.channel.label),
                row.reported,
                entered(each.value),
                each.unit,
                *map(entered, (each.reporting_limit, each.dilution_factor, each.found, each.instrument_amount)),
            )
            for row in rows
            for each in [row.measured]
        ),
    )


def sequence_table(reruns: Iterable[Rerun], reference: str, zone: str) -> bytes:
    """With a bench sheet's headings, so that the same table can come back with the re-runs."""
    return _csv(
        ("injection", "type", "sample", "dilution", "hold_until", "comment"),
        (
            (
                f"{reference}-rerun-{line:02d}",
                "sample",
                guarded(rerun.sample),
                plain(rerun.dilution or 1),
                minute(rerun.hold_until, zone),
                guarded("; ".join(rerun.reasons)),
            )
            for line, rerun in enumerate(reruns, 1)
        ),
    )


def _csv(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([headings, *rows])
    return text.getvalue().encode("utf-8-sig")  # the mark tells Excel it is UTF-8
