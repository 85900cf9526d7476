"""Runs the commands that have `--json`, and describes what they print."""

import io
import json
import re
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest.mock import Mock, patch

from tests.release.promises import STEP, parent

_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}


def printed_json(main, line, folder):
    """The computer has one sound card meanwhile."""
    card = {"index": 0, "name": "Card", "hostapi": 0, "max_input_channels": 2, "default_samplerate": 48000.0}
    portaudio = Mock(query_devices=lambda: [card], query_hostapis=lambda _: {"name": "ALSA"})
    portaudio.PortAudioError = OSError
    cards = {"sounddevice": portaudio}
    output, errors = io.StringIO(), io.StringIO()
    with chdir(folder), redirect_stdout(output), redirect_stderr(errors):
        if line == "devices":
            with patch.dict(sys.modules, cards):
                main([line, "--json"])
        else:
            main([*line.split(), "--json"])
    assert output.getvalue(), errors.getvalue()
    return json.loads(output.getvalue())


def keys_of(value, name="json", found=None):
    """Every nested key, with the types that it was seen to have. A key that is a number counts as "*"."""
    found = {} if found is None else found
    facts = found.setdefault(name, {})
    if value is not None:
        facts["gives"] = sorted({*facts.get("gives", ()), _TYPES[type(value)]})
    if isinstance(value, list):
        for each in value:
            keys_of(each, f"{name}{STEP}[]", found)
    elif isinstance(value, dict):
        for key, each in value.items():
            keys_of(each, f"{name}{STEP}{'*' if re.fullmatch(r'[0-9.]+', key) else key}", found)
    return found


def comparable(release, today, may_be_empty=()):
    """The release's keys, as far as today's output can show them.

    Any value may be null and any list of plain values empty. A key in `may_be_empty` may be either, even
    though it held objects.
    """
    had_parts, has_parts = set(map(parent, release)), set(map(parent, today))
    empty = tuple(
        f"{name}{STEP}"
        for name, facts in today.items()
        if name.rpartition(STEP)[2] in may_be_empty
        and name not in has_parts
        and "object" not in facts.get("gives", ())
    )
    return {
        name: facts if today.get(name) else {}
        for name, facts in release.items()
        if not name.startswith(empty) and (name in today or name in had_parts or not name.endswith("[]"))
    }
