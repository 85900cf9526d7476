"""The soil model's speed and convergence: `python -m benchmarks.soil`."""

import math
import time

import numpy as np

from groundwatch.predict.site_tests.line_source import TRAIN_LENGTH_FT, SurfacePoint
from groundwatch.predict.soil.profile import Layer, Profile
from groundwatch.predict.soil.response import BANDS_HZ, band_psr_db, soil_responses

TEN_LAYERS = Profile(
    tuple(
        Layer(thickness_m, vs_m_s, vp_m_s, 1800 + 40 * index, 20 if index < 2 else 40)
        for index, (thickness_m, vs_m_s, vp_m_s) in enumerate(
            zip(
                (2, 3, 3, 4, 5, 5, 6, 8, 10, math.inf),
                (150, 200, 280, 240, 350, 420, 480, 520, 600, 700),
                (320, 450, 1500, 1500, 1600, 1700, 1800, 1850, 1950, 2100),
                strict=True,
            )
        )
    )
)

CASES = {
    "one receiver at 2,000 ft, source 100 ft deep": [SurfacePoint(2000, 100)],
    "one receiver at 2,000 ft, source at the surface": [SurfacePoint(2000, 0)],
    "24 receivers from 10 to 2,000 ft, source 100 ft deep": [
        SurfacePoint(x, 100) for x in np.geomspace(10, 2000, 24)
    ],
    "24 receivers from 10 to 2,000 ft, source at the surface": [
        SurfacePoint(x, 0) for x in np.geomspace(10, 2000, 24)
    ],
}


def main() -> None:
    for name, receivers in CASES.items():
        start_s = time.process_time()
        soil_responses([TEN_LAYERS], receivers, TRAIN_LENGTH_FT)
        print(f"{name}: {time.process_time() - start_s:.1f} s of CPU")
    offsets_ft = np.geomspace(10, 2000, 12)
    changes_db = [
        band_psr_db(TEN_LAYERS, depth_ft, offsets_ft, band_hz, step_scale=0.5)
        - band_psr_db(TEN_LAYERS, depth_ft, offsets_ft, band_hz)
        for depth_ft in (0, 100)
        for band_hz in BANDS_HZ
    ]
    print(f"halving the steps in wavenumber and frequency: {np.nanmax(np.abs(changes_db)):.2f} dB at most")


if __name__ == "__main__":
    main()
