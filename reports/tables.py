"""The reports' tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Paragraph, Table

from groundwatch.core.phrases import shortened
from groundwatch.reports.document import RULE, WIDTH_PT, paragraph, style
from groundwatch.reports.typeface import BLUE, BOLD, INK, MUTED, PALE_RED, PLAIN, RED, printable

_SHADE = HexColor("#eef2f6")
_BAND_CELL_PT, _BAND_FONT_PT = 21, 6.3
_MOST_BANDS_ACROSS = 20


class Marked(str):
    """A cell that calls for attention. It is set in bold as well as in colour."""


@dataclass(frozen=True)
class Column:
    heading: str
    width: float
    """In proportion to the others'."""
    numeric: bool = False


def _ruled(padding_pt: float, side_pt: float) -> list[Any]:
    whole = (0, 0), (-1, -1)
    return [
        ("FONTNAME", *whole, PLAIN),
        ("TOPPADDING", *whole, padding_pt),
        ("BOTTOMPADDING", *whole, padding_pt),
        ("LEFTPADDING", *whole, side_pt),
        ("RIGHTPADDING", *whole, side_pt),
        ("VALIGN", *whole, "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", *whole, 0.25, RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, HexColor(INK)),
        ("BACKGROUND", (0, 0), (-1, 0), _SHADE),
    ]


def text_table(columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> Table:
    def cell(text: str, column: Column, *, heading: bool = False) -> Paragraph:
        marked, alignment = isinstance(text, Marked), TA_RIGHT if column.numeric else TA_LEFT
        font, colour = BOLD if marked or heading else PLAIN, RED if marked else INK
        return paragraph(
            shortened(text, 600), style(6.5 if heading else 7, font, colour, alignment=alignment)
        )

    cells = [[cell(each.heading, each, heading=True) for each in columns]]
    cells += [[cell(*pair) for pair in zip(row, columns, strict=True)] for row in rows]
    scale = WIDTH_PT / sum(each.width for each in columns)
    return Table(
        cells, [each.width * scale for each in columns], style=_ruled(1.2, 3), repeatRows=1, spaceAfter=5
    )


BandRow = tuple[str, Sequence[str]]
"""A label, and a cell for each band. With no cells it heads the rows after it, which stay on its page."""


def _fitted(label: str, width_pt: float) -> str:
    """A label's end often tells it from the next, so what must go is taken from its middle."""
    half, text = min(len(label) // 2, 80), label
    while stringWidth(text, PLAIN, _BAND_FONT_PT) > width_pt:
        half -= 1
        text = f"{label[:half]}…{label[-half:]}"
    return text


def _band_table(header: BandRow, rows: Sequence[BandRow]) -> Table:
    across, whole = len(header[1]), ((0, 0), (-1, -1))
    label_pt = min(WIDTH_PT - across * _BAND_CELL_PT, 190)
    look = [*_ruled(1.3, 1), ("FONTSIZE", *whole, _BAND_FONT_PT), ("LEADING", *whole, 7.8)]
    look += [("ALIGN", (1, 0), (-1, -1), "RIGHT"), ("TEXTCOLOR", *whole, HexColor(INK))]
    cells, headed = [], False
    for line, (label, values) in enumerate((header, *rows)):
        ends = (0, line), (-1, line)
        if not (line and values):
            look += [("FONTNAME", *ends, BOLD), ("BACKGROUND", *ends, _SHADE)]
        elif headed:
            look.append(("NOSPLIT", (0, line - 1), (-1, line)))
        headed |= not values
        for column, value in enumerate(values, 1):
            if isinstance(value, Marked):
                at = (column, line), (column, line)
                look += [("FONTNAME", *at, BOLD), ("BACKGROUND", *at, HexColor(PALE_RED))]
        text = _fitted(printable(label), label_pt if values else WIDTH_PT - 60)
        cells.append([text, *(values or [""] * across)])
    widths_pt = [label_pt, *[(WIDTH_PT - label_pt) / across] * across]
    return Table(cells, widths_pt, style=look, repeatRows=1, spaceAfter=5)


def band_tables(bands_hz: Sequence[float], rows: Sequence[BandRow]) -> list[Table]:
    """Bands run across the page, in two tables if there are too many for one."""
    parts = -(-len(bands_hz) // _MOST_BANDS_ACROSS)
    across = -(-len(bands_hz) // parts)
    return [
        _band_table(
            ("Band, Hz", [f"{band:g}" for band in bands_hz[first : first + across]]),
            [(label, cells[first : first + across]) for label, cells in rows],
        )
        for first in range(0, len(bands_hz), across)
    ]


def key_figures(figures: Sequence[tuple[str, str]]) -> Table:
    """Large numbers in a row, each over what it counts."""
    cells = [
        [
            paragraph(value, style(16, BOLD, RED if isinstance(value, Marked) else BLUE))
            for value, _ in figures
        ],
        [paragraph(meaning, style(7, colour=MUTED)) for _, meaning in figures],
    ]
    whole = (0, 0), (-1, -1)
    look: list[Any] = [
        ("FONTNAME", *whole, PLAIN),
        ("VALIGN", *whole, "TOP"),
        ("BACKGROUND", *whole, _SHADE),
        ("LINEAFTER", (0, 0), (-2, -1), 4, HexColor("#ffffff")),
        ("LEFTPADDING", *whole, 9),
        ("BOTTOMPADDING", (0, 0), (-1, 0), 0),
        ("TOPPADDING", (0, 1), (-1, 1), 0),
        ("BOTTOMPADDING", (0, 1), (-1, 1), 5),
    ]
    return Table(cells, [WIDTH_PT / len(figures)] * len(figures), style=look, spaceAfter=8)


def signature_lines() -> Table:
    look: list[Any] = [("FONT", (0, 0), (-1, -1), PLAIN, 7), ("TEXTCOLOR", (0, 0), (-1, -1), HexColor(MUTED))]
    look += [("LINEABOVE", (each, 0), (each, 0), 0.5, HexColor(INK)) for each in (0, 2, 4)]
    look += [("LEFTPADDING", (0, 0), (-1, -1), 0)]
    cells = [["Reviewed by", "", "Signature", "", "Date"]]
    return Table(cells, [190, 16, 190, 16, 100], style=look, spaceBefore=34)
