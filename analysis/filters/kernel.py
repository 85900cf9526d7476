"""The compiled inner loops of the band filters. `filter_design` describes their coefficients."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.compiled import compiled, inner
from groundwatch.analysis.filters.lanes import LANES, add, last, load, multiply_add, spread, store
from groundwatch.analysis.levels import Array

Integers = NDArray[np.int64]

SECTIONS = 6
DECIMATION = 4
TICKS_PER_FRAME = 8
"""Energy is first summed in ticks. Shifting each band by whole ticks aligns it to within 1/64 s."""
OPEN_FRAMES = 64
"""A power of two, and more than the longest lag, which is 6.4 s at 1 Hz."""
BANK_STATE = (2 * SECTIONS + 1) * LANES
"""Two values a section, and then the open tick's sum of squares."""

# What `counters` holds. Each stage's samples so far follow, and then those in its open tick.
SAMPLES, TICK, STAGES = 0, 1, 2

_NEGLIGIBLE = 1e-70
"""Adding this and taking it off again zeroes a decayed state before it turns into a slow denormal number."""


@inner
def _section(
    given: Any, first: Any, second: Any, coefficients: Array, at: int, general: bool
) -> tuple[Any, Any, Any]:
    """Transposed direct form II with b0 = 1. Gives the output and the two new states."""
    filtered = add(given, first)
    if general:
        first = multiply_add(load(coefficients, at), given, second)
        second = multiply_add(load(coefficients, at + LANES), given, spread(-0.0))
    else:
        # A band-pass section's numerator is 1 − z⁻², which needs no multiplying.
        first, second = second, multiply_add(spread(-1.0), given, spread(-0.0))
    return (
        filtered,
        multiply_add(load(coefficients, at + 2 * LANES), filtered, first),
        multiply_add(load(coefficients, at + 3 * LANES), filtered, second),
    )


@inner
def _run_bank(
    samples: Array, count: int, coefficients: Array, state: Array, bank: int, low_passed: Array, feeds: bool
) -> None:
    """Filters `count` samples in all lanes. If it `feeds` the next stage, it keeps the last lane's output."""
    c, s, step = bank * SECTIONS * 4 * LANES, bank * BANK_STATE, 4 * LANES
    # Written out, so that the states are local variables and stay in registers.
    a1, a2 = load(state, s), load(state, s + LANES)
    b1, b2 = load(state, s + 2 * LANES), load(state, s + 3 * LANES)
    c1, c2 = load(state, s + 4 * LANES), load(state, s + 5 * LANES)
    d1, d2 = load(state, s + 6 * LANES), load(state, s + 7 * LANES)
    e1, e2 = load(state, s + 8 * LANES), load(state, s + 9 * LANES)
    f1, f2 = load(state, s + 10 * LANES), load(state, s + 11 * LANES)
    squares = load(state, s + 12 * LANES)
    for position in range(count):
        value, a1, a2 = _section(spread(samples[position]), a1, a2, coefficients, c, feeds)
        value, b1, b2 = _section(value, b1, b2, coefficients, c + step, feeds)
        value, c1, c2 = _section(value, c1, c2, coefficients, c + 2 * step, feeds)
        value, d1, d2 = _section(value, d1, d2, coefficients, c + 3 * step, feeds)
        value, e1, e2 = _section(value, e1, e2, coefficients, c + 4 * step, feeds)
        value, f1, f2 = _section(value, f1, f2, coefficients, c + 5 * step, feeds)
        squares = multiply_add(value, value, squares)
        if feeds:
            low_passed[position] = last(value)
    for index, each in enumerate((a1, a2, b1, b2, c1, c2, d1, d2, e1, e2, f1, f2, squares)):
        store(state, s + index * LANES, each)


@inner
def _to_velocity(
    raw: Array, start: int, count: int, offset: float, sections: Array, state: Array, velocity: Array
) -> tuple[float, float]:
    """Runs the two sections of the sensor correction. Gives the peak velocity and the peak raw sample."""
    p0, p1, p2, p4, p5 = sections[0, 0], sections[0, 1], sections[0, 2], sections[0, 4], sections[0, 5]
    q0, q1, q2, q4, q5 = sections[1, 0], sections[1, 1], sections[1, 2], sections[1, 4], sections[1, 5]
    s0, s1, s2, s3 = state[0], state[1], state[2], state[3]
    peak = raw_peak = 0.0
    for position in range(count):
        sample = raw[np.uintp(start + position)]
        given = sample - offset
        middle = p0 * given + s0
        s0, s1 = (p1 * given + s1) - p4 * middle, p2 * given - p5 * middle
        filtered = q0 * middle + s2
        s2, s3 = (q1 * middle + s3) - q4 * filtered, q2 * middle - q5 * filtered
        velocity[position] = filtered
        peak, raw_peak = max(peak, abs(filtered)), max(raw_peak, abs(sample))
    state[0], state[1], state[2], state[3] = s0, s1, s2, s3
    return peak, raw_peak


