"""Bytes to text, whatever saved them."""

import codecs
import re
import unicodedata

from labreview.readers.source import Conventions, Note, SourceFile, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EASTERN_PAGES = (  # a strict encoding to test with, its Windows page, and its scripts
    ("euc_kr", "cp949", ("HANGUL SYLLABLE",)),
    ("gb2312", "gbk", ("CJK",)),
    ("shift_jis", "cp932", ("CJK", "HIRAGANA", "KATAKANA")),
    ("big5", "cp950", ("CJK",)),
)
_SAMPLE = 200_000
_STRAY = re.compile("[\udc80-\udcff]")
_UNIT_SIGNS = "°µ±²³·×–—‘’“”\xa0№"


def decode(file: SourceFile, conventions: Conventions) -> tuple[str, list[Note]]:
    """The file's text, and a note where its encoding had to be worked out."""
    content = file.content
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide), []
        except UnicodeDecodeError:
            raise refusal(file.path, "the Unicode text is damaged or cut short") from None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19\x00]", content[:2048])) > max(8, len(content[:2048]) // 10):
        raise refusal(file.path, "this is not a text file or a workbook")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode(), []
    except UnicodeDecodeError:
        pass

    escaped = content.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(escaped[:_SAMPLE]))
    if len(content) < len(file.content) or len(re.findall("[\x80-\ud7ff]", escaped[:_SAMPLE])) >= 2 * strays:
        text = _STRAY.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
        return text, [Note(file=file.path, text="The text is UTF-8 with some Windows (cp1252) letters among it.")]

    page = conventions.code_page or _likeliest_page(file.path, content[:_SAMPLE])
    try:
        text = content.decode(page)
    except (UnicodeDecodeError, LookupError):
        raise refusal(file.path, f"the text is neither UTF-8 nor {page}; save it as CSV UTF-8") from None
    shown = next((w for w in re.split(r"[\s,;]+", text[:_SAMPLE]) if not w.isascii()), "")[:40]
    note = f"The text is not Unicode. It was read as {page}, which gives “{shown}”; if that is wrong, save it as UTF-8."
    return text, [Note(file=file.path, text=note)]


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 3 and min(even, odd) <= len(head) // 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _likeliest_page(file: str, sample: bytes) -> str:
    """A table holds too few words for statistical detectors, so ask which page spells words at all."""
    western = _words(sample, "cp1252")
    if western and all(_is_latin(word) for word in western):
        return "cp1252"
    if (words := _words(sample, "cp1251")) and all(_is_cyrillic(word) for word in words):
        return "cp1251"
    for strict, page, scripts in _EASTERN_PAGES:
        words = _words(sample, strict)
        letters = {c for word in words for c in word if not c.isascii() and c.isalpha()}
        if not letters or not all(unicodedata.name(c, "").startswith((*scripts, "GREEK SMALL")) for c in letters):
            continue
        # Korean uses 25 of the 40 first bytes of common Chinese, so only many letters tell the two apart.
        if page == "cp949" and len(letters) < 12 and (chinese := _words(sample, "gb2312")):
            either = f"“{words[0][:20]}” (cp949) or “{chinese[0][:20]}” (gbk)"
            raise refusal(file, f"the text is not Unicode, and may read {either}; save it as CSV UTF-8")
        return page
    return "cp1252" if western else "cp1250"


def _words(sample: bytes, page: str) -> list[str]:
    try:
        text = codecs.getincrementaldecoder(page)().decode(sample)
    except UnicodeDecodeError:
        return []
    return [word for word in re.findall(r"(?:[A-Za-z]|[^\x00-\x7f])+", text) if not word.isascii()]


def _is_latin(word: str) -> bool:
    accents = [c for c in word if not c.isascii() and c not in _UNIT_SIGNS]
    plain = sum(c.isascii() for c in word)
    return all(c.isalpha() for c in accents) and len(accents) <= max(1, 2 * plain) and len(word) - plain <= plain + 2


def _is_cyrillic(word: str) -> bool:
    letters = word.removeprefix("№") if word.strip(_UNIT_SIGNS) else ""
    regular = letters.islower() or letters.istitle() or letters.isupper()
    return (
        not letters
        or (word[0] in "°µ" and word[1:].isascii())
        or (regular and all("А" <= c <= "я" or c in "ЁёІіЇїЄє" for c in letters))
    )
