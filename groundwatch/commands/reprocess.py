"""`groundwatch reprocess`."""

import argparse
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

from tqdm import tqdm

from groundwatch.commands.record_access import add_period_arguments, open_record, period_ns
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_S, SECOND_NS
from groundwatch.monitor.reprocessing import Reprocessor
from groundwatch.monitor.stays import with_stays
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.waveforms.archive import Archive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", type=Path, metavar="CONFIG.toml", help="the hub's, with the corrected figures"
    )
    add_period_arguments(parser, required=True)
    parser.add_argument("--channel", action="append", metavar="ID", help="only this channel; repeatable")


def run(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    monitored, (start_ns, end_ns) = config.monitored(), period_ns(arguments, config)
    known = [setup.channel for setup in monitored.setups]
    if unknown := sorted(set(arguments.channel or ()) - set(known)):
        raise InputError(f"{arguments.config} has no channel {unknown[0]!r}; there are {', '.join(known)}")
    setups = [setup for setup in monitored.setups if setup.channel in (arguments.channel or known)]
    cause = f"Reprocessed on {datetime.now(config.timezone):%Y-%m-%d at %H:%M}."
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
        with database.reading() as connection:
            monitored = with_stays(connection, monitored)
        reprocessor = Reprocessor(monitored, database, archive, influx=bool(config.influxdb))
        reprocessor.run(setups, start_ns, end_ns, time.time_ns(), cause, bar.update)
    outcome = reprocessor.outcome
    if not outcome.seconds:
        raise InputError(
            "the archive has no waveforms to reprocess in that period: they have expired, none came, "
            "or they are of the last few minutes, which are still the hub's"
        )
    for setup in setups:
        channel = setup.channel
        print(
            f"{channel}: {outcome.seconds.get(channel, 0) / HOUR_S:.2f} h "
            f"with calibration {setup.sensor.calibration_id}; "
            f"{len(outcome.events.get(channel, ()))} event(s) new or changed, "
            f"{outcome.withdrawn.get(channel, 0)} withdrawn"
        )
    print("The earlier results are kept with each event. Nothing was mailed.")
    return 0
