"""Whether the systemd units in deploy/systemd/ would let a daemon write in its folder."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from groundwatch.checks.result import CheckResult

_STATE_FOLDER = Path("/var/lib/groundwatch")
_HIDDEN = tuple(map(Path, ("/home", "/root", "/run/user", "/tmp", "/var/tmp")))
"""By ProtectHome and PrivateTmp, whatever ReadWritePaths says."""


def unit_may_write(subject: str, folder: Path, unit: str, root: Path = Path("/")) -> Iterator[CheckResult]:
    """A note if the systemd unit would keep the daemon from writing in the folder.

    `check` runs outside the unit, so trying the folder doesn't show this.
    """
    if not (root / "run/systemd/system").is_dir():
        return
    folder, units = folder.resolve(), root / "etc/systemd/system"
    files = [units / f"{unit}.service", *sorted((units / f"{unit}.service.d").glob("*.conf"))]
    if any(map(folder.is_relative_to, _HIDDEN)):
        allowed = _listed(files, "BindPaths")
        problem = f"hides {folder} from the daemon. To run as a service, choose a folder in {_STATE_FOLDER}"
    else:
        allowed = [_STATE_FOLDER, *_listed(files, "ReadWritePaths|BindPaths")]
        problem = (
            f"can't write in {folder}. To run as a service, make the folder, run `sudo systemctl edit "
            f'{unit}` and add the lines [Service] and ReadWritePaths="{folder}"'
        )
    if not any(folder.is_relative_to(each.resolve()) for each in allowed):
        yield CheckResult("note", subject, f"the systemd unit {unit} {problem}")


def _listed(files: list[Path], keys: str) -> list[Path]:
    paths: list[Path] = []
    for file in files:
        with suppress(OSError):
            for value in re.findall(rf"(?m)^\s*(?:{keys})[ \t]*=(.*)", file.read_text("utf-8", "replace")):
                words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', value)]
                # An empty value takes back the earlier ones.
                paths = [*paths, *(Path(word.lstrip("-+")) for word in words)] if words else []
    return paths
