"""`groundwatch reprocess`: analyse a period again from the waveform archive."""

import argparse
import time
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from groundwatch.commands.record_access import (
    account,
    add_period_arguments,
    add_reason_argument,
    open_record,
    period_ns,
)
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_S, SECOND_NS
from groundwatch.monitor.reprocessing import Reprocessor
from groundwatch.monitor.revising import revise
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.waveforms.archive import Archive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", type=Path, metavar="CONFIG.toml", help="the hub's, with the corrected figures"
    )
    add_period_arguments(parser, required=True)
    parser.add_argument("--channel", action="append", metavar="ID", help="only this channel; repeatable")
    parser.add_argument(
        "--new-limits",
        action="store_true",
        help="judge the period by the configuration's limits, not by those of its time. It needs --reason",
    )
    add_reason_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.new_limits and not arguments.reason:
        raise InputError("--new-limits revises past verdicts, so say why with --reason")
    config = load_config(arguments.config)
    monitored, (start_ns, end_ns) = config.monitored(), period_ns(arguments, config)
    known = [setup.channel for setup in monitored.setups]
    if unknown := sorted(set(arguments.channel or ()) - set(known)):
        raise InputError(f"{arguments.config} has no channel {unknown[0]!r}; there are {', '.join(known)}")
    chosen = arguments.channel or known
    with (
        open_record(config) as database,
        closing(Archive(DataFolder(config.hub.data_dir).waveforms_path)) as archive,
        tqdm(
            total=(end_ns - start_ns) // SECOND_NS,
            unit="s",
            unit_scale=True,
            delay=1,
            leave=False,
            disable=None,
        ) as bar,
    ):
        reprocessor = Reprocessor(
            monitored, database, archive, bool(config.influxdb), who=account(), reason=arguments.reason
        )
        outcome = revise(
            reprocessor,
            chosen,
            (start_ns, end_ns),
            time.time_ns(),
            config.display(),
            config.timezone,
            new_limits=arguments.new_limits,
            advanced=bar.update,
        )
    if not outcome.seconds:
        raise InputError(
            "the archive has no waveforms to reprocess in that period: they have expired, none came, "
            "or they are of the last few minutes, which are still the hub's"
        )
    for setup in (each for each in monitored.setups if each.channel in chosen):
        channel = setup.channel
        print(
            f"{channel}: {outcome.seconds.get(channel, 0) / HOUR_S:.2f} h "
            f"with calibration {setup.sensor.calibration_id}; "
            f"{len(outcome.events.get(channel, ()))} event(s) new or changed, "
            f"{outcome.withdrawn.get(channel, 0)} withdrawn"
        )
    if arguments.new_limits:
        print("The period is now judged by the configuration's limits.")
    else:
        print("The period keeps the limits of its time. --new-limits judges it by the configuration's.")
    print("The earlier results are kept with each event, and reports list what changed. Nothing was mailed.")
    return 0
