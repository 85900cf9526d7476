"""How closely a sound card's samples follow UTC over a simulated week."""

import numpy as np
from numpy.typing import NDArray

from groundwatch.acquisition.live.pc_clock import Reading
from groundwatch.acquisition.live.sample_clock import SampleClock

_BLOCK_S = 0.5
_EPOCH_NS = 1_800_000_000 * 10**9
_WEEK_S = 7 * 86_400


def timing_errors_s(
    ppm: float, duration_s: float, random: np.random.Generator, *, step_s: float = 0.0
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each block's time less the PC's when it was sampled, and each seam between blocks in samples.

    The crystal is `ppm` fast. Buffers come 2 ms late plus an exponential 10 ms, and after one in a thousand
    the PC stalls for 3 s. Half way, its clock steps by `step_s`.
    """
    count = round(duration_s / _BLOCK_S)
    elapsed_s = np.arange(count + 1) * _BLOCK_S
    true_s = elapsed_s / (1 + ppm / 1e6)
    late_s = 0.002 + random.exponential(0.01, count) + 3.0 * (random.random(count) < 0.001)
    arrivals_ns = np.rint(1e9 * np.maximum.accumulate(true_s[1:] + late_s)).astype(np.int64)
    settings_ns = _EPOCH_NS + round(step_s * 1e9) * (np.arange(count) >= count // 2)
    clock, starts_ns = SampleClock(1000), []
    for number, (arrival_ns, setting_ns) in enumerate(
        zip(arrivals_ns.tolist(), settings_ns.tolist(), strict=True)
    ):
        clock.observe((number + 1) * _BLOCK_S, Reading(arrival_ns, arrival_ns + setting_ns))
        starts_ns.append(clock.start_ns(number * _BLOCK_S))
    return (np.array(starts_ns) - settings_ns) / 1e9 - true_s[:-1], np.diff(starts_ns) / 1e6 - _BLOCK_S * 1000


def main() -> None:
    for ppm in (-500, -100, 0, 100, 500):
        errors_s, seams = timing_errors_s(ppm, _WEEK_S, np.random.default_rng(0))
        print(
            f"{ppm:+5} ppm: worst error {np.abs(errors_s).max() * 1000:.1f} ms, "
            f"{np.count_nonzero(np.abs(seams) >= 0.5)} gaps or overlaps"
        )


if __name__ == "__main__":
    main()
