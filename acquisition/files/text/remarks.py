"""What a text recording's header says in free words or in unlabelled cells, outside its named fields."""

import re
from collections.abc import Iterator, Sequence

from groundwatch.acquisition.files.fields import Field, field_statements, line_source
from groundwatch.acquisition.files.names import code_direction, name_direction
from groundwatch.acquisition.files.statements import Statement, Statements, stating
from groundwatch.acquisition.files.units import motion_unit
from groundwatch.core.text.dates import is_moment

_UNIT = re.compile(
    r"\b(?:values|data|samples|amplitudes?|velocit(?:y|ies)|accelerations?|units)(?: are| is)? (?:in|of) "
    r"([^\s,;\"]+?)\.?(?:$|[,;\")]|\s(?![\dx×*]))",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"\b(?:(?:multipl(?:y|ied)|divided?|scaled) (?:\w+ )?by|(?:values|data|samples) [x×*]) ?\d", re.IGNORECASE
)
_RATE = r"\d[\d.,]* ?(?:k?Hz|k?sps|samples(?:/| per )s(?:ec(?:ond)?)?)\b"
_RATE_IN_WORDS = re.compile(
    rf"(?:sampl(?:ed|ing)|recorded|logged|acquired|data rate|échantillonnage)(?: at| ?[:=,;\t]) *({_RATE})",
    re.IGNORECASE,
)
_ONLY_RATES = re.compile(rf"[\s#%/\"(\[,;]*(?:{_RATE}[\s\"()\[\],;]*)+", re.IGNORECASE)
_SEED_CODE = re.compile(
    r"\W*(?i:channel|stream|sid)[:=,;\t ]+(?:\S*[._])?([EHBSD][HNLP][ZNE12])[\s,;\"]*",
)
_AXIS = re.compile(r"[+-]?[xyz]|vert(ical)?|horizontal|lateral|transverse|longitudinal|radial", re.IGNORECASE)


def is_only_rates(line: str) -> bool:
    """Whether a line holds nothing but figures such as `200 Hz`, and so is neither samples nor names."""
    return len(line) < 10_000 and bool(_ONLY_RATES.fullmatch(line))


def remark_statements(lines: Sequence[str]) -> Statements:
    """What the lines say of the whole file. A named field outranks any of it."""
    codes = [found[1] for line in lines if (found := _SEED_CODE.fullmatch(line))]
    moments = [(line.strip(' \t#%/,;"'), line_source(line)) for line in lines]
    return Statements(
        units=tuple(
            unit
            for line in lines
            if (found := _UNIT.search(line)) and motion_unit(found[1]) and " from " not in line
            for unit in stating(found[1], line_source(line))
        ),
        factors=tuple(Statement(line, line_source(line)) for line in lines if _FACTOR.search(line)),
        rates_hz=tuple(rate for line in lines for rate in _rates_hz(line, line_source(line))),
        dates=tuple(Statement(text, source) for text, source in moments if is_moment(text)),
        vertical=code_direction(codes[0]) if len(codes) == 1 else (),
    )


def cell_statements(cells: Sequence[str], source: str) -> list[Statements]:
    """For a row with a rate or an axis under each name, what it says of each column. Otherwise empty."""
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and all(map(is_only_rates, filled)):
        return [Statements(rates_hz=tuple(_rates_hz(cell, source))) for cell in cells]
    # X and Y alone may be a graph's axes.
    if len(filled) > 1 and all(map(_AXIS.fullmatch, filled)) and not {*map(str.lower, filled)} <= {"x", "y"}:
        return [Statements(vertical=name_direction(cell, source)) for cell in cells]
    return []


def _rates_hz(text: str, source: str) -> Iterator[Statement[float]]:
    """A frequency that stands alone may be a filter's or a geophone's, so it is only a guess."""
    is_bare = is_only_rates(text)
    for figure in re.findall(_RATE, text, re.IGNORECASE) if is_bare else _RATE_IN_WORDS.findall(text):
        for rate in field_statements([Field("rate", "", figure, source)]).rates_hz:
            yield Statement(rate.value, source, is_guess=True)
