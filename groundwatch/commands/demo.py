"""`groundwatch demo`: run the whole system on a simulated campus."""

import argparse
import math
from pathlib import Path

from groundwatch.core.errors import InputError
from groundwatch.daemon.running import run_daemon
from groundwatch.demo.running import run_demo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, help="the dashboard's port (default: 8000)")
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=Path("groundwatch-demo"),
        metavar="DIR",
        help="where the record and the mail go; an existing demo carries on (default: ./groundwatch-demo)",
    )
    parser.add_argument(
        "--speed", type=float, default=1.0, metavar="X", help="run the simulated clock X times faster"
    )
    parser.add_argument(
        "--seed", type=int, default=1, metavar="N", help="which campus to simulate (default: 1)"
    )


def run(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.port <= 65535:
        raise InputError(f"--port must be from 1 to 65535, not {arguments.port}")
    if not 0 < arguments.speed < math.inf:
        raise InputError(f"--speed must be a number above 0, not {arguments.speed:g}")
    if arguments.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {arguments.seed}")
    return run_daemon(run_demo(arguments.data_dir, arguments.port, arguments.speed, arguments.seed))
