"""`groundwatch report`: write a PDF on a day or a month of the record, or on a survey's files."""

import argparse
import sys
import time
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import get_args

from groundwatch.commands.record_access import open_record
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.inputs.recordings import RecordingOptions, add_recording_arguments
from groundwatch.offline.arguments import add_survey_arguments, survey_options
from groundwatch.offline.survey import analyze_files
from groundwatch.offline.train_log import LoggedTrain, cars_of, direction_of, read_train_log
from groundwatch.reports.monitoring.order import Paper, checked_order
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.reports.process import Report


def _add_survey(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, folders of them, or wildcards"
    )
    add = parser.add_argument_group("the trains").add_argument
    add(
        "--trains",
        type=Path,
        metavar="LOG.csv",
        help="a row for each: time_s or time, direction, cars, speed_mph or speed_km_h, condition",
    )
    add(
        "--direction",
        default="",
        metavar="northbound|southbound",
        help="of trains for which the log has none",
    )
    add("--cars", type=int, metavar="N", help="likewise")
    add("--at-logged-times", action="store_true", help="measure at the log's time_s, in place of detection")
    add(
        "--one-position",
        action="store_true",
        help="all files are of one sensor, such as a file for each train",
    )
    add("--title", help="default: the positions' names")
    add_recording_arguments(parser)
    add_survey_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(title="reports", metavar="KIND", dest="kind", required=True)
    for length, form, default in (("day", "YYYY-MM-DD", "yesterday"), ("month", "YYYY-MM", "last month")):
        child = kinds.add_parser(length, help=f"on a {length} of a hub's record")
        child.add_argument("config", type=Path, metavar="CONFIG.toml", help="the hub's")
        child.add_argument("period", nargs="?", metavar=form, help=f"in the site's time; default: {default}")
        child.add_argument("--building", metavar="ID", help="only this one")
    _add_survey(kinds.add_parser("survey", help="on a pre-revenue survey, from recorded files"))
    for child in kinds.choices.values():
        child.add_argument(
            "-o", "--output", type=Path, metavar="FILE.pdf", help="default: a name in this folder"
        )
        child.add_argument("--paper", choices=get_args(Paper), help="default: letter, or the configuration's")


def _destination(output: Path | None, name: str) -> Path:
    """Where the PDF goes. It is checked before the work, which can take minutes."""
    path = output / name if output and output.is_dir() else output or Path(name)
    if path.suffix.lower() != ".pdf":
        raise InputError(f"--output {path}: end the name with .pdf, or name a folder that exists")
    if not path.parent.is_dir():
        raise InputError(f"--output {path}: there is no folder {path.parent}")
    return path


def _of_record(arguments: argparse.Namespace) -> tuple[Path, Report]:
    config, now_ns = load_config(arguments.config), time.time_ns()
    period = ReportPeriod.holding(arguments.kind, now_ns, config.timezone).previous
    if arguments.period:
        period = ReportPeriod.named(arguments.kind, arguments.period, config.timezone)
    monitored, paper = config.monitored(), arguments.paper or config.reports.paper
    with open_record(config) as database:
        order = checked_order(
            database,
            monitored.site,
            monitored.setups,
            monitored.line,
            period,
            now_ns,
            arguments.building,
            paper,
            config.display(),
        )
    path = _destination(arguments.output, order.file_name)
    # Matplotlib and ReportLab take long to import, and a refusal needs neither.
    from groundwatch.reports.monitoring.report import monitoring_report

    print(f"Reporting on {period.title}", file=sys.stderr)
    return path, monitoring_report(order)


def _logged_times_s(log: list[LoggedTrain], arguments: argparse.Namespace) -> list[float]:
    if arguments.passages or arguments.one_position:
        raise InputError("--at-logged-times goes with neither --passages nor --one-position")
    if not (times_s := [each.time_s for each in log if each.time_s is not None]):
        raise InputError("--at-logged-times needs --trains with a column time_s")
    return times_s


def _of_survey(arguments: argparse.Namespace) -> tuple[Path, Report]:
    path = _destination(arguments.output, "groundwatch-survey.pdf")
    usual = LoggedTrain(
        "", direction_of(arguments.direction, "--direction"), cars_of(arguments.cars, "--cars"), ""
    )
    log = read_train_log(arguments.trains, arguments.date_order) if arguments.trains else []
    options = replace(survey_options(arguments), narrow_band=True)
    if arguments.at_logged_times:
        options = replace(options, passages_s=_logged_times_s(log, arguments))
    if arguments.one_position and (options.buildings or options.sentinels):
        raise InputError("--one-position takes one --building for all the files, and no --sentinel")
    messages: list[str] = []

    def tell(message: str) -> None:
        messages.append(message)
        print(message, file=sys.stderr)

    if any(each.speed_mph and each.speed_mph != options.speed_mph for each in log):
        tell(
            f"{arguments.trains.name}: its speeds describe each train and explain its narrow-band peaks. "
            "They don't set the passage window or the prediction: --speed does, for all trains"
        )

    from groundwatch.core.phrases import listed
    from groundwatch.offline.positions import logged_trains, positions_of
    from groundwatch.reports.survey.report import survey_report

    recording = RecordingOptions.from_arguments(arguments)
    logged = partial(logged_trains, log=log, zone=options.zone, pooled=arguments.one_position)
    survey = analyze_files(arguments.files, recording, options, tell, progress=True, logged=logged)
    positions = positions_of(survey, options.line, options.zone, log, usual, pooled=arguments.one_position)
    return path, survey_report(
        arguments.title or listed([each.name for each in positions]),
        positions,
        survey.site,
        options.line,
        files=[each.name or str(each) for each in arguments.files],
        messages=messages,
        made=datetime.now(options.zone),
        paper=arguments.paper or ("a4" if arguments.display.metric else "letter"),
        display=arguments.display,
    )


def run(arguments: argparse.Namespace) -> int:
    path, report = (_of_survey if arguments.kind == "survey" else _of_record)(arguments)
    path.write_bytes(report.pdf)
    print("\n".join(report.findings).replace("\xa0", " "))
    print(f"Wrote {path}", file=sys.stderr)
    return 0
