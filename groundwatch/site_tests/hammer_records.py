"""From the recordings of an impact test to each sensor's cross-spectra with the force."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from groundwatch.acquisition.files import RecordedChannel
from groundwatch.acquisition.files.units import plain_spelling
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import InputError
from groundwatch.predict.site_tests.hits import Fault, HammerTrace, Hit, find_hits
from groundwatch.predict.site_tests.line_source import NEWTONS_PER_POUND
from groundwatch.predict.site_tests.mobility import CrossSpectra
from groundwatch.site_tests.layout import Placement, Take, placed_channels

MOST_SAMPLES = 30_000_000
"""Of one channel in one file, gaps included. The force and one sensor at a time are held in memory."""

_NEWTONS = {
    **dict.fromkeys(("n", "newton", "newtons"), 1.0),
    **dict.fromkeys(("lb", "lbs", "lbf", "pound", "pounds"), NEWTONS_PER_POUND),
    **dict.fromkeys(("kip", "kips", "klbf"), 1000 * NEWTONS_PER_POUND),
    "kn": 1000.0,
    "kgf": 9.80665,
}
_FORCE_NAME = re.compile(r"f|.*(force|hammer|load).*", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r".*_([a-z]+)", re.IGNORECASE)
_ADVICE: dict[Fault, str] = {
    "double": "Check that the right channel is the force. Shorten --window if hits came fast, or raise"
    " --double-hit if the hammer always bounces",
    "clipped": "Lower the recorder's gain",
    "incomplete": "Each needs a whole window without gaps: shorten --window",
}


@dataclass(frozen=True)
class HitSettings:
    """Which channel is the hammer's, its calibration, and how hits are picked."""

    force_channel: str | None
    force_sensitivity: float | None
    """File units per newton."""
    window_s: float
    double_share: float
    clip_level: float | None


@dataclass(frozen=True)
class FoundHit:
    file: str
    time_s: float
    peak_n: float
    fault: Fault | None


@dataclass
class SensorSpectra:
    """One sensor's cross-spectra with the force, summed over its good hits."""

    channel: str
    sensor: Sensor
    spectra: CrossSpectra
    faults: Counter[Fault] = field(default_factory=Counter)
    """Hits that were sound, but for this sensor's own trouble."""


def _newtons_per_unit(channel: RecordedChannel) -> float | None:
    in_name = _UNIT_IN_NAME.fullmatch(channel.id) if _FORCE_NAME.fullmatch(channel.id) else None
    return _NEWTONS.get(plain_spelling(channel.unit or (in_name[1] if in_name else "")))


def _force_channel(take: Take, wanted: str | None) -> RecordedChannel:
    known = ", ".join(f"{number} ({each.id})" for number, each in enumerate(take.channels, 1))
    if len(take.channels) < 2:
        raise InputError(f"{take.name} has one channel only. A test needs a force channel and a sensor's")
    if wanted:
        return take.channel(wanted)
    found = [each for each in take.channels if _newtons_per_unit(each)]
    found = found or [each for each in take.channels if _FORCE_NAME.fullmatch(each.id)]
    if len(found) != 1:
        raise InputError(
            f"{take.name}: {'more than one' if found else 'no'} force channel was recognised by name"
            f" or unit. Name it with --force; the channels are {known}"
        )
    return found[0]


def _force_scale_n(take: Take, force: RecordedChannel, sensitivity: float | None) -> float:
    if scale_n := (1 / sensitivity if sensitivity else _newtons_per_unit(force)):
        return scale_n
    said = f"is in {force.unit!r}, which is not a unit of force" if force.unit else "has no unit"
    raise InputError(
        f"{take.name}: the force channel {force.id} {said}. Give --force-sensitivity in file units per N"
    )


