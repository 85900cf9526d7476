"""The compiled inner loop of the band filters."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.levels import Array

# Far below any signal. Decaying state is cut off here, before it turns into slow denormal numbers.
_NEGLIGIBLE = 1e-100


@njit(cache=True, nogil=True)
def filter_into_ticks(
    samples: Array,
    tick_ends: NDArray[np.int64],
    correction: Array,
    correction_state: Array,
    denominators: Array,
    band_state: Array,
    ticks: Array,
) -> None:
    """Filters the samples, and adds those before `tick_ends[n]` to row n of `ticks`.

    A row holds each band's sum of squares, then the peak velocity, then the number of samples.
    The last row is a tick that is still open. Both states are updated in place.
    """
    sections, _, bands = denominators.shape
    value = np.empty(bands)
    start = 0
    for tick in range(len(tick_ends)):
        row = ticks[tick]
        for position in range(start, tick_ends[tick]):
            velocity = samples[position]
            for section in range(len(correction)):
                c, state = correction[section], correction_state[section]
                filtered = c[0] * velocity + state[0]
                state[0] = c[1] * velocity - c[4] * filtered + state[1]
                state[1] = c[2] * velocity - c[5] * filtered
                velocity = filtered
            row[bands] = max(row[bands], abs(velocity))
            value[:] = velocity
            for section in range(sections):
                # The bands are independent of one another, so this loop runs as vector instructions.
                for band in range(bands):
                    given = value[band]
                    filtered = given + band_state[section, 0, band]
                    band_state[section, 0, band] = (
                        band_state[section, 1, band] - denominators[section, 0, band] * filtered
                    )
                    band_state[section, 1, band] = -given - denominators[section, 1, band] * filtered
                    value[band] = filtered
            for band in range(bands):
                row[band] += value[band] * value[band]
        row[bands + 1] += tick_ends[tick] - start
        start = tick_ends[tick]
        if tick < len(tick_ends) - 1:
            for memory in (band_state.reshape(-1), correction_state.reshape(-1)):
                for index in range(len(memory)):
                    if abs(memory[index]) < _NEGLIGIBLE:
                        memory[index] = 0.0
