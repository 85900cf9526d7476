"""The sample rate behind a time step that a header has rounded."""

import math
from pathlib import Path

from groundwatch.core.errors import InputError

_USUAL_HZ = sorted(
    odd * 2**twos * 5**fives for odd in (1, 3, 441) for twos in range(18) for fives in range(8)
)


def rate_of_step(path: Path, step_s: float, rounding_s: float) -> float:
    if not 1e-9 < step_s < 1e6:
        raise InputError(f"{path}: the header's time step is {step_s:g} s, which gives no sample rate")
    return usual_rate_hz(step_s, rounding_s)


def usual_rate_hz(step_s: float, rounding_s: float) -> float:
    """1024 Hz for 0.000977 s: the nearest usual rate whose step rounds to this one, else the inverse."""
    nearest_hz = min(_USUAL_HZ, key=lambda rate_hz: abs(math.log(rate_hz * step_s)))
    return float(nearest_hz) if abs(1 / nearest_hz - step_s) <= rounding_s else float(f"{1 / step_s:.9g}")


def no_rate(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: {cause}, so give its sample rate (--rate HZ)")
