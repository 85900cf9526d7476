"""The flags that say where recorded channels stand and how they are judged."""

import argparse
import math
from zoneinfo import ZoneInfo

from groundwatch.analysis.bands import DEFAULT_RANGE_HZ, WIDEST_RANGE_HZ
from groundwatch.analysis.channel_setup import Place
from groundwatch.analysis.line import Line
from groundwatch.core.errors import InputError
from groundwatch.inputs.quantities import SPEED, add_metric_argument
from groundwatch.inputs.recordings import named_zone
from groundwatch.inputs.site import add_site_arguments, site_from_arguments
from groundwatch.monitor.monitored import SENTINEL_DISTANCE_FT
from groundwatch.offline.survey import SurveyOptions


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def _sentinel(text: str) -> tuple[str, Place]:
    channel, _, figures = text.rpartition("=")
    try:
        chainage_ft, distance_ft = (*numbers(figures), SENTINEL_DISTANCE_FT)[:2]
    except ValueError:
        chainage_ft = distance_ft = math.nan
    if not (channel and math.isfinite(chainage_ft) and 0 < distance_ft < math.inf):
        raise argparse.ArgumentTypeError(
            "takes a channel, its chainage and its distance in ft, such as 3=116500,40"
        )
    return channel, Place(chainage_ft, distance_ft)


def add_survey_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("places and judging")
    add = group.add_argument
    add(
        "--building",
        action="append",
        default=[],
        metavar="[CHANNEL=]ID",
        help="use this building's threshold and prediction; repeat it to follow trains along the line",
    )
    add(
        "--sentinel",
        action="append",
        default=[],
        type=_sentinel,
        metavar="CHANNEL=CHAINAGE_FT[,DISTANCE_FT]",
        help="this channel stands beside the track, outside the campus; repeatable",
    )
    add(
        "--criterion",
        action="append",
        default=[],
        metavar="ID",
        help="judge by this, such as vc-e, or your own limit, such as vdb:42 or vdb:4-8:48,63:40; repeatable",
    )
    add(
        "--bands",
        nargs=2,
        type=float,
        default=DEFAULT_RANGE_HZ,
        metavar=("LOW", "HIGH"),
        help="default: 2 160",
    )
    add(
        "--passages",
        type=numbers,
        metavar="T1,T2,...",
        help="times of closest approach, in place of detection",
    )
    add(
        "--examples",
        type=numbers,
        metavar="T1,T2,...",
        help="times of about five trains, from which a sensor by itself learns this place's trains",
    )
    add(
        "--speed",
        type=SPEED.parse,
        metavar="MPH",
        help="the trains' speed, such as 30 or 50km/h, for the window and the prediction",
    )
    add(
        "--false-alarms-per-day",
        type=float,
        default=Line.false_alarms_per_day,
        metavar="RATE",
        help="a run is a train if chance does as well less often than this; default: %(default)s",
    )
    add(
        "--passage-window",
        type=float,
        metavar="S",
        help="up to 1200; default: train length / speed, a long train's plateau, or else 9",
    )
    add(
        "--timezone",
        type=named_zone,
        default=ZoneInfo("America/Los_Angeles"),
        metavar="ZONE",
        help="the site's, for limits by day and by night; default: America/Los_Angeles",
    )
    add_metric_argument(group, "show µm/s and km/h; JSON keeps its units")
    add("--jobs", type=int, metavar="N", help="processes to use; default: all cores, for a long record")
    add_site_arguments(parser, with_line=True)


def survey_options(arguments: argparse.Namespace) -> SurveyOptions:
    if not WIDEST_RANGE_HZ[0] <= arguments.bands[0] <= arguments.bands[1] <= WIDEST_RANGE_HZ[1]:
        raise InputError("--bands takes the lowest and then the highest band, within 1 to 400 Hz")
    if arguments.speed is not None and not 5 <= arguments.speed <= 200:
        raise InputError(f"--speed must be from 5 to 200 mph, not {arguments.speed:g}")
    if not 0 < arguments.false_alarms_per_day < math.inf:
        raise InputError(f"--false-alarms-per-day must be above 0, not {arguments.false_alarms_per_day:g}")
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {arguments.jobs}")
    if arguments.examples and arguments.passages:
        raise InputError("--passages gives every train, so --examples has nothing to add: use one of them")
    if not all(0 <= each < 1e9 for each in arguments.examples or ()):
        raise InputError("--examples takes times in seconds from the first sample")
    plain = {each for each in arguments.building if "=" not in each}
    if len(plain) > 1:
        raise InputError("with several buildings, say which channel stands in each: --building 1=wilcox")
    return SurveyOptions(
        site=site_from_arguments(arguments),
        building=next(iter(plain), None),
        buildings=dict(each.rsplit("=", 1) for each in arguments.building if "=" in each),
        sentinels=dict(arguments.sentinel),
        criteria=arguments.criterion,
        range_hz=tuple(arguments.bands),
        window_s=arguments.passage_window,
        speed_mph=arguments.speed,
        false_alarms_per_day=arguments.false_alarms_per_day,
        passages_s=arguments.passages,
        examples_s=arguments.examples,
        zone=arguments.timezone,
        most_processes=arguments.jobs,
    )
