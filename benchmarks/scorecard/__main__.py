import argparse
import os
from pathlib import Path

from benchmarks.scorecard import (
    false_alarms,
    level_watch,
    lone_sensor,
    one_station,
    real_ground,
    service,
    stacking,
)

PARTS = ("real", "lone", "one", "service", "less", "false", "stack", "watch")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scorecard")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--seed", type=int, default=9200, help="the first of the seeds")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()!r}")
    folder, seeds = (
        os.environ.get("GROUNDWATCH_RECORDINGS"),
        range(arguments.seed, arguments.seed + arguments.seeds),
    )
    recordings = Path(folder) if folder else None
    if not recordings:
        print("Real ground is left out: set GROUNDWATCH_RECORDINGS to the folder of real recordings")

    for part in arguments.parts or PARTS:
        print(f"{part}:", flush=True)
        match part:
            case "real" if recordings:
                real_ground.report(recordings)
            case "lone" if recordings:
                lone_sensor.report(recordings, arguments.seed)
            case "one":
                one_station.report()
            case "service":
                service.report(seeds, recordings)
            case "less":
                service.report_with_less(seeds, recordings)
            case "false":
                false_alarms.report(seeds, recordings)
            case "stack":
                stacking.report(seeds, recordings)
            case "watch":
                level_watch.report(arguments.seed)


if __name__ == "__main__":
    main()
