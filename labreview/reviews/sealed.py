import math
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import msgspec
from django.db.models import OuterRef, Q, Subquery

from labreview.audit.rules import Derived, Recorded, WhileApproved
from labreview.documents.dossier import Part
from labreview.reviews import models

_LISTS = {models.Result: "results", models.Check: "checks", models.Calibration: "calibrations"}


def _altered_rows(model: Any) -> Iterator[str]:
    """The rows of every approved revision are those of its signed snapshot."""
    names = [field.name for field in model._meta.fields if field.name not in ("id", "review")]
    for approval in models.Approval.objects.select_related("sdg", "review").defer("particulars").iterator(20):
        try:
            signed = [tuple(map(row.get, names)) for part in approval.review.parts for row in _rows(model, part)]
        except (zlib.error, msgspec.MsgspecError):
            continue  # the review's own seal reports this
        stored = model.objects.filter(review=approval.review_id).values_list(*names)
        if Counter(map(_finite, stored)) != Counter(map(_finite, signed)):
            yield f"The stored {_LISTS[model]} of SDG {approval} differ from the signed review."


def _rows(model: Any, part: Part) -> Iterator[dict[str, Any]]:
    samples = {sample.lab_id: sample for sample in part.inputs.samples}
    for record in getattr(part.review, _LISTS[model]):
        row = msgspec.structs.asdict(record) | {"method": part.inputs.method.key}
        if model is models.Result:
            sample = samples[record.sample]
            row |= {name: getattr(sample, name) for name in ("field_id", "location", "collected")}
            row |= {"sample_type": sample.type, "flags": "".join(record.flags)}
        yield row | {"key": row.get("id")}


def _finite(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """A snapshot is JSON, which has no infinity."""
    return tuple(None if isinstance(value, float) and not math.isfinite(value) else value for value in row)


def _misplaced_reviews() -> Iterator[str]:
    latest = models.Approval.objects.filter(sdg=OuterRef("sdg")).order_by("-revision").values("review")[:1]
    reviews = models.Review.objects.annotate(in_force=Subquery(latest))
    marks = reviews.values_list("pk", "in_force", "approved", "current", "sdg__status", "sdg__name")
    for pk, in_force, approved, current, status, name in marks.iterator():
        if approved != (pk == in_force) or (status == "approved" and current != (pk == in_force)):
            yield f"SDG {name} no longer shows the review that was approved."


RULES = (
    Recorded(models.Review, of_sdg="sdg", when=Q(signed=True)),
    Derived(models.Review, only=["current", "approved"], faults=_misplaced_reviews),
    *(Derived(model, faults=partial(_altered_rows, model)) for model in _LISTS),
    *(Recorded(model, of_sdg="sdg") for model in (models.Signoff, models.Approval)),
    Recorded(models.Comment),
    *(WhileApproved(model) for model in (models.Answer, models.Acceptance, models.NarrativeEdit, models.Attachment)),
)
