"""Numbers as people and spreadsheets write them, with either decimal sign."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

DecimalSign = Literal[".", ","]

_NO_VALUE = {"", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "nan", "null", "none"}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = {
    sign: re.compile(
        rf"[+-]?(?=[{sign}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{sign}]\d*)?([eEdD][+-]?\d+)?",
    )
    for sign, group in ((".", ","), (",", "."))
}


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in _NO_VALUE


def _plain(cell: str) -> str:
    # NFKC would also turn the ² of 10² into a digit.
    text = cell if cell.isascii() or re.search("[²³¹⁰-⁹]", cell) else unicodedata.normalize("NFKC", cell)
    return text.replace("−", "-").replace("–", "-").strip().removeprefix("'")


def is_number(cell: str) -> bool:
    return any(spelling.fullmatch(_plain(cell)) for spelling in _SPELLING.values())


def could_be_thousands(cell: str) -> bool:
    """Whether a cell, such as 1,234, is a number with either decimal sign and differs between them."""
    return bool(_EITHER.fullmatch(_plain(cell)))


def decimal_signs(cells: Iterable[str]) -> set[DecimalSign]:
    """The decimal signs that the cells show beyond doubt."""
    signs: set[DecimalSign] = set()
    for cell in map(_plain, cells):
        point, comma = (bool(_SPELLING[sign].fullmatch(cell)) for sign in ".,")
        if point != comma:
            signs.add("." if point else ",")
    return signs


def parse_number(cell: str, decimal: DecimalSign) -> float:
    """`decimal` settles 1,234 and 1.234; other numbers show their own sign. Raises ValueError."""
    text = _plain(cell)
    for sign in (decimal, "," if decimal == "." else "."):
        if _SPELLING[sign].fullmatch(text):
            digits = re.sub(rf"[^\d{sign}eEdD+-]", "", text)
            return float(digits.replace(",", ".").lower().replace("d", "e"))
    raise ValueError(f"{cell!r} is not a number")
