import argparse
import os
from pathlib import Path

from benchmarks.scorecard import day, drift, one_station, real_ground, stacking

PARTS = ("real", "one", "day", "bare", "stack", "drift")

parser = argparse.ArgumentParser(prog="python -m benchmarks.scorecard")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
parser.add_argument("--seed", type=int, default=2028)
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"no part {unknown.pop()!r}")

for part in arguments.parts or PARTS:
    print(f"{part}:", flush=True)
    match part:
        case "real" if "GROUNDWATCH_RECORDINGS" in os.environ:
            real_ground.report(Path(os.environ["GROUNDWATCH_RECORDINGS"]))
        case "real":
            print("  left out: set GROUNDWATCH_RECORDINGS to the folder of real recordings")
        case "one":
            one_station.report()
        case "day":
            day.report(arguments.seed)
        case "bare":
            day.report(arguments.seed, sentinels=False, step_s=32)
        case "stack":
            stacking.report(arguments.seed)
        case "drift":
            drift.report(arguments.seed)