@compiled
def close_frame(open_frames: Array, frame: int, energy_gains: Array, row: NDArray[np.float32]) -> None:
    bands, slot = len(energy_gains), frame % OPEN_FRAMES
    for band in range(bands):
        row[band] = open_frames[slot, 0, band] / open_frames[slot, 1, band] * energy_gains[band]
    row[bands], row[bands + 1] = open_frames[slot, 0, bands], open_frames[slot, 1, bands]
    for column in range(bands + 1):
        open_frames[slot, 0, column] = open_frames[slot, 1, column] = 0.0


@compiled
def filter_into_frames(
    raw: Array,
    frames: NDArray[np.float32],
    filled: int,
    offset: float,
    samples_per_tick: float,
    lead_samples: float,
    correction: Array,
    coefficients: Array,
    bank_stages: Integers,
    band_layout: Integers,
    energy_gains: Array,
    state: Array,
    counters: Integers,
    signals: Array,
    open_frames: Array,
) -> int:
    """Adds the frames that become complete in every band to `frames`, after the first `filled`.

    `band_layout` holds each band's place in `state`, its stage and its lag in ticks; the first band lags
    most. `open_frames` holds sums of squares and their counts, and the two peaks in its last column.
    `signals` is room for one tick of each stage, and for one more row. Gives the new value of `filled`.
    """
    banks, bands, stages = len(bank_stages), len(energy_gains), len(signals) - 1
    velocity, scratch, correction_state = signals[0], signals[stages], state[banks * BANK_STATE :]
    start = 0
    while True:
        tick = counters[TICK]
        due = max(math.ceil((tick + 1) * samples_per_tick - lead_samples) - counters[SAMPLES], 0)
        taken = count = min(due, len(raw) - start, len(velocity))
        peak, raw_peak = _to_velocity(raw, start, count, offset, correction, correction_state, velocity)
        slot = (tick // TICKS_PER_FRAME) % OPEN_FRAMES
        open_frames[slot, 0, bands] = max(open_frames[slot, 0, bands], peak)
        open_frames[slot, 1, bands] = max(open_frames[slot, 1, bands], raw_peak)
        start += taken
        counters[SAMPLES] += taken

        for bank in range(banks):
            stage = bank_stages[bank]
            if bank < banks - 1 and bank_stages[bank + 1] != stage:
                _run_bank(signals[stage], count, coefficients, state, bank, scratch, True)
            else:
                _run_bank(signals[stage], count, coefficients, state, bank, scratch, False)
            if bank == banks - 1 or bank_stages[bank + 1] != stage:
                first = -counters[STAGES + stage] % DECIMATION
                counters[STAGES + stage] += count
                counters[STAGES + stages + stage] += count
                count = (count - first + DECIMATION - 1) // DECIMATION
                for position in range(count if stage + 1 < stages else 0):
                    signals[stage + 1, position] = scratch[first + DECIMATION * position]
        if taken < due:
            if start == len(raw):
                return filled
            continue

        for band in range(bands):
            aligned = tick - band_layout[band, 2]
            if aligned >= 0:
                slot = (aligned // TICKS_PER_FRAME) & (OPEN_FRAMES - 1)
                open_frames[slot, 0, band] += state[band_layout[band, 0]]
                open_frames[slot, 1, band] += counters[STAGES + stages + band_layout[band, 1]]
        for bank in range(banks):
            store(state, (bank + 1) * BANK_STATE - LANES, spread(0.0))
        for stage in range(stages):
            counters[STAGES + stages + stage] = 0
        counters[TICK] += 1
        complete = tick + 1 - band_layout[0, 2]
        if complete > 0 and complete % TICKS_PER_FRAME == 0:
            close_frame(open_frames, complete // TICKS_PER_FRAME - 1, energy_gains, frames[filled])
            filled += 1
            for index in range(len(state)):
                state[index] = (state[index] + _NEGLIGIBLE) - _NEGLIGIBLE
