"""What commands that work on a hub's record share: opening it, and the period that they are asked about."""

import argparse
import getpass
import os
import time
from contextlib import AbstractContextManager, closing

from groundwatch.config.root import Config
from groundwatch.core.errors import InputError
from groundwatch.core.times import DAY_NS, checked_period, parse_time
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database

_LONGEST_NS = 3660 * DAY_NS
_LONGEST_REASON = 500


def account() -> str:
    """Who runs the command, for the change log."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError, ImportError):
        name = "unknown"
    return f"{name} (command line)"


def _reason(text: str) -> str:
    if not 0 < len(reason := " ".join(text.split())) <= _LONGEST_REASON:
        raise argparse.ArgumentTypeError(f"give 1 to {_LONGEST_REASON} characters")
    return reason


def add_reason_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reason", type=_reason, metavar="TEXT", help="why, for the change log and the reports"
    )


def open_record(config: Config) -> AbstractContextManager[Database]:
    path = DataFolder(config.hub.data_dir).database_path
    if not path.is_file():
        raise InputError(f"{path} doesn't exist: the hub hasn't run with this configuration yet")
    return closing(Database(path))


def add_period_arguments(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--start",
        required=required,
        metavar="TIME",
        help="such as 2025-03-01 or 2025-03-01T14:30, in the site's zone",
    )
    parser.add_argument("--end", metavar="TIME", help="default: now")


def period_ns(arguments: argparse.Namespace, config: Config) -> tuple[int, int]:
    now_ns = time.time_ns()
    start_ns = parse_time(arguments.start, config.timezone, now_ns)
    end_ns = parse_time(arguments.end, config.timezone, now_ns) if arguments.end else now_ns
    return checked_period(start_ns, end_ns, _LONGEST_NS)
