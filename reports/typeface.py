"""DejaVu Sans, which Matplotlib ships and which has µ, σ and −."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

PLAIN, BOLD = "DejaVuSans", "DejaVuSans-Bold"
INK, MUTED, BLUE, RED, GREEN = "#1c232b", "#5a6470", "#1b4f8a", "#b3261e", "#2e7d5b"
PALE_RED = "#fbdedb"


@cache
def register_fonts() -> frozenset[int]:
    """Gives the characters that both weights have."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    plain, bold = (TTFont(name, str(folder / f"{name}.ttf")) for name in (PLAIN, BOLD))
    for font in (plain, bold):
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(PLAIN, normal=PLAIN, bold=BOLD)
    return frozenset(plain.face.charToGlyph).intersection(bold.face.charToGlyph)


def printable(text: str) -> str:
    """On one line, with a mark in place of each character that the font lacks."""
    known = register_fonts()
    return "".join(
        " " if unicodedata.category(each) in ("Cc", "Cf") else each if ord(each) in known else "�"
        for each in unicodedata.normalize("NFC", text)
    )
