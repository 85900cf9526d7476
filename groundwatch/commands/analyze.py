"""`groundwatch analyze`: measure and judge the passages in recorded files."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from groundwatch.inputs.recordings import RecordingOptions, add_recording_arguments
from groundwatch.offline.arguments import add_survey_arguments, survey_options
from groundwatch.offline.output import as_json, save_plot, table_lines
from groundwatch.offline.survey import analyze_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, folders of them, or wildcards"
    )
    add_recording_arguments(parser)
    add_survey_arguments(parser)
    add = parser.add_argument_group("results").add_argument
    add("--window", nargs=2, type=float, metavar=("START_S", "END_S"), help="bounds the channel's mean level")
    add("--narrow-band", action="store_true", help="add each passage's narrow-band spectrum")
    add("--all-events", action="store_true", help="list lesser events in the table too")
    add("--estimates", action="store_true", help="add estimates for the site's other buildings to the table")
    add("--save-baseline", type=Path, metavar="FILE", help="freeze these passages as a baseline")
    add("--baseline", type=Path, metavar="FILE", help="report drift from a saved baseline")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--plot", type=Path, metavar="FILE", help="draw levels and spectra to a .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    if arguments.baseline or arguments.save_baseline:
        # pydantic takes long to import, and most runs have no baseline.
        from groundwatch.offline.baseline_file import drift_from, load_baseline, save_baseline
    baseline = load_baseline(arguments.baseline) if arguments.baseline else None
    survey = analyze_files(
        arguments.files,
        RecordingOptions.from_arguments(arguments),
        replace(
            survey_options(arguments), mean_between_s=arguments.window, narrow_band=arguments.narrow_band
        ),
        lambda message: print(message, file=sys.stderr),
        progress=True,
    )
    if baseline:
        survey = replace(
            survey, channels=[replace(each, drift=drift_from(baseline, each)) for each in survey.channels]
        )
    if arguments.json:
        print(json.dumps(as_json(survey), allow_nan=False))
    else:
        print(
            "\n".join(
                table_lines(
                    survey, arguments.display, estimates=arguments.estimates, all_events=arguments.all_events
                )
            )
        )
    if arguments.plot:
        save_plot(survey, arguments.plot, arguments.display)
    if arguments.save_baseline:
        save_baseline(survey.channels, arguments.save_baseline)
    return 0
