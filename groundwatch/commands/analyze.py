"""`groundwatch analyze`."""

import argparse
import json
import sys
from pathlib import Path
from zoneinfo import ZoneInfo

from acquisition.errors import InputError
from analysis.bands import DEFAULT_RANGE_HZ, WIDEST_RANGE_HZ
from groundwatch.offline import analyze_files
from groundwatch.offline_output import as_json, save_plot, table_lines
from groundwatch.recordings import RecordingOptions, add_recording_arguments


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="recordings, folders of them, or wildcards")
    add_recording_arguments(parser)
    add("--building", metavar="ID", help="use this building's threshold and prediction")
    add(
        "--criterion",
        action="append",
        default=[],
        metavar="ID",
        help="judge by this, such as vc-e; repeatable",
    )
    add(
        "--bands",
        nargs=2,
        type=float,
        default=DEFAULT_RANGE_HZ,
        metavar=("LOW", "HIGH"),
        help="default: 2 160",
    )
    add("--window", nargs=2, type=float, metavar=("START_S", "END_S"), help="bounds the channel's mean level")
    add(
        "--passages",
        type=numbers,
        metavar="T1,T2,...",
        help="times of closest approach, in place of detection",
    )
    add(
        "--passage-window",
        type=float,
        default=9.0,
        metavar="S",
        help="a passage's averaging time; default: 9",
    )
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", type=Path, metavar="FILE", help="draw levels and spectra to a .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    if not WIDEST_RANGE_HZ[0] <= arguments.bands[0] <= arguments.bands[1] <= WIDEST_RANGE_HZ[1]:
        raise InputError("--bands takes the lowest and then the highest band, within 1 to 400 Hz")
    results = analyze_files(
        arguments.files,
        RecordingOptions.from_arguments(arguments),
        building=arguments.building,
        criteria=arguments.criterion,
        mean_between_s=arguments.window,
        passages_s=arguments.passages,
        tell=lambda message: print(message, file=sys.stderr),
        progress=True,
        range_hz=tuple(arguments.bands),
        window_s=arguments.passage_window,
        zone=ZoneInfo("America/Los_Angeles"),
    )
    if arguments.json:
        print(json.dumps({"channels": [as_json(result) for result in results]}, allow_nan=False))
    else:
        print("\n".join(line for result in results for line in table_lines(result)))
    if arguments.plot:
        save_plot(results, arguments.plot)
    return 0
