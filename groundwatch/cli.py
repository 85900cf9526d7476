"""The `groundwatch` command. Only the chosen subcommand's module is imported, to start quickly."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from acquisition.errors import InputError
from analysis.errors import AnalysisError

COMMANDS = {
    "demo": "run the whole system on a simulated campus",
    "analyze": "measure and judge the passages in recorded files",
    "acquire": "run a station",
    "serve": "run the hub",
}

BAD_INPUT = 2
INTERRUPTED = 130


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"groundwatch {version('groundwatch')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else list(argv)
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may have a code page without µ or ².
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    parser = argparse.ArgumentParser(prog="groundwatch", description="Monitor ground vibration from trains.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        child = choices.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"groundwatch.commands.{name}")
            module.add_arguments(child)
            child.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    try:
        return int(arguments.run(arguments))
    except BrokenPipeError:
        # The reader (`| head`) has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, AnalysisError) as error:
        print(f"groundwatch: {error}", file=sys.stderr)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"groundwatch: {cause}", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT
