"""`groundwatch drop`: take a period's waveforms and results out of use."""

import argparse
import time
from contextlib import closing
from pathlib import Path

from groundwatch.commands.record_access import account, add_reason_argument, open_record
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.core.times import DAY_NS, MINUTE_NS, checked_period, parse_time, to_iso
from groundwatch.monitor.wrong_times import Store
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.levels.seconds import level_ends_ns
from groundwatch.storage.waveforms.archive import Archive

_LONGEST_NS = 300 * 365 * DAY_NS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", type=Path, metavar="CONFIG.toml", help="a stopped hub's")
    add("--start", required=True, metavar="TIME", help="such as 2025-03-01T14:30, in the site's zone")
    add("--end", required=True, metavar="TIME", help="the period is widened to whole minutes")
    add("--channel", action="append", metavar="ID", help="only this channel; repeatable")
    add_reason_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    config, now_ns = load_config(arguments.config), time.time_ns()
    times_ns = (parse_time(each, config.timezone, now_ns) for each in (arguments.start, arguments.end))
    start_ns, end_ns = checked_period(next(times_ns), next(times_ns), _LONGEST_NS)
    start_ns, end_ns = start_ns - start_ns % MINUTE_NS, end_ns + -end_ns % MINUTE_NS
    folder = DataFolder(config.hub.data_dir)
    with folder.lock(), open_record(config) as database, closing(Archive(folder.waveforms_path)) as archive:
        with database.reading() as connection:
            known = sorted({*level_ends_ns(connection), *archive.channels()})
        if unknown := sorted(set(arguments.channel or ()) - set(known)):
            raise InputError(f"{folder.path} has no channel {unknown[0]!r}; there are {', '.join(known)}")
        store = Store(folder, database, archive, bool(config.influxdb), bool(config.mail))
        aside = store.new_aside(now_ns)
        for channel in arguments.channel or known:
            files, events = store.set_aside(channel, start_ns, end_ns, aside, account(), arguments.reason)
            print(f"{channel}: {counted(events, 'event')}, and samples from {counted(files, 'day file')}")
    print(
        f"What there was from {to_iso(start_ns)} to {to_iso(end_ns)} is now in {aside}. Delete it when sure."
    )
    return 0
