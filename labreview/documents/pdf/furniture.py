"""What stands around the content: letterhead, running head, foot, page numbers and the draft marking."""

from io import BytesIO

from PIL import Image, ImageOps
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from labreview.documents.dossier import Laboratory
from labreview.documents.pdf.page import ACCENT, INK, MARGIN, MUTED, RED, Page
from labreview.documents.pdf.typeface import ems, printable, wrap

_HEAD = 8.0
_FOOT = 7.0


class Furniture:
    def __init__(self, laboratory: Laboratory, title: str, reference: str, note: str, draft: bool) -> None:
        self._laboratory = laboratory
        self._draft = draft
        self._logo = _logo(laboratory.logo) if laboratory.logo else None
        self._indent = self._logo_size(70, 22)[0] + 8 if self._logo else 0.0
        self._name = wrap(printable(laboratory.name), 270 - self._indent, _HEAD + 1, True)
        self._title = wrap(printable(f"{title} · {reference}" if reference else title), 240, _HEAD, True)
        self._note = wrap(printable(note), 360, _FOOT)
        self._head_lines = max(2, len(self._name), len(self._title) + 1)
        self.top = 52 + self._head_lines * 10.5  # from the top edge to the content
        self.bottom = 44 + len(self._note) * 8.5

    def letterhead(self, page: Page) -> float:
        """The cover's head. Returns the level under it."""
        page.fill((0, page.height - 14, page.width, 14), ACCENT)
        top = y = page.height - 52
        width, height = self._logo_size(170, 64) if self._logo else (0.0, 0.0)
        if self._logo:
            page.images.append((self._logo, (MARGIN, top - height, width, height)))
        laboratory = self._laboratory
        contact = " · ".join(filter(None, (laboratory.phone, laboratory.email)))
        code = f"Laboratory code {laboratory.code}" if laboratory.code else ""
        details = (laboratory.address, contact, code, " · ".join(laboratory.accreditations))
        for text, size in ((laboratory.name, 16.0), *((detail, 9.0) for detail in details)):
            bold = size > 9
            for line in wrap(printable(text), page.width - 2 * MARGIN - width - 20, size, bold) if text else ():
                y -= size * 1.3
                page.text(
                    page.width - MARGIN, y + 3, line, size, bold=bold, colour=ACCENT if bold else MUTED, align="right"
                )
        return min(y, top - height)

    def head(self, page: Page) -> None:
        top = page.height - 38
        rule = top - self._head_lines * 10.5 + 4
        middle = (top + 9 + rule + 3) / 2
        for at, line in enumerate(self._name):
            y = middle - 3 + (len(self._name) - 1) * 5.25 - at * 10.5
            page.text(MARGIN + self._indent, y, line, _HEAD + 1, bold=True, colour=ACCENT)
        for at, line in enumerate(self._title):
            page.text(page.width - MARGIN, top - at * 10.5, line, _HEAD, bold=True, colour=INK, align="right")
        chapter = printable(page.chapter)
        size = min(_HEAD, 240 / max(ems(chapter), 1))
        page.text(page.width - MARGIN, top - len(self._title) * 10.5, chapter, size, colour=MUTED, align="right")
        page.line(MARGIN, rule - 1, page.width - MARGIN, rule - 1, ACCENT, 0.8)

    def stamp_logo(self, canvas: Canvas, page: Page) -> None:
        """The running head's logo, as a form: ReportLab hashes an image's pixels each time it is drawn."""
        if self._logo is None:
            return
        width, height = self._logo_size(70, 22)
        if not canvas.hasForm("logo"):
            canvas.beginForm("logo")
            canvas.drawImage(self._logo, 0, 0, width, height)
            canvas.endForm()
        canvas.saveState()
        canvas.translate(MARGIN, page.height - 30 - self._head_lines * 5.25 - height / 2)
        canvas.doForm("logo")
        canvas.restoreState()

    def foot(self, page: Page, pages: int) -> None:
        top = self.bottom - 10
        page.line(MARGIN, top, page.width - MARGIN, top)
        for at, line in enumerate(self._note):
            page.text(MARGIN, top - 10 - at * 8.5, line, _FOOT, colour=MUTED)
        if self._draft:
            page.text(
                page.width - MARGIN - 72, top - 10, "DRAFT, not approved", 7.5, bold=True, colour=RED, align="right"
            )
        page.text(page.width - MARGIN, top - 10, f"Page {page.number} of {pages}", 7.5, bold=True, align="right")

    def watermark(self, page: Page) -> None:
        """Goes under everything else, as an artefact that searching and copying may pass over."""
        if self._draft:
            page.turned_text(
                page.width / 2 - 115, page.height / 2 - 175, "DRAFT", 140, turn=(0.707, 0.707), colour="0.95 0.95 0.96"
            )
            page.marks.insert(0, f"/Artifact BMC {page.marks.pop()} EMC")

    def _logo_size(self, width: float, height: float) -> tuple[float, float]:
        wide, high = self._logo.getSize() if self._logo else (1, 1)
        scale = min(width / wide, height / high)
        return wide * scale, high * scale


def _logo(content: bytes) -> ImageReader:
    with Image.open(BytesIO(content)) as opened:
        image = ImageOps.exif_transpose(opened).convert("RGBA")
    image.thumbnail((900, 360))
    return ImageReader(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB"))
