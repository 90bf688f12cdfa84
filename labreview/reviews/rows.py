"""Writes a review's results, checks and calibrations as rows. The ORM would take longer than the review."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

from django.db import connection, models

from labreview.core.bulk import insert_rows
from labreview.documents.dossier import Part
from labreview.reviews.models import Calibration, Check, Result, Review


def _columns(model: type[models.Model], *set_here: str) -> list[str]:
    """The columns that are copied by name from the engine's record."""
    return [field.name for field in model._meta.fields if field.name not in ("id", "review", "method", *set_here)]


_OF_SAMPLE = ("field_id", "sample_type", "location", "collected")
_RESULT = _columns(Result, "flags", *_OF_SAMPLE)
_CHECK = _columns(Check, "key")
_CALIBRATION = _columns(Calibration, "started")


def write_rows(review: Review, parts: Sequence[Part]) -> None:
    moment = connection.ops.adapt_datetimefield_value
    of_result, of_check, of_calibration = (attrgetter(*names) for names in (_RESULT, _CHECK, _CALIBRATION))
    for part in parts:
        found, head = part.review, (review.pk, part.inputs.method.key)
        samples = {s.lab_id: (s.field_id, s.type, s.location, moment(s.collected)) for s in part.inputs.samples}
        results = ((*head, "".join(r.flags), *samples[r.sample], *of_result(r)) for r in found.results)
        _insert(Result, ["flags", *_OF_SAMPLE, *_RESULT], results)
        _insert(Check, ["key", *_CHECK], ((*head, check.id, *of_check(check)) for check in found.checks))
        curves = ((*head, moment(curve.started), *of_calibration(curve)) for curve in found.calibrations)
        _insert(Calibration, ["started", *_CALIBRATION], curves)


def drop_rows(review: Review) -> None:
    """For a superseded review that nobody signed. Its snapshot keeps everything."""
    for model in (Result, Check, Calibration):
        model.objects.filter(review=review).delete()


def _insert(model: type[models.Model], columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    insert_rows(model, ("review_id", "method", *columns), rows)
