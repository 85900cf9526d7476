"""Describes the command lines."""

import argparse
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

from tests.release.promises import STEP
from tests.release.values import plain

DOCUMENTED_MODULES = ("simulators.hammer", "simulators.shake", "simulators.seedlink")
"""Users type these after `python -m`, so they stay wherever the code moves."""


class _ParserBuiltError(Exception):
    pass


def _subcommands(parser):
    groups = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return {name: child for group in groups for name, child in group.choices.items()}


def _parser_of(main, words):
    """A command's flags are added only once it is named, so `main` is run as far as parsing."""

    def stop(parser, *_, **__):
        raise _ParserBuiltError(parser)

    try:
        with patch.object(argparse.ArgumentParser, "parse_known_args", stop):
            main(list(words))
    except _ParserBuiltError as built:
        (parser,) = built.args
    for word in words:
        parser = _subcommands(parser)[word]
    return parser


def _facts(action, parser):
    groups = [each for each in parser._mutually_exclusive_groups if action in each._group_actions]
    rivals = [each for group in groups for each in group._group_actions if each is not action]
    facts = {
        "nargs": action.nargs,
        "choices": None if action.choices is None else plain(list(action.choices)),
        "default": plain(action.default),
        "const": plain(action.const),
        "required": action.required,
        "excludes": sorted(flag for each in rivals for flag in each.option_strings),
    }
    if isinstance(action, argparse._AppendAction):
        facts["repeatable"] = True
    # A converter is known by what it gives, since its name may change.
    with suppress(Exception):
        value = action.type("1")
        facts["type"] = next(kind.__name__ for kind in (int, float, Path) if isinstance(value, kind))
    return facts


def commands(main, words=()):
    parser, name = _parser_of(main, words), STEP.join(["groundwatch", *words])
    choices = [group for group in parser._mutually_exclusive_groups if group.required]
    found, position = {name: {}, f"{name}{STEP}one of a group": {"required": bool(choices)}}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction | argparse._HelpAction):
            continue
        position += not action.option_strings
        for flag in action.option_strings or [f"argument {position}"]:
            found[f"{name}{STEP}{flag}"] = _facts(action, parser)
        if not action.option_strings:
            # Two paths that change places differ only in what the help calls them.
            found[f"{name}{STEP}argument {position}"]["shown_as"] = action.metavar or action.dest
    for word in _subcommands(parser):
        found |= commands(main, (*words, word))
    return found


def module_flags(module):
    """From the usage line of `python -m MODULE --help`."""
    text = subprocess.run(
        [sys.executable, "-m", module, "--help"], check=True, stdout=subprocess.PIPE, text=True
    ).stdout
    usage = " ".join(text.partition("\n\n")[0].split()).partition("[-h]")[2]
    found, position = {module: {}}, 0
    for part in re.findall(r"\[[^\]]*\]|--\S+(?: [A-Z{]\S*)*|\S+", usage):
        name, *values = part.strip("[]").split()
        if not name.startswith("-"):
            position += 1
            name = f"argument {position}"
        listed = values and values[0].startswith("{")
        found[f"{module}{STEP}{name}"] = {
            "required": not part.startswith("["),
            "nargs": len(values),
            "choices": values[0].strip("{}").split(",") if listed else None,
        }
    return found
