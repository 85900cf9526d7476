"""The measured frequency response of an input stage, from the user's table."""

import re
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.core.tables.reader import Table, read_table

_FREQUENCY = re.compile(r"(f|freq|frequency|band)(_?hz)?|hz")
_GAIN = re.compile(r"((gain|response|magnitude|level|amplitude)_?)?db")
_LARGEST_DB = 100


def _column(table: Table, pattern: re.Pattern[str], usual: str) -> str:
    found = [column for column in table.columns if pattern.fullmatch(column)]
    if len(found) != 1:
        raise InputError(
            f"{table.name}: needs one column {usual!r}; its header row holds {', '.join(table.columns)[:200]}"
        )
    return found[0]


def read_response_table(path: Path) -> tuple[tuple[float, float], ...]:
    """Pairs of Hz and dB, in rising order. A roll-off is negative."""
    table = read_table(path)
    frequency, gain = _column(table, _FREQUENCY, "frequency_hz"), _column(table, _GAIN, "gain_db")
    gains_db: dict[float, float] = {}
    for row in table.rows:
        frequency_hz, gain_db = row.number(frequency), row.number(gain)
        if frequency_hz <= 0:
            raise InputError(f"{row.where}: the frequency must be above 0 Hz, not {frequency_hz:g}")
        if abs(gain_db) > _LARGEST_DB:
            raise InputError(f"{row.where}: {gain_db:g} dB is no gain; give 0 where the response is flat")
        if gains_db.setdefault(frequency_hz, gain_db) != gain_db:
            raise InputError(f"{row.where}: {frequency_hz:g} Hz is there twice, with different gains")
    if len(gains_db) < 2:
        raise InputError(f"{table.name}: a response table needs two or more frequencies")
    return tuple(sorted(gains_db.items()))
