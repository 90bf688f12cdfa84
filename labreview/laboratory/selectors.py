"""Reading the laboratory's methods. Everyone who is signed in may know of them."""

from collections import Counter
from functools import cache
from hashlib import md5

import msgspec
from django.db.models import QuerySet
from django.db.models.functions import MD5
from django.http import Http404
from msgspec.structs import replace

from labreview.core.errors import RefusedError
from labreview.laboratory.models import MethodVersion
from labreview.methods.definition import Method
from labreview.methods.library import BUILTIN_KEYS, builtin

_BESIDE = "-built-in"


def method_versions() -> QuerySet[MethodVersion]:
    """Every version, drafts included."""
    _install_built_in()
    return MethodVersion.objects.all()


def released_methods() -> list[MethodVersion]:
    """The newest version of each method that has ever been in use: the one on offer, where there is one."""
    newest: dict[str, MethodVersion] = {}
    for row in method_versions().filter(draft=False).order_by("-built_in", "key"):
        known = newest.setdefault(row.key, row)
        if (not row.retired, row.number) > (not known.retired, known.number):
            newest[row.key] = row
    return list(newest.values())


def current_methods() -> list[MethodVersion]:
    """What a new run may use."""
    return [row for row in released_methods() if not row.retired]


def current_method(key: str) -> MethodVersion:
    offered = {row.key: row for row in current_methods()}
    if key not in offered:
        raise RefusedError(f"There is no method {key!r} in use. Choose from {', '.join(offered)}.")
    return offered[key]


def method_titles() -> dict[str, str]:
    """By key, from each method's newest version. Methods that share a title are told apart by their keys."""
    titles = dict(MethodVersion.objects.filter(draft=False).order_by("key", "number").values_list("key", "title"))
    uses = Counter(titles.values())
    return {key: title if uses[title] == 1 else f"{title} ({key})" for key, title in titles.items()}


def method_state(row: MethodVersion, offered: list[MethodVersion]) -> str:
    """`offered` is `current_methods()`."""
    return "draft" if row.draft else "retired" if row.retired else "in use" if row in offered else "superseded"


@cache
def _shipped(key: str, version: int) -> tuple[Method, str]:
    method = replace(builtin(key.removesuffix(_BESIDE)), key=key, version=version)
    return method, md5(msgspec.json.encode(method), usedforsecurity=False).hexdigest()


def _install_built_in() -> None:
    """Once installed, a method is the laboratory's own record: a later release never rewrites it.

    A revised one becomes the next version, unless the laboratory has made one of its own or retired it. A new one
    whose key the laboratory already uses goes beside it.
    """
    columns = ("key", "number", "built_in", "retired", MD5("definition"))
    mine = [*BUILTIN_KEYS, *(key + _BESIDE for key in BUILTIN_KEYS)]
    rows = list(MethodVersion.objects.filter(key__in=mine).order_by("number").values_list(*columns))
    latest, ours = {key: rest for key, *rest in rows}, {key for key, _, built_in, *_ in rows if built_in}
    keys = [key if key in ours or key not in latest else key + _BESIDE for key in BUILTIN_KEYS]
    missing = [_shipped(key, 1)[0] for key in keys if key not in latest]
    for key, (number, built_in, retired, digest) in latest.items():
        if built_in and not retired and digest != _shipped(key, number)[1]:
            missing.append(_shipped(key, number + 1)[0])
    MethodVersion.objects.bulk_create(
        (
            MethodVersion(
                key=method.key,
                number=method.version,
                title=method.title,
                definition=msgspec.json.encode(method).decode(),
                built_in=True,
                frozen=True,
            )
            for method in missing
        ),
        ignore_conflicts=True,
    )


def method_or_404(key: str) -> MethodVersion:
    for row in released_methods():
        if row.key == key:
            return row
    raise Http404
