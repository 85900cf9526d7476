"""The flags by which a command finds a running hub."""

import argparse
import os
from pathlib import Path

from groundwatch.client import DEFAULT_URL, Client

URL_VARIABLE, TOKEN_VARIABLE = "GROUNDWATCH_URL", "GROUNDWATCH_TOKEN"


def add_hub_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the hub")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--url", help=f"its address (default: ${URL_VARIABLE}, or {DEFAULT_URL})")
    where.add_argument(
        "--config", type=Path, metavar="FILE", help="on its own computer: take address and token from here"
    )
    # Other users of a computer can see a command's arguments, so no flag takes the token itself.
    group.add_argument(
        "--token-file", type=Path, metavar="FILE", help=f"a file with your token (default: ${TOKEN_VARIABLE})"
    )


def client_from_arguments(arguments: argparse.Namespace) -> Client:
    url, token = arguments.url or os.environ.get(URL_VARIABLE) or DEFAULT_URL, os.environ.get(TOKEN_VARIABLE)
    if arguments.config:
        from groundwatch.config.root import load_config

        http = load_config(arguments.config).http
        tokens = (*http.reader_tokens, *http.operator_tokens)
        url, token = http.local_url, tokens[0].get_secret_value() if tokens else None
    if arguments.token_file:
        token = arguments.token_file.read_text(encoding="utf-8-sig", errors="replace")
    return Client(url, (token or "").strip())
