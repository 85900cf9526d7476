"""How well simulated site tests give back the truth: `python -m benchmarks.site_tests`."""

import contextlib
import io
import json
import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from groundwatch.cli import main as groundwatch
from groundwatch.simulators.hammer import (
    Ground,
    hammer_force,
    hammer_test,
    pass_by_test,
    true_fdl_db,
    write_wav,
)

SEEDS = range(5)
SITES = {
    "deep and stiff": (Ground(), 4, 30),
    "shallow and soft": (Ground(depth_ft=15, vs_m_s=250, q=15, ambient_vdb=15), 1, 50),
}
SENSORS_FT = (15, 25, 50, 75, 100, 150, 250)
RECEIVERS_FT = (25, 50, 100, 150)
GOOD_COHERENCE = 0.5
_VELOCITY = "--quantity velocity --sensitivity 1e4"


def _predict(line: str) -> Any:
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        groundwatch(["predict", *line.split(), "--json"])
    return json.loads(out.getvalue())


def _spectrum(result: Any, levels: list[float | None]) -> dict[float, float]:
    return {hz: level for hz, level in zip(result["bands_hz"], levels, strict=True) if level is not None}


def _errors(ground: Ground, cars: int, speed_mph: float, seed: int) -> Iterator[tuple[str, float, float]]:
    """What was estimated, the coherence at its offset, and its error in dB."""
    random = np.random.default_rng(seed)
    write_wav(Path("hits.wav"), hammer_test(ground, SENSORS_FT, hammer_force(40, random), random))
    mobility = _predict(
        f"mobility hits.wav --force 1 --force-sensitivity 1e-5 {_VELOCITY} --depth-ft {ground.depth_ft}"
        f" --offsets {','.join(map(str, SENSORS_FT))} --csv psr.csv"
    )
    coherence = {point["offset_ft"]: _spectrum(mobility, point["coherence"]) for point in mobility["points"]}
    for method in ("physical", "quadratic"):
        result = _predict(
            f"lsr psr.csv --method {method} --offsets {','.join(map(str, RECEIVERS_FT))} --csv lsr.csv"
        )
        for receiver in result["receivers"]:
            offset_ft = receiver["offset_ft"]
            for band_hz, lsr_db in _spectrum(result, receiver["lsr_db"]).items():
                (energy,) = ground.line_energy(band_hz, offset_ft, np.zeros(1), result["train_length_ft"])
                yield f"LSR, {method}", coherence[offset_ft][band_hz], lsr_db - 10 * math.log10(energy)
    write_wav(Path("trains.wav"), pass_by_test(ground, [50], [speed_mph] * 6, random, cars * 94.88))
    Path("log.csv").write_text("time_s,speed_mph\n" + "".join(f"{80 * n},{speed_mph}\n" for n in range(1, 7)))
    result = _predict(f"fdl trains.wav {_VELOCITY} --offsets 50 --lsr lsr.csv --log log.csv --cars {cars}")
    for band_hz, fdl_db in _spectrum(result, result["speeds"][0]["fdl_db"]).items():
        yield "FDL", coherence[50][band_hz], fdl_db - true_fdl_db(speed_mph)[band_hz]


def main() -> None:
    errors_db = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, site in SITES.items():
            for seed in SEEDS:
                for what, coherence, error_db in _errors(*site, seed):
                    errors_db[name, what, "good" if coherence >= GOOD_COHERENCE else "poor"].append(error_db)
    for (name, what, coherence), each in sorted(errors_db.items()):
        print(
            f"{name}, {what}, {coherence} coherence: {len(each)} values, mean {np.mean(each):+.1f} dB,"
            f" from {min(each):+.1f} to {max(each):+.1f}, {np.mean(np.abs(each) <= 1.5):.1%} within 1.5 dB"
        )


if __name__ == "__main__":
    main()
