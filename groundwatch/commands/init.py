"""`groundwatch init`: write a commented configuration, with the keys and the token that it needs."""

import argparse
import os
import re
import secrets
import socket
import sys
import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import SecretStr

from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.analysis.criteria import THRESHOLD, standard_criterion
from groundwatch.analysis.display import Units
from groundwatch.analysis.sensor import PRESETS
from groundwatch.config.link import DEFAULT_ADDRESS
from groundwatch.config.root import checked_config
from groundwatch.config.writing import rendered
from groundwatch.core.errors import InputError
from groundwatch.predict.bundled import bundled_files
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
    add(
        "--building",
        default="wilcox",
        metavar="ID",
        help="where the sensor stands (default: wilcox); one that isn't at UW starts a site of your own",
    )
    add(
        "--criterion",
        action="append",
        default=[],
        metavar="ID",
        help="its limit, such as vc-d or um/s:3; repeatable (default: its threshold, or else vc-a)",
    )
    add("--units", choices=get_args(Units), default="us", help="metric shows m, km/h and µm/s (default: us)")
    site = parser.add_mutually_exclusive_group().add_argument
    site("--tables", action="store_true", help="write out the bundled UW campus's tables, to edit")
    site("--own-site", action="store_true", help="a site of your own, even if UW has a building of that id")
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
    role, values = arguments.role, _values(arguments, path)
    text, tables = rendered("site.toml.j2", values), _site_tables(arguments, values)
    _require_usable(text, values)
    folder = path.parent / values["site_folder"]
    if tables and folder.exists():
        raise InputError(f"{folder} exists and is left as it is: name another file, or move it")

    path.parent.mkdir(parents=True, exist_ok=True)
    for name, content in tables.items():
        folder.mkdir(exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    if values["has_hub"]:
        _secret_in(path.parent / "operator.token", secrets.token_urlsafe())
    public_key = (
        None if role == "both" else public_key_of(_secret_in(path.parent / f"{role}.key", new_secret_key()))
    )
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    if tables:
        print(f"Wrote the site's tables in {folder}.", file=sys.stderr)
    print(f"Wrote {path}. {_NEXT[role].format(path=path)}", file=sys.stderr)
    if role == "hub":
        print(f"groundwatch init --role station --hub HOST --hub-key='{public_key}' --source soundcard")
    elif role == "station":
        print(f'\n[[hub.stations]]\nname = "{values["name"]}"\nkey = "{public_key}"')
        print(f'channels = ["{values["channel"]}"]\n')
        print(rendered("channel.toml.j2", values), end="")
    return 0


def _site_tables(arguments: argparse.Namespace, values: dict[str, Any]) -> dict[str, str]:
    """The site's tables to write, as text by file name. Empty where the bundled campus serves as it is."""
    if not values["has_site"]:
        return {}
    tables = bundled_files("uw") if arguments.tables else {}
    if not values["on_campus"]:
        unit = "m" if values["metric"] else "ft"
        listed = tables.get("buildings.csv", f"building,name,chainage_{unit},offset_{unit},depth_{unit}\n")
        own = {"building": values["building"], "name": values["building"].replace("-", " ").title()}
        row = (own.get(column, "") for column in listed.partition("\n")[0].split(","))
        tables["buildings.csv"] = f"{listed}{','.join(row)}\n"
    return tables


def _values(arguments: argparse.Namespace, path: Path) -> dict[str, Any]:
    role, building = arguments.role, arguments.building.strip().lower()
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,50}", building):
        raise InputError(f"--building takes a short id of letters, digits and hyphens, not {building!r}")
    bundled = building in uw_site().buildings
    on_campus = bundled and not arguments.own_site
    if role == "station" and (arguments.tables or arguments.own_site):
        raise InputError("the site's tables belong to the hub: give --tables or --own-site there")
    criteria = list(dict.fromkeys(each.strip().lower() for each in arguments.criterion))
    for each in criteria:
        if each != THRESHOLD:
            standard_criterion(each)
        elif not on_campus:
            raise InputError(f"{building} has no threshold yet: choose a criterion such as vc-d")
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
        "bundled": bundled,
        "on_campus": on_campus,
        "has_site": role != "station" and (arguments.tables or not on_campus),
        "site_folder": f"{path.stem}-site",
        "criteria": criteria,
        "metric": arguments.units == "metric",
        "channel": f"{building}.z",
        "presets": [name for name, preset in PRESETS.items() if not preset.full_scale_counts],
    }


def _require_usable(text: str, values: dict[str, Any]) -> None:
    """Validates the settings that came from the command line, before any file is written."""
    tables = tomllib.loads(text)
    tried: dict[str, Any] = {key: tables[key] for key in ("timezone", "station", "channels") if key in tables}
    if not values["has_hub"]:
        tried["station"]["secret_key"] = SecretStr(new_secret_key())
    checked_config(tried, "the options", Path())


def _secret_in(path: Path, new: str) -> str:
    """Writes a new secret to a file that only its owner can read, and returns the file's secret.

    One that is there already stays, since others may know it by now.
    """
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        return path.read_text(encoding="utf-8-sig", errors="replace").strip()
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(f"{new}\n")
    return new
