"""The one place where a channel's unit, rate, start, zone and direction are settled.

Flags come first, then the file's statements in their order. A contradiction, or a statement that isn't
understood, brings a message that names the flag which settles it.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundwatch.acquisition.files.channel import RecordedChannel, choose_channels, read_stretch
from groundwatch.acquisition.files.clocks import with_clock
from groundwatch.acquisition.files.hints import Request
from groundwatch.acquisition.files.markers import without_markers
from groundwatch.acquisition.files.names import triad_directions
from groundwatch.acquisition.files.rates import no_rate, rates_in_name
from groundwatch.acquisition.files.statements import Statement
from groundwatch.acquisition.files.stretch import Stretch
from groundwatch.acquisition.files.units import is_unit, scaled_unit
from groundwatch.core.errors import InputError

HIGHEST_RATE_HZ = 1e6
_FURTHEST_NS = 2**63

_QUANTITY_WORDS = {
    "velocity": re.compile(r"(?<![a-z])vel(ocity)?(?![a-z])", re.IGNORECASE),
    "acceleration": re.compile(r"(?<![a-z])acc(el(eration)?)?(?![a-z])", re.IGNORECASE),
}


def settle(stretches: Sequence[Stretch], request: Request) -> list[Stretch]:
    """Decides the unit, start and direction of one file's stretches, and checks their rates."""
    in_triads = triad_directions([stretch.channel for stretch in stretches])
    directions = [
        stretch.stated.vertical
        if any(each.value is not None for each in stretch.stated.vertical)
        else in_triads.get(stretch.channel, stretch.stated.vertical)
        for stretch in stretches
    ]
    has_vertical = any(each.value for stated in directions for each in stated)
    settled = []
    for stretch, stated in zip(stretches, directions, strict=True):
        _check_rate(stretch, request)
        _check_start(stretch, request)
        _check_length(stretch, stretches, request)
        unit, unit_doubt = _unit(stretch)
        vertical, direction_doubt = _direction(stated, has_vertical)
        settled.append(
            replace(
                with_clock(without_markers(stretch), request),
                unit=unit,
                unit_doubt=unit_doubt,
                vertical=vertical,
                direction_doubt=direction_doubt,
            )
        )
    return settled


def settle_verticals(channels: Sequence[RecordedChannel], wanted: Sequence[str]) -> None:
    """Applies `--vertical`: the channels that it names are vertical and no others, whatever the files say."""
    if not wanted:
        return
    names = [None if name == "all" else name for name in wanted if name != "none"]
    try:
        chosen = {each.id for name in names for each in choose_channels(channels, name)}
    except InputError as error:
        raise InputError(f"--vertical: {error}") from None
    for channel in channels:
        channel.vertical, channel.direction_doubt = channel.id in chosen, None


def untimed_rate_hz(path: Path, stated: Sequence[Statement[float]], request: Request) -> float:
    """The sample rate of samples that have no times: from `--rate`, or else from the file's statements."""
    if request.rate_hz:
        return request.rate_hz
    stated = [*stated, *rates_in_name(path)]
    known = [each for each in stated if each.value]
    if not known:
        cause = (
            f"{stated[0].source} gives no rate that is understood"
            if stated
            else "the file has no time column"
        )
        raise no_rate(path, cause)
    rate_hz = known[0].value or 0.0
    if other := next((each for each in known if _differ(each.value, rate_hz)), None):
        raise no_rate(path, f"{known[0].source} and {other.source} give different rates")
    if known[0].is_guess:
        request.warn(f"{path}: {known[0].source} is taken to give the sample rate; --rate overrides that")
    for each in stated:
        if each.value is None:
            request.warn(
                f"{path}: {each.source} isn't understood, and {rate_hz:g} Hz is used; --rate settles it"
            )
    return rate_hz


def _differ(stated_hz: float | None, own_hz: float) -> bool:
    return stated_hz is not None and abs(stated_hz / own_hz - 1) > 0.01


def _check_rate(stretch: Stretch, request: Request) -> None:
    path, own_hz, given_hz = stretch.path, stretch.sample_rate_hz, request.rate_hz
    if not own_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{path}: the sample rate comes to {own_hz:g} Hz, and the limit is 1 MHz; "
            "if the times aren't seconds, give --time-unit"
        )
    if _differ(given_hz, own_hz):
        raise InputError(
            f"{path}: the file's own sample rate is {own_hz:g} Hz, not {given_hz:g} Hz; leave "
            "--rate out, or if a column was wrongly taken as the time, add --time-column none"
        )
    stated = (*stretch.stated.rates_hz, *rates_in_name(path))
    for each in (each for each in stated if _differ(each.value, own_hz)):
        used = f"its times give {own_hz:g} Hz, which is used; --time-column none and --rate override that"
        used = f"--rate {given_hz:g} is used" if given_hz else used
        request.warn(f"{path}: {each.source} states a rate of {each.value:g} Hz, but {used}")


def _check_start(stretch: Stretch, request: Request) -> None:
    if abs(stretch.start_ns) >= _FURTHEST_NS and not (request.hints.start and stretch.timing == "utc"):
        raise InputError(
            f"{stretch.path}: the start of {stretch.channel} lies centuries from today, so the header is "
            "damaged; export the file again"
        )


def _check_length(stretch: Stretch, stretches: Sequence[Stretch], request: Request) -> None:
    """A stated length may be that of the stretch, of its channel, or of all channels together."""
    if not (stretch.stated.counts or stretch.stated.durations_s):
        return
    own = [each for each in stretches if each.channel == stretch.channel]
    counts = [sum(each.sample_count for each in some) for some in ([stretch], own, stretches)]
    for each in stretch.stated.counts:
        if all(abs((each.value or 0) - count) > 1 for count in counts):
            request.warn(
                f"{stretch.path}: {each.source} gives another number of samples than the {counts[1]} that "
                "were read; if the file isn't cut off, check --columns"
            )
    lengths_s = [(some[-1].end_ns - some[0].start_ns) / 1e9 for some in ([stretch], own)]
    for each in stretch.stated.durations_s:
        # A recorder may leave out the time before its trigger.
        if all(abs((each.value or 0) - length_s) > 1 + 0.05 * length_s for length_s in lengths_s):
            request.warn(
                f"{stretch.path}: {each.source} gives another length than the {lengths_s[1]:.4g} s that were "
                "read; if the file isn't cut off, check --rate and --time-unit"
            )


def _unit(stretch: Stretch) -> tuple[str | None, str | None]:
    """The unit, if it is sure enough to be used, and any reason to doubt it."""
    stated = stretch.stated
    if unclear := next((each for each in stated.units if each.value is None), None):
        return None, f"{unclear.source} gives a scale that can't be applied"
    first, *others = stated.units or (Statement[str](None, ""),)
    motion = scaled_unit(first.value or "")
    beside = next(iter(stated.factors + stated.sensitivities), None)
    if not motion:
        return first.value, f"{beside.source} isn't applied" if beside else None
    for other in others:
        unit = scaled_unit(other.value or "")
        if unit != motion and (unit or is_unit(other.value or "")):
            doubt = f"{first.source} says {first.value}, and {other.source} says {other.value}"
            return None if unit else first.value, doubt
    if stated.factors and _holds_whole_numbers(stretch):
        return (
            None,
            f"the samples are whole numbers, to which {stated.factors[0].source} may have to be applied",
        )
    if beside:
        return first.value, f"{beside.source} is taken to have been applied"
    named = [quantity for quantity, word in _QUANTITY_WORDS.items() if word.search(stretch.channel)]
    return first.value, f"its name says {named[0]}" if named and motion.quantity not in named else None


def _holds_whole_numbers(stretch: Stretch) -> bool:
    block = next(read_stretch(stretch, lambda _: None), None)
    return block is not None and not np.any(block.samples % 1 > 0)


def _direction(stated: Sequence[Statement[bool]], has_vertical: bool) -> tuple[bool, str | None]:
    """Whether a channel is vertical, and any doubt about that.

    It is, unless the file says otherwise. A word such as "North" counts as an axis where another channel is
    vertical.
    """
    said = {each.value: each.source for each in reversed(stated)}
    if True in said and False in said:
        return False, f"{said[True]} says vertical, and {said[False]} doesn't"
    if set(said) == {None}:
        return not has_vertical, f"{said[None]} may or may not give a direction"
    return False not in said, None
