"""A paginated document, laid out from top to bottom in one pass. All text is plain text."""

import re
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from io import BytesIO
from itertools import islice

from reportlab import rl_config
from reportlab.pdfgen.canvas import Canvas

from labreview.documents.dossier import Laboratory
from labreview.documents.pdf import page as colours
from labreview.documents.pdf.furniture import Furniture
from labreview.documents.pdf.page import ACCENT, INK, LETTER, MARGIN, MUTED, Box, Link, Page, Pen
from labreview.documents.pdf.plots import AXIS_HEIGHT, Plot, draw_plot
from labreview.documents.pdf.tables import Cell, Column, Row, Strip, Table, Tone
from labreview.documents.pdf.typeface import ems, font, printable, wrap

rl_config.useA85 = 0  # ASCII streams are a quarter larger, and take seconds to encode for each photograph

_WIDTH = LETTER[0] - 2 * MARGIN

_STYLES = {0: (17.0, 20.0, 9.0), 1: (11.5, 13.0, 4.0), 2: (9.3, 8.0, 2.0)}  # size, space above and below
_SHORT_STYLES = {0: (12.0, 7.0, 4.0), 1: (10.0, 6.0, 3.0), 2: (8.6, 4.0, 1.0)}
_SAVING = threading.Lock()  # ReportLab reads a shared font file by seeking in it


@dataclass
class _Heading:
    text: str
    level: int
    listed: bool  # in the contents
    bookmark: bool
    page: Page | None = None
    y: float = 0.0


