"""Markdown files as pages, with their links turned into addresses on this server."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.urls import reverse
from markdown_it import MarkdownIt
from markdown_it.token import Token

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_COMMENT = re.compile(r"^<!--.*?-->\n", re.MULTILINE | re.DOTALL)
_LEAD = 60  # characters of an excerpt before what was sought


class Link(NamedTuple):
    label: str
    url: str


class Passage(NamedTuple):
    """What stands under one heading."""

    heading: str
    anchor: str
    level: int
    text: str


@dataclass(frozen=True)
class Page:
    name: str
    html: str
    passages: list[Passage]

    @property
    def title(self) -> str:
        return self.passages[0].heading

    @property
    def url(self) -> str:
        return reverse("desk:manual_page", args=[self.name])


@cache
def sources() -> dict[str, str]:
    """Each page's name, and its file. A request can only choose among these."""
    paths = [*_found("docs", "*.md"), *_found("examples", "*.md"), "CHANGELOG.md", "CONTRIBUTING.md"]
    return {path.removeprefix("docs/").removesuffix(".md").removesuffix("/README").lower(): path for path in paths}


@cache
def files() -> dict[str, Path]:
    """The pictures, and the tutorial's folders and tables, by the name under which each is served."""
    pictures = {path.removeprefix("docs/"): asset(path) for path in _found("docs", "*.png")}
    examples = {path.relative_to(asset("")).as_posix(): path for path in asset("examples/tutorial").iterdir()}
    return pictures | {f"{name}.zip" if path.is_dir() else name: path for name, path in examples.items()}


def asset(path: str) -> Path:
    return Path(settings.LABREVIEW_ASSETS, path)


@cache
def page(name: str) -> Page:
    source = sources()[name]
    tokens = parsed(source)
    passages = list(_passages(tokens))
    for token in tokens:
        _point_here(token.children or [], source)
    html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table>').replace("</table>", "</table></div>")
    return Page(name, html.replace("<th></th>", "<td></td>"), passages)


@cache
def contents() -> dict[str, list[Link]]:
    """The README's table of pages."""
    (table,) = (rows for rows in tables(parsed("README.md")) if text_of(rows[0][-1]) == "Pages")
    return {text_of(purpose): list(_links(cell)) for purpose, cell in table[1:]}


def parsed(source: str) -> list[Token]:
    return _MARKDOWN.parse(_COMMENT.sub("", asset(source).read_text(encoding="utf-8")))


def tables(tokens: Sequence[Token]) -> Iterator[list[list[Token]]]:
    """Each table's rows of cells, with its header first."""
    rows: list[list[Token]] = []
    for before, token in pairwise(tokens):
        if token.type == "tr_open":
            rows.append([])
        elif before.type in ("th_open", "td_open"):
            rows[-1].append(token)
        elif token.type == "table_close":
            yield rows
            rows = []


def text_of(token: Token) -> str:
    if token.children is None:
        return token.content
    return "".join(" " if child.type == "softbreak" else child.content for child in token.children)


def search(words: str) -> list[tuple[Page, Passage, str]]:
    """The passages that hold every word, each with an excerpt. Words in a heading count most, then the whole phrase."""
    wanted, found = words.lower().split(), []
    phrase = " ".join(wanted)
    for each in map(page, sources()):
        for passage in each.passages:
            heading, text = passage.heading.lower(), passage.text.lower()
            if wanted and all(word in heading or word in text for word in wanted):
                at = text.find(phrase if phrase in text else wanted[0])
                start = text.rfind(" ", 0, max(at - _LEAD, 0)) + 1
                rank = sum(word in heading for word in wanted), text.count(phrase), sum(map(text.count, wanted))
                found.append((rank, (each, passage, "… " * bool(start) + passage.text[start:])))
    return [result for _, result in sorted(found, key=lambda one: one[0], reverse=True)]


def _found(folder: str, pattern: str) -> list[str]:
    return sorted(path.relative_to(asset("")).as_posix() for path in asset(folder).rglob(pattern))


def _passages(tokens: Sequence[Token]) -> Iterator[Passage]:
    """Also gives each heading the anchor that GitHub would, so that one link serves in both places."""
    starts = [at for at, token in enumerate(tokens) if token.type == "heading_open"]
    anchors: list[str] = []
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        heading = text_of(tokens[start + 1])
        stem = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        anchor = f"{stem}-{anchors.count(stem)}" if stem in anchors else stem
        anchors.append(stem)
        tokens[start].attrSet("id", anchor)
        text = " ".join(filter(None, map(text_of, tokens[start + 2 : end])))
        yield Passage(heading, anchor, int(tokens[start].tag[1]), text)


def _point_here(tokens: Sequence[Token], source: str) -> None:
    """A link to a file that is not served, such as source code, is left as plain text."""
    served = True
    for token in tokens:
        if token.type == "image":
            token.attrSet("src", _address(str(token.attrGet("src")), source))
        elif token.type == "link_open":
            token.attrSet("href", address := _address(str(token.attrGet("href")), source))
            served = bool(address)
        if token.type in ("link_open", "link_close"):
            token.hidden = not served


def _address(target: str, source: str) -> str:
    path, mark, anchor = target.partition("#")
    if not path or "://" in path:
        return target
    path = posixpath.normpath(posixpath.join(posixpath.dirname(source), path))
    if path == "README.md":
        return reverse("desk:manual")
    if name := next((name for name, file in sources().items() if file == path), None):
        return reverse("desk:manual_page", args=[name]) + mark + anchor
    name = next((name for name, file in files().items() if file == asset(path)), None)
    return reverse("desk:manual_file", args=[name]) if name else ""


def _links(cell: Token) -> Iterator[Link]:
    label, url = "", ""
    for token in cell.children or ():
        if token.type == "link_open":
            label, url = "", _address(str(token.attrGet("href")), "README.md")
        elif token.type == "link_close":
            yield Link(label[:1].upper() + label[1:], url)
        label += token.content
