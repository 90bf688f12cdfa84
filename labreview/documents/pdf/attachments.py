"""Binding uploaded PDFs and photographs into a document, each page scaled to stand inside the page furniture."""

import threading
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from pypdf import PageObject, PdfReader, PdfWriter, Transformation
from pypdf.generic import (
    ArrayObject,
    DictionaryObject,
    FloatObject,
    NameObject,
    NullObject,
    NumberObject,
    StreamObject,
)

from labreview.documents.pdf.attached_pictures import MOST_PAGES, AttachmentError, Picture, check_picture, pictures
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.page import Box, Page
from labreview.documents.pdf.typeface import printable

__all__ = ["AttachmentError", "Binder", "check_attachment", "check_logo"]

_EITHER = "a PDF or a photograph"
_LOGO_PIXELS = 12_000_000
_HIDDEN = 2  # an annotation's flag
_CHECKING = threading.Lock()  # one at a time, so that a web process's threads do not multiply the memory


def check_attachment(name: str, content: bytes) -> int:
    """The pages that a PDF or photograph adds. Each is tried once, so that approval cannot fail on it."""
    with _CHECKING:
        if not _is_pdf(content):
            return check_picture(name, content, _EITHER)
        document = Document(title="Trial")
        binder = Binder(document)
        pages = binder.add(name, content)
        binder.merge(document.finish())
        return pages


def check_logo(name: str, content: bytes) -> None:
    with _CHECKING:
        check_picture(name, content, "a picture", most_pixels=_LOGO_PIXELS)


def _is_pdf(content: bytes) -> bool:
    return b"%PDF-" in content[:1024]


@dataclass
class _Slot:
    name: str
    page: Page
    source: PageObject | Picture
    placing: Transformation


class Binder:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._slots: list[_Slot] = []

    def add(self, name: str, content: bytes, caption: str = "") -> int:
        """Gives the attachment its pages, and returns how many."""
        caption = caption or name
        if not _is_pdf(content):
            scanned = list(pictures(name, content, _EITHER))
            for number, picture in enumerate(scanned, 1):
                wide, high = picture.size
                page, (x, y, width, height) = self._page(
                    caption, number, len(scanned), wide, high * picture.pixel_height
                )
                self._slots.append(_Slot(name, page, picture, Transformation((width, 0, 0, height, x, y))))
            return len(scanned)
        try:
            sources = _pages(name, content)
            for number, source in enumerate(sources, 1):
                self._reserve(name, caption, number, len(sources), source)
        except AttachmentError:
            raise
        except Exception as error:  # pypdf raises almost anything on a damaged file
            raise _damaged(name, error) from error
        return len(sources)

    def merge(self, pdf: bytes) -> bytes:
        """Draws the attachments on their pages of the finished document. ReportLab would keep every picture decoded."""
        if not self._slots:
            return pdf
        writer = PdfWriter(clone_from=BytesIO(pdf))
        writer.pdf_header = "%PDF-1.7"  # an attachment may use anything up to this version
        for slot in self._slots:
            try:
                _draw(writer, slot)
            except Exception as error:
                raise _damaged(slot.name, error) from error
        output = BytesIO()
        writer.write(output)
        return output.getvalue()

    def _page(self, caption: str, number: int, count: int, wide: float, high: float) -> tuple[Page, Box]:
        title = f"{caption}, sheet {number} of {count}" if count > 1 else caption
        page, (left, bottom, width, height) = self._document.whole_page(
            title, landscape=wide > high, bookmark=number == 1
        )
        scale = min(width / wide, height / high)
        box = (left + (width - wide * scale) / 2, bottom + height - high * scale, wide * scale, high * scale)
        page.outline(box)
        return page, box

    def _reserve(self, name: str, caption: str, number: int, count: int, source: PageObject) -> None:
        upright = Transformation().rotate(-source.rotation)
        left, bottom, wide, high = _bounds(source.cropbox, upright)
        page, box = self._page(caption, number, count, wide, high)
        placing = upright.translate(-left, -bottom).scale(box[2] / wide).translate(box[0], box[1])
        self._slots.append(_Slot(name, page, source, placing))
        for annotation in _annotations(source):
            # A filled field may leave its look to the viewer; its words must still be printed.
            words = _inherited(annotation, "/V") or (
                annotation.get("/Subtype") == "/FreeText" and annotation.get("/Contents")
            )
            if _appearance(annotation) is None and isinstance(words, str) and not isinstance(words, NameObject):
                x, y, _, height = _bounds(annotation["/Rect"], placing)
                for at, line in enumerate(printable(words.replace("\r", "\n")).split("\n")):
                    page.text(x + 1, y + height - min(8, height * 0.8) - at * 8, line, 7)


def _damaged(name: str, error: Exception) -> AttachmentError:
    return AttachmentError(f"{name}: the PDF is damaged ({error}). Print or scan it to a new PDF, and attach that.")