class Document:
    def __init__(
        self,
        *,
        title: str,
        reference: str = "",
        laboratory: Laboratory | None = None,
        issued: datetime | None = None,
        draft: bool = False,
        note: str = "",
        short: bool = False,
    ) -> None:
        """`title` and `reference` head every page, and `note` stands at its foot. In a `short` one, chapters run on."""
        self._short, self._styles = short, _SHORT_STYLES if short else _STYLES
        self._laboratory = laboratory or Laboratory()
        self._title = title
        self._output = BytesIO()
        self._canvas = Canvas(
            self._output, LETTER, invariant=1, pageCompression=1, initialFontName=font(False).fontName, lang="en"
        )
        self._canvas.setTitle(f"{title} {reference}".strip())
        self._canvas.setAuthor(self._laboratory.name)
        self._canvas.setSubject("Draft" if draft else title)
        self._canvas.setCreator("labreview")
        stamp = (issued or datetime.now(UTC)).astimezone(UTC).strftime("D:%Y%m%d%H%M%SZ")
        self._canvas.setDateFormatter(lambda *_: stamp)
        self._pen = Pen(self._canvas)
        self._furniture = Furniture(self._laboratory, title, reference, note, draft)
        self._pages: list[Page] = []
        self._cover: Page | None = None
        self._bound: set[Page] = set()  # the watermark would hide what is bound in
        self._contents_at: int | None = None
        self._headings: list[_Heading] = []
        self._waiting: list[_Heading] = []  # a heading is set only with what follows it
        self._chapter = self._subject = ""
        self._y = 0.0

    def cover(self, subtitle: str = "") -> None:
        """The letterhead and title. What follows stands under them, until the first chapter."""
        self._cover = self._turn()
        self._y = self._furniture.letterhead(self._cover)
        if self._short:
            self._lines(" · ".join(filter(None, (self._title, subtitle))), 15, bold=True, colour=ACCENT)
            self._y -= 6
            return
        self._y -= 62
        self._lines(self._title, 30, bold=True, colour=ACCENT)
        self._lines(subtitle, 14, colour=MUTED)
        self._page.fill((MARGIN, self._y - 12, 54, 2.5), ACCENT)
        self._y -= 34

    def contents(self) -> None:
        """The table of contents goes here, on pages of its own."""
        self._contents_at = len(self._pages)
        self.page_break()

    def chapter(self, title: str, *, new_page: bool = True) -> None:
        self._set_waiting()
        if not self._short and (new_page or self._pages[-1:] == [self._cover]):
            self.page_break()
        self._chapter, self._subject = title, ""
        self._waiting.append(_Heading(title, 0, True, True))

    def heading(self, title: str, *, listed: bool = True, new_page: bool = False) -> None:
        """Always a bookmark; `listed` puts it in the contents too."""
        if new_page and not self._waiting and not self._short:
            self.page_break()
        self._subject = title
        self._waiting.append(_Heading(title, 1, listed, True))

    def subheading(self, title: str, *, bookmark: bool = False) -> None:
        self._subject = title
        self._waiting.append(_Heading(title, 2, False, bookmark))

    def page_break(self) -> None:
        self._y = 0.0

    def space(self, height: float) -> None:
        self._y -= height

    def keep(self, height: float) -> None:
        """Turns the page unless this much fits on it."""
        self._room(min(height, 560))

    def paragraph(self, text: str, *, size: float = 9.2, bold: bool = False) -> None:
        """A line that starts with "- " is set as an item of a list."""
        for block in printable(text).split("\n"):
            self._lines(block.removeprefix("- "), size, bold=bold, bullet=block.startswith("- "))
            self._y -= size * 0.2
        self._y -= size * 0.35

    def note(self, text: str) -> None:
        self._lines(text, 7.4, colour=MUTED)
        self._y -= 5

    def notice(self, text: str, tone: Tone = "") -> None:
        """A tinted panel, for what the reader must not miss."""
        fill, bar = {"fail": (colours.RED_TINT, colours.RED), "warn": (colours.AMBER_TINT, colours.AMBER)}.get(
            tone, (colours.TINT, ACCENT)
        )
        lines = wrap(printable(text), _WIDTH - 22, 9.2)
        for start in range(0, len(lines), 30):
            shown = lines[start : start + 30]
            height = 12 * len(shown) + 12
            self._room(height)
            self._page.fill((MARGIN, self._y - height, _WIDTH, height), fill)
            self._page.fill((MARGIN, self._y - height, 2.5, height), bar)
            for at, line in enumerate(shown):
                self._page.text(MARGIN + 12, self._y - 15 - 12 * at, line, 9.2)
            self._y -= height + 9

    def facts(
        self, pairs: Iterable[tuple[str, str | Cell]], *, across: int = 2, size: float = 8.2, label_share: float = 1
    ) -> None:
        """Labels with their values, read down each column. A label with no value is left out."""
        given = [
            (Cell(label, "muted"), value) for label, value in pairs if (value if isinstance(value, str) else value.text)
        ]
        depth = -(-len(given) // across)
        given += [(Cell(""), "")] * (depth * across - len(given))
        rows = [[cell for pair in given[at::depth] for cell in pair] for at in range(depth)]
        if not rows:
            return
        shares = (label_share, {1: 3.2, 2: 1.65}.get(across, 1.3)) * across
        self._table(Table([""] * 2 * across, rows, _WIDTH, size=size, shares=shares))

    def table(
        self, columns: Sequence[str | Column], rows: Iterable[Row], *, size: float = 8.0, shares: Sequence[float] = ()
    ) -> None:
        """Columns take the width that they need, unless `shares` gives their proportions."""
        self._table(Table(columns, rows, _WIDTH, size=size, shares=shares))

    def plots(self, plots: Iterable[Plot], *, across: int = 2, height: float = 160) -> None:
        gap = 12
        width = (_WIDTH - gap * (across - 1)) / across
        remaining = iter(plots)
        while row := list(islice(remaining, across)):
            self._room(height)
            for at, plot in enumerate(row):
                draw_plot(self._page, plot, (MARGIN + at * (width + gap), self._y - height, width, height))
            self._y -= height + 7

    def panel(self, title: str, note: str, columns: Sequence[tuple[float, Sequence[Plot]]], *, height: float) -> None:
        """Plots under one title. Each column has its share of the width, and its plots stand one above another."""
        self._room(height + 34)
        self._lines(title, 8, bold=True)
        self._lines(note, 6.8, colour=MUTED)
        self._room(height)
        left, room = MARGIN, (_WIDTH - 10 * (len(columns) - 1)) / sum(share for share, _ in columns)
        for share, plots in columns:
            top, each = self._y - 2, (height - AXIS_HEIGHT) / max(len(plots), 1)
            for plot in plots:
                tall = each if plot.bare else each + AXIS_HEIGHT
                draw_plot(self._page, plot, (left, top - tall, share * room, tall))
                top -= tall
            left += share * room + 10
        self._y -= height + 8

    def whole_page(self, caption: str, *, landscape: bool, bookmark: bool) -> tuple[Page, Box]:
        """A page for something made elsewhere, and the room on it under the caption."""
        self._set_waiting()
        page = self._turn(LETTER[::-1] if landscape else LETTER)
        self._bound.add(page)
        if bookmark:
            self._headings.append(_Heading(caption, 1, False, True, page, self._y))
        self._lines(caption, 8, bold=True, colour=ACCENT)
        box = (MARGIN, self._furniture.bottom, page.width - 2 * MARGIN, self._y - 4 - self._furniture.bottom)
        self.page_break()
        return page, box

    def mentions(self, term: str) -> bool:
        """Whether it has been printed so far, other than inside a longer word."""
        return self._pen.has_written(re.compile(rf"(?<![A-Za-z/]){re.escape(term)}(?![A-Za-z-])"))

    def finish(self) -> bytes:
        """Marks the end, then sets the contents, page numbers and bookmarks."""
        self._subject = ""
        self._room(24)
        middle, y = self._page.width / 2, self._y - 18
        self._page.text(middle, y, "End of report", 9, bold=True, colour=ACCENT, align="centre")
        self._page.line(MARGIN, y + 3, middle - 38, y + 3, ACCENT)
        self._page.line(middle + 38, y + 3, self._page.width - MARGIN, y + 3, ACCENT)
        self._paginate()
        self._emit()
        with _SAVING:
            self._canvas.save()
        return self._output.getvalue()

    @property
    def _page(self) -> Page:
        return self._pages[-1]

    def _turn(self, size: tuple[float, float] = LETTER) -> Page:
        if self._pages:
            self._page.pack()
        self._pages.append(Page(self._pen, self._chapter, size))
        self._y = size[1] - self._furniture.top
        return self._page

    def _room(self, height: float) -> bool:
        """Makes room for a block under any waiting headings. True if that took a new page."""
        waiting, self._waiting = self._waiting, []
        for heading in waiting:
            size, above, below = self._styles[heading.level]
            height += (
                above * bool(heading.level)
                + below
                + size * 1.3 * len(wrap(printable(heading.text), _WIDTH, size, True))
            )
        turned = self._y - height < self._furniture.bottom
        if turned:
            self._turn()
            if self._subject and not waiting and len(self._subject) < 200:
                for line in wrap(printable(f"{self._subject} (continued)"), _WIDTH, 8, True):
                    self._page.text(MARGIN, self._y - 7, line, 8, bold=True, colour=MUTED)
                    self._y -= 10.5
                self._y -= 3
        for at, heading in enumerate(waiting):
            self._set_heading(heading, first=at == 0 and turned, stacked=at > 0)
        return turned

    def _set_waiting(self) -> None:
        if self._waiting:
            self._room(0)

    def _set_heading(self, heading: _Heading, *, first: bool, stacked: bool) -> None:
        size, above, below = self._styles[heading.level]
        if not first:
            self._y -= 2 if stacked else above
        heading.page, heading.y = self._page, self._y
        if heading.bookmark:
            self._headings.append(heading)
        self._lines(heading.text, size, bold=True, colour=INK if heading.level == 2 else ACCENT)
        self._y -= below

    def _lines(self, text: str, size: float, *, bold: bool = False, colour: str = INK, bullet: bool = False) -> None:
        indent = 12 if bullet else 0
        lines = wrap(printable(text), _WIDTH - indent, size, bold)
        leading = size * 1.3
        for at, line in enumerate(lines):
            self._room(leading * (2 if at == 0 and len(lines) > 1 else 1))
            if bullet and at == 0:
                self._page.text(MARGIN + 3, self._y - size, "•", size, colour=MUTED)
            self._page.text(MARGIN + indent, self._y - size, line, size, bold=bold, colour=colour)
            self._y -= leading

    def _table(self, table: Table) -> None:
        head = table.height(table.head)
        whole = sum(map(table.height, table.strips))
        self._room(head + (whole if whole < 130 else min(130, sum(map(table.height, table.strips[:4])))))
        self._strip(table, table.head)
        band: Strip | None = None
        for at, strip in enumerate(table.strips):
            # A band keeps a row with it, and the last three rows stay together.
            together = 3 if at == len(table.strips) - 3 else 2 if strip.kind == "band" else 1
            band = strip if strip.kind == "band" else band
            while True:
                needed = sum(map(table.height, [strip, *table.strips[at + 1 : at + together]]))
                if self._room(min(needed, 200)):
                    self._strip(table, table.head)
                    if band is not strip and table.height(band) < 100:
                        self._strip(table, band)
                fitting = int((self._y - self._furniture.bottom - table.size * 0.4) / table.leading + 1e-6)
                if fitting >= strip.lines:
                    break
                first, strip = strip.split(fitting)
                self._strip(table, first)
                self.page_break()
            self._strip(table, strip)
        self._y -= 7

    def _strip(self, table: Table, strip: Strip | None) -> None:
        if strip is not None:
            table.draw(self._page, strip, MARGIN, self._y)
            self._y -= table.height(strip)

    def _paginate(self) -> None:
        entries: list[tuple[Page, float, _Heading]] = []
        if self._contents_at is not None:
            body, self._pages = self._pages, []
            self.chapter("Contents")
            self._room(0)
            title = self._headings.pop()
            for at, heading in enumerate(self._headings):
                if heading.listed:
                    self._entry(heading, f"h{at}")
                    entries.append((self._page, self._y, heading))
            self._headings.append(title)
            self._pages = body[: self._contents_at] + self._pages + body[self._contents_at :]
        for number, page in enumerate(self._pages, 1):
            page.number = number
        for page, y, heading in entries:
            shown = str(heading.page.number) if heading.page else ""
            page.text(MARGIN + _WIDTH, y + 3, shown, 9.2, bold=heading.level == 0, align="right")

    def _entry(self, heading: _Heading, anchor: str) -> None:
        bold, indent = heading.level == 0, 14 * heading.level
        lines = wrap(printable(heading.text), _WIDTH - indent - 40, 9.2, bold)
        self._y -= 4 if bold else 0
        self._room(12.5 * len(lines))
        for line in lines:
            self._y -= 12.5
            self._page.text(MARGIN + indent, self._y + 3, line, 9.2, bold=bold, colour=ACCENT if bold else INK)
        end = MARGIN + indent + ems(lines[-1], bold) * 9.2
        self._page.line(end + 5, self._y + 3, MARGIN + _WIDTH - 22, self._y + 3, dashed=True)
        self._page.links.append(Link((MARGIN, self._y, _WIDTH, 12.5 * len(lines)), anchor))

    def _emit(self) -> None:
        canvas = self._canvas
        anchors: dict[Page | None, list[tuple[str, _Heading]]] = {}
        for at, heading in enumerate(self._headings):
            anchors.setdefault(heading.page, []).append((f"h{at}", heading))
        depth = -1
        for page in self._pages:
            if page is not self._cover:
                self._furniture.head(page)
                self._furniture.stamp_logo(canvas, page)
            self._furniture.foot(page, len(self._pages))
            if page not in self._bound:
                self._furniture.watermark(page)
            canvas.setPageSize((page.width, page.height))
            canvas.addLiteral("\n".join(page.marks))
            for image, box in page.images:
                canvas.drawImage(image, *box)
            page.marks, page.images = [], []
            for link in page.links:
                left, bottom, width, height = link.box
                canvas.linkAbsolute("", link.anchor, (left, bottom, left + width, bottom + height), Border="[0 0 0]")
            for anchor, heading in anchors.get(page, ()):
                depth = min(heading.level, depth + 1)
                canvas.bookmarkPage(anchor, fit="XYZ", left=0, top=heading.y + 12)
                canvas.addOutlineEntry(printable(heading.text).replace("\n", " "), anchor, depth, closed=depth > 0)
            canvas.showPage()
        canvas.showOutline()
