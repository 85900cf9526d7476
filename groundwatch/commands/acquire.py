"""`groundwatch acquire`: run a station."""

import argparse
from pathlib import Path

from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.daemon.running import run_daemon
from groundwatch.station.wiring import run_station


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="a configuration with [station]")


def run(arguments: argparse.Namespace) -> int:
    station = load_config(arguments.config).station
    if station is None:
        raise InputError(f"{arguments.config} has no [station] section: add one, with [[station.sources]]")
    return run_daemon(run_station(station), station.secrets())
