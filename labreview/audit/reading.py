"""Entries as an assessor reads them. Hashes and keys stay in the export."""

import math
import re
from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.utils import timezone

from labreview.audit.models import AuditEntry
from labreview.core.templatetags.lab import worded
from labreview.documents import labels
from labreview.documents.differences import STEP, Difference, differences
from labreview.engine.phrases import upper_first

_ACTIONS = {
    "decision.report_injection": "Injection chosen",
    "decision.reject_injection": "Injection rejected",
    "decision.reject_peak": "Peak rejected",
    "decision.override_qualifier": "Qualifier overridden",
    "decision.choose_model": "Model chosen",
    "decision.drop_level": "Standard dropped",
    "sdg.amended": "Amendment opened",
    "sdg.cancelled": "Amendment cancelled",
    "sdg.sealed": "SDG's records sealed",
    "laboratory.sealed": "Records sealed",
}
_INTERNAL = {"subject_type", "content_hash", "hash", "sha256", "head", "later_heads_lost", "ground"}
_FILES = ("logo", "logo_id", "file_id", "traces")
_MEASURED = ("rt", "height", "signal_to_noise", "resolution", "valley_pct")
_STUDY_ROW = re.compile(r"row (\d+) excluded")


def action_of(entry: AuditEntry) -> str:
    return _ACTIONS.get(entry.action) or worded(entry.action)


def actions_worded(text: str) -> list[str]:
    """Those whose words are not their keys', and hold this text."""
    return [action for action, words in _ACTIONS.items() if text.casefold() in words.casefold()]


def kind_of(entry: AuditEntry) -> str:
    """What sort of record it is about."""
    try:
        return upper_first(str(apps.get_model(entry.subject_type)._meta.verbose_name))
    except (LookupError, ValueError):  # a table of an earlier release
        return worded(entry.subject_type.rpartition(".")[2])


def lines_of(entry: AuditEntry) -> list[Difference]:
    if entry.action in ("sdg.sealed", "signature.given", "release.made"):
        return []  # the record's name says it all
    changes = sorted(entry.changes, key=lambda change: change[0])  # PostgreSQL keeps no order
    found = [line for name, before, after in changes for line in _lines(entry, name, before, after)]
    return [line for line in labels.in_words(found, timezone.get_current_timezone()) if line.before != line.after]


def _lines(entry: AuditEntry, name: str, before: Any, after: Any) -> Iterator[Difference]:
    field = name.rpartition(" ")[2]
    if field in _FILES and any(map(labels.is_hash, (before, after))):
        if entry.before is not None and entry.after is not None:
            yield Difference(
                name.removesuffix("_id"),
                "a file" if before else "",
                ("another file" if before else "a file") if after else "",
            )
    elif _is_internal(entry, name, before, after) or _is_noise(field, before, after):
        return
    elif _is_table(before) and _is_table(after) and before and after and field != "baseline":
        yield from (one._replace(what=f"{name}{STEP}{one.what}") for one in differences(before, after))
    else:
        if (row := _STUDY_ROW.fullmatch(name)) and _before_the_upgrade(entry):
            name = f"row {int(row[1]) + 1} excluded"  # release 1.0.0 counted from 0, and its pages from 1
        was, now = labels.both(before, after, timezone.get_current_timezone(), field)
        yield Difference(upper_first(name) if row else name, was, now)


def _is_internal(entry: AuditEntry, name: str, before: Any, after: Any) -> bool:
    if name in _INTERNAL or any(map(labels.is_hash, (before, after))):
        return True
    if name == "version":  # a run's is its number; that of any other record only counts its edits
        return entry.before is None and entry.subject_type != "runs.run"
    return name.endswith("_id") and type(after if before is None else before) is int


def _is_noise(field: str, before: Any, after: Any) -> bool:
    """What is measured again with a peak's area moves in its last digits."""
    figures = isinstance(before, float) and isinstance(after, float)
    return field in _MEASURED and figures and math.isclose(before, after, rel_tol=1e-6)


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and all(isinstance(row, dict) for row in value))


def _before_the_upgrade(entry: AuditEntry) -> bool:
    return AuditEntry.objects.filter(action="laboratory.sealed", pk__gt=entry.pk).exists()


def sentence_of(entry: AuditEntry, line: Difference) -> str:
    if entry.before is None or entry.after is None or line.what.endswith((" added", " removed")):
        return f"{line.what}: {line.after or line.before}"
    return f"{line.what}: {line.before or 'unset'} → {line.after or 'unset'}"


def sentences_of(entry: AuditEntry) -> list[str]:
    return [sentence_of(entry, line) for line in lines_of(entry)]
