"""The compiled inner loops of the band filters. `design` describes the stages, banks and coefficients.

A filter's poles and zeros run apart. All band-pass filters have the same zeros, so these are applied once a
stage, before the poles. The low-pass's zeros come after its poles, and only for the samples that are kept.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.compiled import compiled, inner
from groundwatch.analysis.filters.lanes import (
    LANES,
    add,
    last,
    load,
    multiply_add,
    spread,
    store,
    total,
    with_last,
)
from groundwatch.analysis.levels import Array

Integers = NDArray[np.int64]

SECTIONS = 6
DECIMATION = 4
TICKS_PER_FRAME = 8
"""Energy is first summed in ticks. Shifting each band by whole ticks aligns it to within 1/64 s."""
OPEN_FRAMES = 64
"""A power of two, and more than the longest lag, which is 6.4 s at 1 Hz."""
BANK_STATE = 2 * SECTIONS * LANES
"""Each section's last two outputs."""
CORRECTION_STATE = 6
"""The last two raw samples, and the last two outputs of each of the correction's sections."""
LONGEST_PASS = 256
"""The most samples that go through all stages at a time."""
HISTORY = 16
"""The zeros look back, so a row of samples begins with this many of the pass before."""
ROW = HISTORY + LONGEST_PASS + LANES

# What `counters` holds. Each stage's samples so far follow, and then those in its open tick.
SAMPLES, TICK, STAGES = 0, 1, 2

_NEGLIGIBLE = 1e-70
"""Adding this and taking it off again zeroes a decayed state before it turns into a slow denormal number."""


@inner
def _to_velocity(
    raw: Array, start: int, end: int, offset: float, sections: Array, state: Array, velocity: Array
) -> tuple[float, float]:
    """Runs the two sections of the sensor correction. Gives the peak velocity and the peak raw sample."""
    x1, x2, m1, m2, y1, y2 = state[0], state[1], state[2], state[3], state[4], state[5]
    p, q, peak, raw_peak = sections[0], sections[1], 0.0, 0.0
    # In direct form, each section waits for its own last output for only one step.
    for position in range(end - start):
        sample = raw[np.uintp(start + position)]
        given = sample - offset
        middle = (p[0] * given + p[1] * x1 + p[2] * x2 - p[5] * m2) - p[4] * m1
        filtered = (middle + (q[1] * m1 + q[2] * m2 - q[5] * y2)) - q[4] * y1
        x1, x2, m1, m2, y1, y2 = given, x1, middle, m1, filtered, y1
        velocity[np.uintp(position)] = filtered
        peak, raw_peak = max(peak, abs(filtered)), max(raw_peak, abs(sample))
    state[0], state[1], state[2], state[3], state[4], state[5] = x1, x2, m1, m2, y1, y2
    return peak, raw_peak


@inner
def _band_pass_zeros(samples: Array, count: int, differences: Array) -> None:
    """Applies (1 − z⁻²)⁶, to four samples at a time."""
    for at in range(HISTORY, HISTORY + count, LANES):
        value = add(load(samples, at), load(samples, at - 12))
        value = multiply_add(spread(-6.0), add(load(samples, at - 2), load(samples, at - 10)), value)
        value = multiply_add(spread(15.0), add(load(samples, at - 4), load(samples, at - 8)), value)
        store(differences, at, multiply_add(spread(-20.0), load(samples, at - 6), value))


@inner
def _low_pass_zeros(samples: Array, first: int, count: int, taps: Array, reduced: Array) -> None:
    """Gives `count` samples at the reduced rate, of which the earliest is sample `first`."""
    for position in range(count):
        at, value = first + 1 + DECIMATION * position, spread(0.0)
        for tap in range(0, HISTORY, LANES):
            value = multiply_add(load(taps, tap), load(samples, at + tap), value)
        reduced[np.uintp(HISTORY + position)] = total(value)


@inner
def _keep_history(samples: Array, count: int) -> None:
    for at in range(0, HISTORY, LANES):
        store(samples, at, load(samples, count + at))


@inner
def _pole_pair(given: Any, one: Any, two: Any, coefficients: Array, at: int) -> tuple[Any, Any]:
    """One step of a section whose last outputs were `one` and `two`. Gives its last two outputs now."""
    # `given` comes last, so that a section waits for the one before for only one addition.
    older = multiply_add(load(coefficients, at + LANES), two, spread(-0.0))
    return add(multiply_add(load(coefficients, at), one, older), given), one


@inner
def _run_bank(
    differences: Array,
    samples: Array,
    ends: Integers,
    coefficients: Array,
    state: Array,
    bank: int,
    sums: Array,
    last_lane: Array,
    feeds: bool,
) -> None:
    """Runs a bank's poles over some ticks, and adds each tick's squared outputs to its row of `sums`.

    The lanes take `differences`. If the bank `feeds` the next stage, its last lane takes `samples`.
    """
    at, step = bank * BANK_STATE, 2 * LANES
    # Written out, so that the states are local variables and stay in registers.
    a1, a2 = load(state, at), load(state, at + LANES)
    b1, b2 = load(state, at + 2 * LANES), load(state, at + 3 * LANES)
    c1, c2 = load(state, at + 4 * LANES), load(state, at + 5 * LANES)
    d1, d2 = load(state, at + 6 * LANES), load(state, at + 7 * LANES)
    e1, e2 = load(state, at + 8 * LANES), load(state, at + 9 * LANES)
    f1, f2 = load(state, at + 10 * LANES), load(state, at + 11 * LANES)
    for tick in range(len(ends) - 1):
        place = tick * sums.shape[1] + bank * LANES
        squares = load(sums, place)
        for position in range(np.uintp(HISTORY + ends[tick]), np.uintp(HISTORY + ends[tick + 1])):
            given = spread(differences[position])
            given = with_last(given, spread(samples[position])) if feeds else given
            a1, a2 = _pole_pair(given, a1, a2, coefficients, at)
            b1, b2 = _pole_pair(a1, b1, b2, coefficients, at + step)
            c1, c2 = _pole_pair(b1, c1, c2, coefficients, at + 2 * step)
            d1, d2 = _pole_pair(c1, d1, d2, coefficients, at + 3 * step)
            e1, e2 = _pole_pair(d1, e1, e2, coefficients, at + 4 * step)
            f1, f2 = _pole_pair(e1, f1, f2, coefficients, at + 5 * step)
            squares = multiply_add(f1, f1, squares)
            # Without a store here, the compiler would give the states' registers to the coefficients.
            last_lane[position] = last(f1)
        store(sums, place, squares)
    for index, each in enumerate((a1, a2, b1, b2, c1, c2, d1, d2, e1, e2, f1, f2)):
        store(state, at + index * LANES, each)


@inner
def _run_stages(
    coefficients: Array,
    taps: Array,
    bank_stages: Integers,
    state: Array,
    samples_so_far: Integers,
    signals: Array,
    ends: Integers,
    ticks: int,
    sums: Array,
) -> None:
    """Takes a pass from the first stage's samples and `ends` through all banks."""
    banks, stages = len(bank_stages), len(ends)
    differences = signals[2 * stages]
    for bank in range(banks):
        stage = bank_stages[bank]
        samples, low_passed, own_ends = signals[2 * stage], signals[2 * stage + 1], ends[stage, : ticks + 1]
        count = own_ends[ticks]
        if bank == 0 or bank_stages[bank - 1] != stage:
            _band_pass_zeros(samples, count, differences)
            _keep_history(samples, count)
        if bank == banks - 1 or bank_stages[bank + 1] == stage:
            _run_bank(differences, samples, own_ends, coefficients, state, bank, sums, low_passed, False)
            continue
        _run_bank(differences, samples, own_ends, coefficients, state, bank, sums, low_passed, True)
        first = -samples_so_far[stage] % DECIMATION
        samples_so_far[stage] += count
        for tick in range(ticks + 1):
            ends[stage + 1, tick] = (own_ends[tick] - first + DECIMATION - 1) // DECIMATION
        _low_pass_zeros(low_passed, first, ends[stage + 1, ticks], taps, signals[2 * stage + 2])
        _keep_history(low_passed, count)


