"""Finds other clients' sample names in an upload: in rows of a sample table, say, or injections that were left out."""

import codecs
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from html import unescape
from itertools import islice

from labreview.documents.package.reading import DAMAGE

_PIECE = re.compile(r"[^\W_]+")
_SHORTEST = 3
_SHORTEST_IN_BINARY = 5  # a detector's signal spells shorter ones by chance
_LARGEST_UNPACKED = 200_000_000
_MOST_PAGES = 200


class NameFinder:
    """Looks for a laboratory's many names at once, in any case, each by its longest run of letters and digits."""

    def __init__(self, names: Iterable[str], *, unless_in: Iterable[str] = ()) -> None:
        self._by_piece: dict[str, dict[str, list[str]]] = defaultdict(dict)
        for name in map(str.casefold, names):
            if len(name) >= _SHORTEST and (pieces := _PIECE.findall(name)):
                self._by_piece[max(pieces, key=len)][name] = pieces
        self._harmless = set(self._found("\n".join(unless_in)))

    def __bool__(self) -> bool:
        return bool(self._by_piece)

    def in_file(self, path: str, content: bytes) -> bool:
        """A zip or workbook that cannot be searched counts as holding one."""
        if self._in_text(path) or self._in_bytes(content):
            return True
        if content.startswith(b"%PDF"):
            return self._in_text(_text_of_pdf(content))
        if not content.startswith(b"PK\x03\x04"):
            return False
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
                    return True
                return any(self._in_text(name) or self._in_bytes(archive.read(name)) for name in archive.namelist())
        except DAMAGE:
            return True

    def _in_bytes(self, content: bytes) -> bool:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return self._in_text(content.decode("utf-16", "replace"))
        texts = {content.decode("utf-8", "replace"), content.decode("latin-1")}
        if b"\0" not in content:
            return any(self._in_text(unescape(text)) for text in texts)
        # Instruments also write names in UTF-16, which reads as plain text once single zero bytes are gone.
        texts.add(re.sub(rb"(?<!\0)\0", b"", content).decode("latin-1"))
        return any(self._in_text(text, _SHORTEST_IN_BINARY) for text in texts)

    def _in_text(self, text: str, shortest: int = _SHORTEST) -> bool:
        return any(len(name) >= shortest and name not in self._harmless for name in self._found(text))

    def _found(self, text: str) -> Iterator[str]:
        text = text.casefold()
        present = set(_PIECE.findall(text))
        for piece in present & self._by_piece.keys():
            for name, pieces in self._by_piece[piece].items():
                # Whole, and not as part of a decimal number.
                alone = rf"(?<![^\W_])(?<!\d\.){re.escape(name)}(?![^\W_]|\.\d)"
                if present.issuperset(pieces) and name in text and re.search(alone, text):
                    yield name


def _text_of_pdf(content: bytes) -> str:
    """Empty for a scan or a damaged file. No PDF ships unless a person has opened it."""
    from pypdf import PdfReader

    try:
        return "\n".join(page.extract_text() for page in islice(PdfReader(io.BytesIO(content)).pages, _MOST_PAGES))
    except Exception:  # pypdf raises errors of many kinds for a damaged file
        return ""
