"""The manual holds nothing of a laboratory's own, so it needs no account."""

import io
import json
import zipfile
from pathlib import Path

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from labreview import __version__
from labreview.core.access import public
from labreview.core.files import download
from labreview.desk.manual import glossary, pages

_FOUND_SHOWN = 30


@public
@require_safe
def front(request: HttpRequest) -> HttpResponse:
    words = request.GET.get("words", "").strip()[:200]
    return _render(request, title="Manual", words=words, found=pages.search(words)[:_FOUND_SHOWN] if words else [])


@public
@require_safe
def page(request: HttpRequest, name: str) -> HttpResponse:
    if name not in pages.sources():
        raise Http404
    return _render(request, title=pages.page(name).title, page=pages.page(name))


@public
@require_safe
def file(request: HttpRequest, name: str) -> HttpResponseBase:
    if (path := pages.files().get(name)) is None:
        raise Http404
    if path.suffix == ".png":
        return HttpResponse(path.read_bytes(), content_type="image/png")
    return download(_zipped(path) if path.is_dir() else path.read_bytes(), name)


@public
@require_safe
@cache_control(private=True, max_age=600)
def terms(request: HttpRequest) -> HttpResponse:
    return HttpResponse(f"const glossary = {json.dumps(glossary.meanings())};\n", content_type="text/javascript")


def _render(request: HttpRequest, **context: object) -> HttpResponse:
    return render(request, "desk/manual.html", {"contents": pages.contents(), "version": __version__, **context})


def _zipped(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder.parent))
    return content.getvalue()