@inner
def _add_ticks(
    sums: Array,
    ends: Integers,
    first_tick: int,
    ticks: int,
    band_layout: Integers,
    earlier_samples: Integers,
    open_frames: Array,
) -> None:
    """Adds whole ticks to the frames. `earlier_samples` has, by stage, the first tick's of passes before."""
    for band in range(len(band_layout)):
        column, stage = np.uintp(band_layout[band, 0]), np.uintp(band_layout[band, 1])
        aligned = first_tick - band_layout[band, 2]
        tick = max(-aligned, 0)
        while tick < ticks:
            frame = (aligned + tick) // TICKS_PER_FRAME
            end, slot = min((frame + 1) * TICKS_PER_FRAME - aligned, ticks), np.uintp(frame % OPEN_FRAMES)
            squares = open_frames[slot, 0, band]
            for each in range(np.uintp(tick), np.uintp(end)):
                squares += sums[each, column]
            count = ends[stage, np.uintp(end)] - (
                ends[stage, np.uintp(tick)] if tick else -earlier_samples[stage]
            )
            open_frames[slot, 0, band] = squares
            open_frames[slot, 1, band] += count
            tick = end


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
    taps: Array,
    bank_stages: Integers,
    band_layout: Integers,
    energy_gains: Array,
    state: Array,
    counters: Integers,
    signals: Array,
    ends: Integers,
    sums: Array,
    open_frames: Array,
) -> int:
    """Adds the frames that become complete in every band to `frames`, after the first `filled`.

    The samples go through all stages in passes, each of which stops where a frame becomes complete.
    `band_layout` holds each band's column in `sums`, its stage and its lag in ticks; the first band lags
    most. `signals` has two rows for each stage, its samples and its low-pass's output, and one to work in.
    `ends` has where a pass's ticks end at each stage, and `sums` their squares, the open tick's first.
    `open_frames` holds sums of squares and their counts, and the two peaks in its last column.
    Gives the new value of `filled`.
    """
    bands, stages, longest_lag = len(energy_gains), len(ends), band_layout[0, 2]
    correction_state, in_open_tick = state[len(bank_stages) * BANK_STATE :], counters[STAGES + stages :]
    start, whole = 0, True
    while whole or start < len(raw):
        first_tick, room = counters[TICK], min(len(raw) - start, LONGEST_PASS)
        ticks = count = corrected = 0
        for tick in range(first_tick + 1, first_tick + TICKS_PER_FRAME + 1):
            due = max(math.ceil(tick * samples_per_tick - lead_samples) - counters[SAMPLES], count)
            whole, count, ticks = due <= room, min(due, room), ticks + 1
            ends[0, ticks], stops = count, not whole or (tick - longest_lag) % TICKS_PER_FRAME == 0
            if stops or tick % TICKS_PER_FRAME == 0:
                velocity = signals[0, HISTORY + corrected :]
                peaks = _to_velocity(
                    raw, start + corrected, start + count, offset, correction, correction_state, velocity
                )
                slot, corrected = ((tick - 1) // TICKS_PER_FRAME) % OPEN_FRAMES, count
                open_frames[slot, 0, bands] = max(open_frames[slot, 0, bands], peaks[0])
                open_frames[slot, 1, bands] = max(open_frames[slot, 1, bands], peaks[1])
            if stops:
                break
        _run_stages(coefficients, taps, bank_stages, state, counters[STAGES:], signals, ends, ticks, sums)
        done = ticks if whole else ticks - 1
        _add_ticks(sums, ends, first_tick, done, band_layout, in_open_tick, open_frames)

        for stage in range(stages):
            in_open_tick[stage] = (
                (0 if done else in_open_tick[stage]) + ends[stage, ticks] - ends[stage, done]
            )
        for column in range(0, sums.shape[1], LANES):
            still_open = load(sums, done * sums.shape[1] + column)
            for tick in range(ticks):
                store(sums, tick * sums.shape[1] + column, spread(0.0))
            store(sums, column, still_open)
        start += count
        counters[SAMPLES] += count
        counters[TICK] += done
        if whole and counters[TICK] > longest_lag:
            frame = (counters[TICK] - longest_lag) // TICKS_PER_FRAME - 1
            close_frame(open_frames, frame, energy_gains, frames[filled])
            filled += 1
            for index in range(len(state)):
                state[index] = (state[index] + _NEGLIGIBLE) - _NEGLIGIBLE
    return filled