def _trace(
    take: Take, channel: RecordedChannel, force: RecordedChannel, clip_level: float | None
) -> HammerTrace:
    """A channel on the force channel's grid of time."""
    if not math.isclose(channel.sample_rate_hz, force.sample_rate_hz, rel_tol=1e-6):
        raise InputError(
            f"{take.name}: channel {channel.id} runs at {channel.sample_rate_hz:g} Hz and the force at"
            f" {force.sample_rate_hz:g} Hz; they need the same sample rate"
        )
    pieces, end = [], 0
    for block in channel.blocks():
        start = round((block.start_ns - force.start_ns) * force.sample_rate_hz / 1e9)
        samples = block.samples[max(end - start, 0) :]
        if start + len(block.samples) > MOST_SAMPLES:
            raise InputError(
                f"{take.name}: channel {channel.id} spans more than {MOST_SAMPLES:,} samples. Cut the test"
                " into several files, and name them all"
            )
        pieces += [np.full(max(start - end, 0), np.nan), samples]
        end = max(end, start + len(block.samples))
    return HammerTrace(np.concatenate([np.zeros(0), *pieces]), clip_level or channel.full_scale)


def _require_sound_hits(takes: Sequence[Take], force: RecordedChannel, hits: Sequence[FoundHit]) -> None:
    names = ", ".join(take.name for take in takes)
    if not hits:
        raise InputError(
            f"{names}: no hits were found. The force channel {force.id} has no peak that stands clear of its"
            " noise; check the load cell, and that --force names its channel"
        )
    faults = Counter(hit.fault for hit in hits if hit.fault)
    if faults.total() == len(hits):
        causes = ", ".join(f"{count} {fault}" for fault, count in faults.items())
        raise InputError(f"{names}: no hits can be used: {causes}. {_ADVICE[faults.most_common(1)[0][0]]}")


def measure_hits(
    takes: Sequence[Take], placements: Sequence[Placement], settings: HitSettings
) -> tuple[list[FoundHit], list[SensorSpectra]]:
    """Every hit, and for each placement the sums over the sound ones. The takes are repeats of one set-up."""
    found: list[FoundHit] = []
    sums: list[SensorSpectra] = []
    for take in takes:
        force = _force_channel(take, settings.force_channel)
        scale_n, rate_hz = _force_scale_n(take, force, settings.force_sensitivity), force.sample_rate_hz
        channels, length = placed_channels(take, placements, force), round(settings.window_s * rate_hz)
        if length < 16:
            raise InputError(f"{take.name}: a sample rate of {rate_hz:g} Hz is too slow for an impact test")
        sums = sums or [
            SensorSpectra(each.id, sensor, CrossSpectra(rate_hz, length)) for each, sensor in channels
        ]
        _require_same_setup(take, channels, sums, length)
        force_trace = _trace(take, force, force, settings.clip_level)
        hits = find_hits(force_trace, rate_hz, settings.window_s, settings.double_share)
        for hit in hits:
            peak_n = scale_n * abs(force_trace.samples[hit.peak] - force_trace.rest)
            found.append(FoundHit(take.name, hit.peak / rate_hz, float(peak_n), hit.fault))
        for (channel, _), total in zip(channels, sums, strict=True):
            _add_hits(total, hits, force_trace, scale_n, _trace(take, channel, force, settings.clip_level))
    _require_sound_hits(takes, force, found)
    return found, sums


def _require_same_setup(
    take: Take, channels: Sequence[tuple[RecordedChannel, Sensor]], sums: Sequence[SensorSpectra], length: int
) -> None:
    for (channel, sensor), total in zip(channels, sums, strict=True):
        if sensor != total.sensor or length != total.spectra.length:
            raise InputError(
                f"{take.name}: channel {channel.id} differs from the first file's in sample rate or unit."
                " Evaluate this file by itself"
            )


def _add_hits(
    total: SensorSpectra, hits: Sequence[Hit], force: HammerTrace, scale_n: float, response: HammerTrace
) -> None:
    for hit in hits:
        if hit.fault:
            continue
        if fault := response.fault(hit.window):
            total.faults[fault] += 1
        else:
            total.spectra.add(
                scale_n * (force.samples[hit.window] - force.rest),
                response.samples[hit.window] - response.rest,
            )
