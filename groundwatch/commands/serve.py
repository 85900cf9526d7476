"""`groundwatch serve`: run the hub."""

import argparse
from pathlib import Path

from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.daemon.running import run_daemon
from groundwatch.hub.wiring import run_hub


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="a configuration with [[channels]]")


def run(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    if not config.channels:
        raise InputError(f"{arguments.config}: channels: add a [[channels]] table for each sensor")
    return run_daemon(run_hub(config), config.secrets())
