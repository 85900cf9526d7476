"""`groundwatch baseline`: freeze a baseline, or show drift from it."""

import argparse
import json
import time
from dataclasses import asdict
from datetime import tzinfo
from pathlib import Path

from groundwatch.analysis.display import Display
from groundwatch.analysis.trends.baseline import Baseline, Group
from groundwatch.commands.record_access import account, add_period_arguments, open_record, period_ns
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.core.times import to_datetime, to_iso
from groundwatch.storage.results.baselines import (
    add_baseline,
    channel_drift,
    current_baseline,
    freezing,
    make_baseline,
)
from groundwatch.storage.results.changes import log_change


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="the hub's")
    add_period_arguments(parser, required=False)
    parser.add_argument("--json", action="store_true", help="print JSON, with every band")
    parser.epilog = (
        "With --start, it freezes a new baseline. Without, it shows the one in force, and drift from it."
    )


def _group_line(group: Group, display: Display) -> str:
    levels = [
        (mean, band, sigma)
        for band, mean, sigma in zip(group.bands_hz, group.mean_vdb, group.sigma_db, strict=True)
        if mean is not None
    ]
    highest = "below the ambient in every band"
    if levels:
        mean, band, sigma = max(levels, key=lambda each: each[0])
        highest = f"highest at {band:g} Hz, {display.level(mean)}" + (
            "" if sigma is None else f" (σ {sigma:.1f} dB)"
        )
    speed = display.speed(group.speed_mph) if group.speed_mph else f"? {display.speed_unit}"
    return (
        f"  {display.direction(group.direction) or 'either way':10}  {speed:>7}  {group.cars or '?'} cars"
        f"  {group.passages:5} passages: {highest}"
    )


def _period(baseline: Baseline, zone: tzinfo) -> str:
    start, end = (to_datetime(each).astimezone(zone) for each in (baseline.start_ns, baseline.end_ns))
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M %Z}"


def run(arguments: argparse.Namespace) -> int:
    if arguments.end and not arguments.start:
        raise InputError("--end goes with --start")
    config = load_config(arguments.config)
    channels = [channel.id for channel in config.channels]
    with open_record(config) as database:
        if arguments.start:
            with database.reading() as connection:
                frozen = make_baseline(connection, channels, *period_ns(arguments, config))
            with database.transaction() as connection:
                add_baseline(connection, frozen)
                log_change(connection, freezing(frozen, account(), time.time_ns()))
        with database.reading() as connection:
            if not (baseline := current_baseline(connection)):
                raise InputError(
                    "no baseline is frozen yet: give --start and --end of a period of normal service"
                )
            drifts = [channel_drift(connection, baseline, channel) for channel in channels]
    if arguments.json:
        period = {"start": to_iso(baseline.start_ns), "end": to_iso(baseline.end_ns)}
        print(
            json.dumps(
                period | {"groups": list(map(asdict, baseline.groups)), "drift": list(map(asdict, drifts))}
            )
        )
        return 0
    print(f"Baseline of {_period(baseline, config.timezone)}")
    for drift in drifts:
        print(f"\n{drift.channel}: {drift.sentence}")
        for group in baseline.groups:
            if group.channel == drift.channel:
                print(_group_line(group, config.display()))
    return 0
