"""`groundwatch evidence`: write one event's evidence, as a PDF or a bundle."""

import argparse
import time
from pathlib import Path

from groundwatch.commands.record_access import open_record
from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError
from groundwatch.reports.evidence.order import evidence_order
from groundwatch.reports.evidence.report import make_evidence
from groundwatch.storage.data_folder import DataFolder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="the hub's")
    parser.add_argument("event", metavar="EVENT", help="its id, which ends the address of its page")
    parser.add_argument("output", type=Path, metavar="FILE", help="a .zip for the bundle, or a .pdf")


def run(arguments: argparse.Namespace) -> int:
    if (suffix := arguments.output.suffix.lower()) not in (".zip", ".pdf"):
        raise InputError(f"{arguments.output}: end the name with .zip or .pdf")
    config = load_config(arguments.config)
    with open_record(config) as database:
        order = evidence_order(
            database,
            DataFolder(config.hub.data_dir).waveforms_path,
            config.monitored(),
            arguments.event,
            config.timezone,
            time.time_ns(),
            config.reports.paper,
            config.display(),
            bundle=suffix == ".zip",
        )
    arguments.output.write_bytes(make_evidence(order))
    print(f"Wrote {arguments.output}")
    return 0
