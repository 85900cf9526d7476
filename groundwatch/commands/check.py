"""`groundwatch check`: try everything that a configuration names, and say what to fix."""

import argparse
import asyncio
import json
import sys
from collections.abc import AsyncIterator
from dataclasses import asdict, replace
from pathlib import Path

from groundwatch.checks.hub import check_hub
from groundwatch.checks.result import CheckResult
from groundwatch.checks.station import check_station
from groundwatch.config.root import Config, load_config
from groundwatch.core.errors import InputError
from groundwatch.core.redaction import Redactor

SOMETHING_TO_FIX = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", type=Path, metavar="CONFIG.toml", help="a station's or a hub's configuration")
    add("--no-mail", action="store_true", help="send no test mail, and no test message to the webhook")
    add("--wait", type=float, default=15, metavar="S", help="how long to wait for each part (default: 15)")
    add("--json", action="store_true", help="print JSON")
    parser.epilog = f"The exit code is {SOMETHING_TO_FIX} if there is something to fix."


async def _findings(config: Config, arguments: argparse.Namespace) -> AsyncIterator[CheckResult]:
    if config.station:
        async for finding in check_station(config, config.station, arguments.wait):
            yield finding
    if config.channels:
        async for finding in check_hub(config, arguments.wait, send_mail=not arguments.no_mail):
            yield finding
    elif not config.station or config.model_fields_set & {"hub", "http", "mail", "influxdb"}:
        yield CheckResult("fix", "channels", "a hub needs a [[channels]] table for each sensor")


async def _check(config: Config, arguments: argparse.Namespace) -> list[CheckResult]:
    redact, findings = Redactor(config.secrets()), []
    async for found in _findings(config, arguments):
        findings.append(finding := replace(found, sentence=redact(found.sentence)))
        if not arguments.json:
            label = "FIX" if finding.outcome == "fix" else finding.outcome
            print(f"{label:4}  {finding.subject}: {finding.sentence}", flush=True)
    return findings


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.wait <= 600:
        raise InputError(f"--wait must be above 0 and at most 600 s, not {arguments.wait:g}")
    config = load_config(arguments.config)
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        findings = runner.run(_check(config, arguments))
    to_fix = sum(finding.outcome == "fix" for finding in findings)
    if arguments.json:
        print(json.dumps({"ok": not to_fix, "findings": [asdict(finding) for finding in findings]}))
    else:
        notes = sum(finding.outcome == "note" for finding in findings)
        print(f"{to_fix or 'Nothing'} to fix, and {notes} note(s) to read.", file=sys.stderr)
    return SOMETHING_TO_FIX if to_fix else 0
