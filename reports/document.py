"""A report's pages. All text is taken as plain: nothing that a user wrote is ever read as markup."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any
from xml.sax.saxutils import escape

import matplotlib.style
from matplotlib.figure import Figure
from reportlab import platypus, rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas

from groundwatch.analysis.display import Display
from groundwatch.core.phrases import shortened
from groundwatch.reports.monitoring.order import Paper
from groundwatch.reports.typeface import BLUE, BOLD, INK, MUTED, PLAIN, printable, register_fonts

WIDTH_PT = 512
"""Of the text, on either paper."""
RULE = HexColor("#c5ccd4")

_DPI = 200
_PAGES_FORM = "pages"
_FIGURE_LOOK = {
    "text.parse_math": False,
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "#e1e5ea",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 6.5,
    "legend.columnspacing": 1.1,
    "legend.borderaxespad": 0.1,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
}


def style(size: float, font: str = PLAIN, colour: str = INK, **more: Any) -> ParagraphStyle:
    fields: dict[str, Any] = {
        "fontName": font,
        "fontSize": size,
        "leading": 1.36 * size,
        "textColor": HexColor(colour),
    }
    return ParagraphStyle(f"{font}-{size}", **fields | more)


_TITLE = style(20, BOLD, BLUE)
_SUBTITLE = style(13, spaceAfter=2)
_HEADINGS = (
    style(13, BOLD, BLUE, spaceBefore=14, spaceAfter=5),
    style(10, BOLD, spaceBefore=9, spaceAfter=3),
)
_BODY = style(8.5, spaceAfter=4)
_NOTE = style(7, colour=MUTED, spaceBefore=3, spaceAfter=6)
_CAPTION = style(7, colour=MUTED, spaceBefore=5, spaceAfter=3)
_POINT = style(8.5, spaceAfter=2.5, leftIndent=10, bulletFontName=PLAIN, bulletFontSize=8.5)


def paragraph(text: str, look: ParagraphStyle, lead: str = "") -> platypus.Paragraph:
    """`lead` comes first, in bold."""
    start = f"<b>{escape(printable(lead))}</b> " if lead else ""
    return platypus.Paragraph(start + escape(printable(text)), look, "•" if look is _POINT else None)


class _CountingCanvas(Canvas):
    def save(self) -> None:
        # Every footer refers to this form, which can only be drawn when the last page is known.
        pages = self.getPageNumber() - 1
        self.beginForm(_PAGES_FORM, lowery=-5)
        self.setFont(PLAIN, 7)
        self.setFillColor(HexColor(MUTED))
        self.drawString(0, 0, str(pages))
        self.endForm()
        super().save()


class _Bookmark(platypus.Flowable):
    def __init__(self, title: str, level: int) -> None:
        super().__init__()
        self._title, self._level = title, level

    def draw(self) -> None:
        key = str(id(self))
        self.canv.bookmarkHorizontal(key, 0, 10)
        self.canv.addOutlineEntry(self._title, key, self._level)


class Document:
    """Builds a PDF from sections, text, tables and figures, in the order in which they are added."""

    def __init__(self, title: str, subtitle: str, paper: Paper, display: Display) -> None:
        register_fonts()
        self.display = display
        title += " (simulated data)" * display.simulated
        self._title = printable(f"{title}: {subtitle}")
        self._size = A4 if paper == "a4" else LETTER
        self._story: list[platypus.Flowable] = [paragraph(title, _TITLE), paragraph(subtitle, _SUBTITLE)]
        self._numbers = [0, 0]
        self._figures = self._tables = 0

    def add(self, *parts: platypus.Flowable) -> None:
        self._story += parts

    def new_page(self) -> None:
        self.add(platypus.PageBreakIfNotEmpty())

    def section(self, title: str, *, room_pt: float = 130) -> None:
        """Adds a numbered heading. It starts a new page unless `room_pt` is left on this one."""
        self._numbers = [self._numbers[0] + 1, 0]
        self._heading(f"{self._numbers[0]}\xa0\xa0{title}", 0, room_pt)

    def subsection(self, title: str, *, room_pt: float = 100) -> None:
        self._numbers[1] += 1
        self._heading(f"{self._numbers[0]}.{self._numbers[1]}\xa0\xa0{title}", 1, room_pt)

    def text(self, text: str, lead: str = "") -> None:
        self.add(paragraph(text, _BODY, lead))

    def point(self, text: str, lead: str = "") -> None:
        self.add(paragraph(text, _POINT, lead))

    def note(self, text: str) -> None:
        self.add(paragraph(text, _NOTE))

    def table(self, table: platypus.Table, caption: str) -> None:
        self.tables([table], caption)

    def tables(self, parts: Sequence[platypus.Table], caption: str) -> None:
        """Adds several tables under one caption."""
        self._tables += 1
        room = platypus.CondPageBreak(min(parts[0].wrap(WIDTH_PT, 1000)[1] + 35, 170))
        self.add(room, paragraph(caption, _CAPTION, f"Table {self._tables}."), *parts)

    @contextmanager
    def figure(self, height_pt: float, caption: str) -> Iterator[Figure]:
        picture = io.BytesIO()
        with matplotlib.style.context(["default", _FIGURE_LOOK]):
            figure = Figure(figsize=(WIDTH_PT / 72, height_pt / 72), layout="constrained")
            yield figure
            figure.savefig(picture, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})
        figure.clear()
        picture.seek(0)
        self._figures += 1
        words = paragraph(caption, _NOTE, f"Figure {self._figures}.")
        self.add(platypus.KeepTogether([platypus.Image(picture, WIDTH_PT, height_pt), words]))

    def pdf(self) -> bytes:
        # Pictures would otherwise be written as text, a quarter larger and far more slowly.
        rl_config.useA85 = 0
        output, (width, height) = io.BytesIO(), self._size
        frame = platypus.Frame((width - WIDTH_PT) / 2, 48, WIDTH_PT, height - 88, 0, 0, 0, 0)
        pages = platypus.BaseDocTemplate(
            output,
            pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=self._footer)],
            pagesize=self._size,
            title=self._title,
            author="groundwatch",
            creator=f"groundwatch {version('groundwatch')}",
            subject="Ground vibration from trains",
            lang="en",
            initialFontName=PLAIN,
        )
        pages.build(self._story, canvasmaker=_CountingCanvas)
        return output.getvalue()

    def _heading(self, title: str, level: int, room_pt: float) -> None:
        bookmark = _Bookmark(printable(title), level)
        self.add(platypus.CondPageBreak(room_pt), bookmark, paragraph(title, _HEADINGS[level]))

    def _footer(self, canvas: Canvas, _pages: object) -> None:
        left = (self._size[0] - WIDTH_PT) / 2
        canvas.saveState()
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.5)
        canvas.line(left, 40, left + WIDTH_PT, 40)
        canvas.setFont(PLAIN, 7)
        canvas.setFillColor(HexColor(MUTED))
        canvas.drawString(left, 29, shortened(self._title, 100))
        canvas.drawRightString(left + WIDTH_PT - 13, 29, f"Page {canvas.getPageNumber()} of ")
        canvas.translate(left + WIDTH_PT - 13, 29)
        canvas.doForm(_PAGES_FORM)
        canvas.restoreState()
