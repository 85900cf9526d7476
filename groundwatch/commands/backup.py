"""`groundwatch backup`: copy a hub's data folder, check a copy, or restore one."""

import argparse
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from groundwatch.config.root import load_config
from storage.backup import Waveforms, make_backup, restore_backup, verify_backup
from storage.data_folder import DataFolder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG.toml", help="the hub's configuration")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the backup; new or empty, to make one")
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--waveforms",
        choices=get_args(Waveforms),
        help="which waveforms to copy beside the record (default: all)",
    )
    action.add_argument("--verify", action="store_true", help="check FOLDER against its checksums")
    action.add_argument(
        "--restore", action="store_true", help="copy FOLDER into the empty data folder of a stopped hub"
    )


def run(arguments: argparse.Namespace) -> int:
    config, backup = load_config(arguments.config), arguments.folder
    data = DataFolder(config.hub.data_dir)
    if arguments.verify:
        manifest, outcome = verify_backup(backup), f"{backup} is intact"
    elif arguments.restore:
        manifest, outcome = restore_backup(backup, data), f"Restored {backup} to {data.path}"
    else:
        waveforms, retention = arguments.waveforms or "all", config.retention.settings()
        manifest = make_backup(data, backup, waveforms, retention, datetime.now(UTC))
        outcome = f"Backed up {data.path} to {backup}"
    created = manifest.created.astimezone(config.timezone)
    print(
        f"{outcome}: the record of {created:%Y-%m-%d %H:%M:%S %Z}, waveforms: {manifest.waveforms}, "
        f"{len(manifest.sha256)} file(s), {manifest.size_bytes / 1e6:,.1f} MB"
    )
    return 0
