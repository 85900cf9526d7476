"""`groundwatch keygen`: make a key pair for the station link."""

import argparse
import json
import os
import sys
from pathlib import Path

from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="where the secret key goes, such as hub.key")
    parser.add_argument("--show", action="store_true", help="print the public key of an existing FILE")


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    if not arguments.show:
        _write_secret_key(path)
        print(
            f"The secret key is in {path}, and stays on this computer. In its [hub] or [station], write\n"
            f"  secret_key = {{ file = {json.dumps(str(path.absolute()), ensure_ascii=False)} }}\n"
            "The public key follows. A hub's goes into each station's hub_key. A station's goes into the key "
            "of a [[hub.stations]] table.",
            file=sys.stderr,
        )
    try:
        print(public_key_of(path.read_text(encoding="utf-8-sig", errors="replace").strip()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return 0


def _write_secret_key(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists and is left as it is: --show prints its public key") from None
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(new_secret_key() + "\n")
