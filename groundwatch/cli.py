"""The `groundwatch` command. Only the chosen subcommand's module is imported, to start quickly."""

import argparse
import importlib
import io
import os
import sqlite3
import sys
from collections.abc import Mapping, Sequence
from contextlib import nullcontext

from groundwatch.core.errors import InputError
from groundwatch.core.garbage import importing
from groundwatch.storage.damage import ADVICE, is_damage

COMMANDS = {
    "demo": "run the whole system on a simulated campus",
    "analyze": "measure and judge the passages in recorded files",
    "predict": "predict vibration and noise, and evaluate site tests",
    "init": "write a commented configuration",
    "check": "try a configuration's sensors, hub, InfluxDB and mail",
    "devices": "list sound cards and USB inputs",
    "calibrate": "find a channel's sensitivity from a reference tone",
    "keygen": "make a key pair for the station link",
    "acquire": "run a station",
    "serve": "run the hub",
    "status": "show a running hub's health",
    "query": "ask whether the ground moved",
    "report": "write a PDF report",
    "evidence": "write one event's evidence, as a PDF or a bundle",
    "verify": "recompute a bundle of evidence from its raw samples",
    "baseline": "freeze a baseline, or show drift from it",
    "reprocess": "analyse a period again from the waveform archive",
    "drop": "take a period's waveforms and results out of use",
    "backup": "copy a hub's record, or restore a copy",
    "salvage": "replace a damaged record by all that can be read of it",
    "simulate": "stand in for a sensor, or write a simulated site test",
}

# A subcommand with subcommands of its own is a package with one module for each.
GROUPS = {
    "predict": {
        "campus": "FDL + LSR at a site's buildings, against their thresholds",
        "detailed": "FTA detailed assessment of a list of receivers",
        "general": "FTA general assessment",
        "construction": "vibration and noise from construction equipment",
        "noise": "airborne noise from a timetable, and its FTA impact",
        "mobility": "point source responses from hammer tests",
        "lsr": "line source response from point source responses",
        "fdl": "force density level from measured passages",
        "soil": "response of layered soil to a buried force",
    },
    "simulate": {
        "hammer": "write the hammer tests and passages of the tutorial",
        "shake": "send datagrams as a Raspberry Shake does",
        "seedlink": "serve a channel as a SeedLink server does",
    },
}
_GROUP_PACKAGES = {"predict": "commands.predict", "simulate": "simulators"}

BAD_INPUT = 2
INTERRUPTED = 130


def _add_commands(
    parser: argparse.ArgumentParser, package: str, commands: Mapping[str, str], words: Sequence[str]
) -> None:
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in commands.items():
        child = choices.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if not words or words[0] != name:
            continue
        if name in GROUPS:
            _add_commands(child, f"{__package__}.{_GROUP_PACKAGES[name]}", GROUPS[name], words[1:])
        else:
            module = importlib.import_module(f"{package}.{name}")
            module.add_arguments(child)
            child.set_defaults(run=module.run)


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"groundwatch {version('groundwatch')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else list(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or a file a code page that lacks σ. A terminal keeps its own encoding.
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if chosen else "utf-8", errors="replace")
    if argv is None:
        # The matrices are small, so further threads only spin. NumPy reads this when it is imported.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(prog="groundwatch", description="Monitor ground vibration from trains.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    with importing() if argv is None else nullcontext():
        _add_commands(parser, f"{__package__}.commands", COMMANDS, words)
    arguments = parser.parse_args(words)
    try:
        return int(arguments.run(arguments))
    except BrokenPipeError:
        # The reader (`| head`) has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except InputError as error:
        print(f"groundwatch: {error}", file=sys.stderr)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"groundwatch: {cause}", file=sys.stderr)
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        print(f"groundwatch: the record is damaged: {error}. {ADVICE}", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT
