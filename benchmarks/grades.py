"""How real ground's minutes are graded: `GROUNDWATCH_RECORDINGS=FOLDER python -m benchmarks.grades`."""

import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.scorecard.real_ground import GEOPHONE
from groundwatch.acquisition.files import open_recordings
from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.times import MINUTE_NS, SECOND_NS, to_iso
from groundwatch.monitor.monitored import channel_setup
from tests.support.records import empty_record, serving, store

_SHAKE = Sensor("velocity", 3.6e8)
RECORDS = {"geophone_1000hz": GEOPHONE} | {
    f"road_{each}_100hz": _SHAKE for each in ("dense", "single", "quick", "distant")
}


def graded_minutes(path: Path, sensor: Sensor, folder: Path) -> list[tuple[str | None, float]]:
    """Each whole minute's grade from the API, and its highest second of all bands together."""
    channels = open_recordings([path], warn=print)
    blocks = list(next((each for each in channels if each.id.endswith("Z")), channels[0]).blocks())
    setup = channel_setup("floor", sensor, None)
    analyzer = Analyzer(setup, blocks[0].sample_rate_hz)
    for block in blocks:
        analyzer.feed(block.start_ns, block.samples)
    found, seconds = analyzer.finish(), dict[int, list[float]]()
    with empty_record(folder, setups=(setup,)) as hub, serving(hub) as client:
        store(hub, found.events)
        for each in found.levels:
            store(
                hub, start_ns=each.start_ns, level_vdb=each.level_vdb, channel="floor", bands_hz=each.bands_hz
            )
            for second, energy in enumerate((10 ** (each.level_vdb / 10)).sum(axis=1).tolist()):
                if not np.isnan(energy):
                    seconds.setdefault((each.start_ns + second * SECOND_NS) // MINUTE_NS, []).append(energy)
        return [
            (
                client.get(f"/api/v1/coincidence?channel=floor&start={to_iso(minute * MINUTE_NS)}").json()[
                    "grade"
                ],
                float(10 * np.log10(max(energies))),
            )
            for minute, energies in seconds.items()
            if len(energies) == 60
        ]


def main() -> None:
    for name, sensor in RECORDS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(os.environ["GROUNDWATCH_RECORDINGS"]) / f"{name}.mseed"
            minutes = graded_minutes(path, sensor, Path(folder))
        usual = Counter(grade for grade, _ in minutes)["usual"]
        loudest = sorted(minutes, key=lambda each: -each[1])[:5]
        largest = ", ".join(f"{level_vdb:.1f} VdB {grade}" for grade, level_vdb in loudest)
        print(f"{name:20}{usual} of {len(minutes)} usual ({usual / len(minutes):.0%}). Loudest: {largest}")


if __name__ == "__main__":
    main()