def _pages(name: str, content: bytes) -> list[PageObject]:
    reader = PdfReader(BytesIO(content))
    if reader.is_encrypted:
        raise AttachmentError(f"{name}: the PDF is encrypted. Save a copy with no password, and attach that.")
    if not 0 < len(reader.pages) <= MOST_PAGES:
        raise AttachmentError(
            f"{name}: the PDF has {len(reader.pages)} pages; an attachment may have 1 to {MOST_PAGES}."
        )
    return list(reader.pages)


def _bounds(rectangle: Any, transformation: Transformation) -> Box:
    x1, y1, x2, y2 = (float(side.get_object()) for side in rectangle)
    xs, ys = zip(*(transformation.apply_on((x, y)) for x in (x1, x2) for y in (y1, y2)), strict=True)
    return min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)


def _annotations(source: PageObject) -> list[Any]:
    found = [annotation.get_object() for annotation in source.annotations or ()]
    return [
        one
        for one in found
        if isinstance(one, dict) and "/Rect" in one and not int(_inherited(one, "/F") or 0) & _HIDDEN
    ]


def _inherited(annotation: Any, key: str) -> Any:
    if key in annotation:
        return annotation[key]
    return annotation["/Parent"][key] if "/Parent" in annotation and key in annotation["/Parent"] else None


def _appearance(annotation: Any) -> Any:
    if "/AP" not in annotation or "/N" not in annotation["/AP"]:
        return None
    normal = annotation["/AP"]["/N"]
    if not isinstance(normal, StreamObject):
        state = annotation.get("/AS")
        normal = normal.get(state, NullObject()).get_object()
    return normal if isinstance(normal, StreamObject) and "/BBox" in normal else None


def _image(picture: Picture) -> StreamObject:
    image, bilevel = StreamObject(), picture.mode == "1"
    image.set_data(picture.data)
    names = {
        "/Subtype": "/Image",
        "/ColorSpace": "/DeviceRGB" if picture.mode == "RGB" else "/DeviceGray",
        "/Filter": "/FlateDecode" if bilevel else "/DCTDecode",
    }
    numbers = {"/Width": picture.size[0], "/Height": picture.size[1], "/BitsPerComponent": 1 if bilevel else 8}
    image.update({NameObject(key): NameObject(name) for key, name in names.items()})
    image.update({NameObject(key): NumberObject(number) for key, number in numbers.items()})
    return image


def _contents(source: PageObject) -> StreamObject:
    contents = source.get_contents()
    stream = StreamObject()
    stream.set_data(contents.get_data() if contents is not None else b"")
    parts: Any = source.get("/Contents", NullObject()).get_object()
    for part in parts if isinstance(parts, ArrayObject) else [parts]:
        part.get_object().decoded_self = None  # pypdf would keep every page unpacked
    return stream.flate_encode()


def _forms(writer: PdfWriter, source: PageObject, placing: Transformation) -> list[tuple[Any, Transformation]]:
    """The page and its annotations go in as drawings, so that signatures and filled fields show and nothing can run."""
    form = _contents(source)
    form[NameObject("/BBox")] = ArrayObject(FloatObject(side) for side in source.cropbox)
    for key in ("/Resources", "/Group"):
        if key in source:
            form[NameObject(key)] = source.raw_get(key).clone(writer)
    drawings = [(form, placing)]
    for annotation in _annotations(source):
        if (look := _appearance(annotation)) is not None:
            a, b, c, d, e, f = map(float, look["/Matrix"]) if "/Matrix" in look else (1, 0, 0, 1, 0, 0)
            matrix = Transformation((a, b, c, d, e, f))
            left, bottom, wide, high = _bounds(look["/BBox"], matrix)
            x, y, width, height = _bounds(annotation["/Rect"], Transformation())
            if wide and high:
                fitted = Transformation().translate(-left, -bottom).scale(width / wide, height / high).translate(x, y)
                drawings.append((look.clone(writer), fitted.transform(placing)))
    for drawing, _ in drawings:
        drawing[NameObject("/Subtype")] = NameObject("/Form")
    return drawings


def _draw(writer: PdfWriter, slot: _Slot) -> None:
    source = slot.source
    drawings = [(_image(source), slot.placing)] if isinstance(source, Picture) else _forms(writer, source, slot.placing)
    page: Any = writer.pages[slot.page.number - 1]
    named = page["/Resources"].setdefault(NameObject("/XObject"), DictionaryObject()).get_object()
    operators = []
    for at, (drawing, placing) in enumerate(drawings):
        named[NameObject(f"/Bound{at}")] = writer._add_object(drawing)
        operators.append(f"q {' '.join(f'{term:.5f}' for term in placing.ctm)} cm /Bound{at} Do Q\n")
    bound = StreamObject()
    bound.set_data("".join(operators).encode())
    page[NameObject("/Contents")] = ArrayObject([writer._add_object(bound), page.raw_get("/Contents")])
