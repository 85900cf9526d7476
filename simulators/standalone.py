"""Runs one simulator as a program of its own, as `python -m simulators.NAME` does."""

import argparse
from collections.abc import Callable

from groundwatch.core.errors import InputError


def run_alone(
    add_arguments: Callable[[argparse.ArgumentParser], None], run: Callable[[argparse.Namespace], int]
) -> int:
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    try:
        return run(parser.parse_args())
    except InputError as error:
        parser.error(str(error))
