"""`groundwatch init`: write a commented configuration, with the keys and the token that it needs."""

import argparse
import json
import os
import re
import secrets
import socket
import sys
import tomllib
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import SecretStr

from groundwatch import config
from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.analysis.sensor import PRESETS
from groundwatch.config.link import DEFAULT_ADDRESS
from groundwatch.config.root import checked_config
from groundwatch.core.errors import InputError
from groundwatch.predict.site import uw_site

_DEVICES = {"simulator": "", "soundcard": "USB", "shake": "rs.local", "seedlink": "rs.local:18000"}
_NEXT = {
    "both": "Next: groundwatch check {path}\n"
    "Then start `groundwatch serve {path}` and `groundwatch acquire {path}`.",
    "hub": "On each station, run the command below with this computer's name or address for HOST. "
    "Add what it prints to the end of {path}, then: groundwatch check {path}",
    "station": "Add the tables below to the end of the hub's configuration, and restart the hub. "
    "Then here: groundwatch check {path}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "config",
        type=Path,
        nargs="?",
        default=Path("groundwatch.toml"),
        metavar="CONFIG.toml",
        help="where to write it (default: groundwatch.toml)",
    )
    add("--role", choices=_NEXT, default="both", help="what this computer is (default: both station and hub)")
    add("--source", choices=_DEVICES, default="simulator", help="the sensor (default: simulator)")
    add("--device", metavar="NAME", help="a sound card's name, a Shake's address, or a SeedLink HOST:PORT")
    add("--building", default="wilcox", metavar="ID", help="where the sensor stands (default: wilcox)")
    add("--timezone", default="America/Los_Angeles", metavar="ZONE", help="default: America/Los_Angeles")
    add(
        "--data-dir", type=Path, metavar="DIR", help="for the record and the spool (default: beside the file)"
    )
    add("--hub", metavar="HOST[:PORT]", help="for --role station: the hub's name or address")
    add("--hub-key", metavar="KEY", help="for --role station: the hub's public key")


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.config / "groundwatch.toml" if arguments.config.is_dir() else arguments.config
    if path.exists():
        raise InputError(f"{path} exists and is left as it is: name another file")
    role, values = arguments.role, _values(arguments)
    templates = Environment(
        loader=PackageLoader(config.__name__),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["toml"] = lambda text: json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
    text = templates.get_template("site.toml.j2").render(values)
    _require_usable(text, values)

    path.parent.mkdir(parents=True, exist_ok=True)
    if values["has_hub"]:
        _secret_in(path.parent / "operator.token", secrets.token_urlsafe())
    public_key = (
        None if role == "both" else public_key_of(_secret_in(path.parent / f"{role}.key", new_secret_key()))
    )
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    print(f"Wrote {path}. {_NEXT[role].format(path=path)}", file=sys.stderr)
    if role == "hub":
        print(f"groundwatch init --role station --hub HOST --hub-key='{public_key}' --source soundcard")
    elif role == "station":
        print(f'\n[[hub.stations]]\nname = "{values["name"]}"\nkey = "{public_key}"')
        print(f'channels = ["{values["channel"]}"]\n')
        print(templates.get_template("channel.toml.j2").render(values), end="")
    return 0


def _values(arguments: argparse.Namespace) -> dict[str, Any]:
    role, building = arguments.role, arguments.building.strip().lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,50}", building):
        raise InputError(f"--building takes a short id of letters, digits and hyphens, not {building!r}")
    campus = uw_site()
    if arguments.source == "simulator" and role != "hub":
        campus.building(building)
    if (role == "station") != bool(arguments.hub) or (role == "station") != bool(arguments.hub_key):
        raise InputError("--role station, --hub and --hub-key go together. `init --role hub` prints the key")
    host = (arguments.hub or "").removeprefix("tcp://")
    data_dir = arguments.data_dir.absolute() if arguments.data_dir else Path()
    own_name = re.sub(r"[^a-z0-9-]", "", socket.gethostname().lower().partition(".")[0])[:20]
    return {
        "has_hub": role != "station",
        "has_station": role != "hub",
        "timezone": arguments.timezone,
        "name": building if role == "both" or not own_name else f"{building[:40]}-{own_name}",
        "hub_address": f"tcp://{host}{'' if re.search(r':[0-9]+$', host) else ':5555'}"
        if host
        else DEFAULT_ADDRESS,
        "hub_key": (arguments.hub_key or "").strip("'"),
        "spool_dir": (data_dir / "spool").as_posix(),
        "data_dir": (data_dir / "data").as_posix(),
        "source": arguments.source,
        "device": arguments.device or _DEVICES[arguments.source],
        "building": building,
        "on_campus": building in campus.buildings,
        "channel": f"{building}.z",
        "presets": [name for name, preset in PRESETS.items() if not preset.full_scale_counts],
    }


def _require_usable(text: str, values: dict[str, Any]) -> None:
    """Tries what came from the command line, before any file is written."""
    tables = tomllib.loads(text)
    tried: dict[str, Any] = {key: tables[key] for key in ("timezone", "station", "channels") if key in tables}
    if not values["has_hub"]:
        tried["station"]["secret_key"] = SecretStr(new_secret_key())
    checked_config(tried, "the options", Path())


def _secret_in(path: Path, new: str) -> str:
    """Only the owner can read it. A secret that is there already stays, since others may know it by now."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        return path.read_text(encoding="utf-8-sig", errors="replace").strip()
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(f"{new}\n")
    return new
