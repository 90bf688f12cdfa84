from collections.abc import Mapping
from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework.serializers import Serializer

from labreview.chromatograms import selectors
from labreview.core.access import SignedInRequest
from labreview.core.errors import RefusedError
from labreview.runs.models import Injection


def injection_of(request: SignedInRequest, pk: int) -> Injection:
    return get_object_or_404(selectors.injections_of(request.user), pk=pk)


def crumbs_of(row: Injection) -> list[object]:
    return [*([row.sample.sdg] if row.sample else []), row.run]


def checked(serializer: type[Serializer[Any]], data: Mapping[str, Any]) -> dict[str, Any]:
    given = serializer(data=data)
    if not given.is_valid():
        problems = (f"{name.replace('_', ' ').capitalize()}: {_first(errors)}" for name, errors in given.errors.items())
        raise RefusedError(" ".join(problems))
    return dict(given.validated_data)


def _first(errors: Any) -> str:
    """A list of rows holds the errors of each."""
    if isinstance(errors, str):
        return errors
    return _first(next(filter(None, errors.values() if isinstance(errors, dict) else errors)))
