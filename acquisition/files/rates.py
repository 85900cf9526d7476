"""The sample rate behind a time step that a header has rounded."""

import math
import re
from pathlib import Path

from groundwatch.acquisition.files.statements import Statement
from groundwatch.core.errors import InputError

_USUAL_HZ = sorted(
    odd * 2**twos * 5**fives for odd in (1, 3, 441) for twos in range(18) for fives in range(8)
)
_LOWEST_HZ = 20
"""A smaller number in a name is more likely to count sensors or runs."""
_FIGURE = r"(\d+(?:\.\d+)?)[ _-]?(k?)"
_IN_NAME = re.compile(
    rf"(?<![a-z])(?:fs|rate|odr)[ _=-]?{_FIGURE}hz|(?<![a-z])fs=?{_FIGURE}(?![a-z\d])|{_FIGURE}sps(?![a-z])",
    re.IGNORECASE,
)


def rate_of_step(path: Path, step_s: float, rounding_s: float) -> float:
    if not 1e-9 < step_s < 1e6:
        raise InputError(f"{path}: the header's time step is {step_s:g} s, which gives no sample rate")
    return usual_rate_hz(step_s, rounding_s)


def usual_rate_hz(step_s: float, rounding_s: float) -> float:
    """1024 Hz for 0.000977 s: the nearest usual rate whose step rounds to this one, else the inverse."""
    nearest_hz = min(_USUAL_HZ, key=lambda rate_hz: abs(math.log(rate_hz * step_s)))
    return float(nearest_hz) if abs(1 / nearest_hz - step_s) <= rounding_s else float(f"{1 / step_s:.9g}")


def rates_in_name(path: Path) -> list[Statement[float]]:
    """As in `fs500` or `500sps`. A bare `40Hz` is as likely to be a tone's, a filter's or a geophone's."""
    found = ([part for part in each.groups() if part is not None] for each in _IN_NAME.finditer(path.stem))
    rates_hz = (float(digits) * (1000 if kilo else 1) for digits, kilo in found)
    return [Statement(each, "the file's name", is_guess=True) for each in rates_hz if each >= _LOWEST_HZ]


def no_rate(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: {cause}, so give its sample rate (--rate HZ)")
