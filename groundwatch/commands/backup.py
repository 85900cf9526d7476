"""`groundwatch backup`: copy a hub's data folder, check a copy, or restore one."""

import argparse
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from groundwatch.config.root import load_config
from groundwatch.storage.backup import Waveforms, make_backup, restore_backup, verify_backup
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.retention import Retention


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "hub",
        type=Path,
        metavar="CONFIG.toml|DATA_DIR",
        help="the hub's configuration or, where its secrets are out of reach, its data folder",
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the backup; new or empty, to make one")
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--waveforms",
        choices=get_args(Waveforms),
        help="which waveforms to copy beside the record (default: all)",
    )
    action.add_argument("--verify", action="store_true", help="check FOLDER's checksums, and read its record")
    action.add_argument(
        "--restore", action="store_true", help="copy FOLDER into the empty data folder of a stopped hub"
    )


def run(arguments: argparse.Namespace) -> int:
    backup = arguments.folder
    if arguments.hub.is_file() or arguments.hub.suffix == ".toml":
        config = load_config(arguments.hub)
        data, retention = DataFolder(config.hub.data_dir), config.retention.settings()
    else:
        data, retention = DataFolder(arguments.hub), Retention()
    if arguments.verify:
        manifest, outcome = verify_backup(backup), f"{backup} is intact"
    elif arguments.restore:
        manifest, outcome = restore_backup(backup, data), f"Restored {backup} to {data.path}"
    else:
        manifest = make_backup(data, backup, arguments.waveforms or "all", retention, datetime.now(UTC))
        outcome = f"Backed up {data.path} to {backup}"
    print(
        f"{outcome}: the record of {manifest.created:%Y-%m-%d %H:%M:%S %Z}, waveforms: {manifest.waveforms}, "
        f"{len(manifest.sha256)} file(s), {manifest.size_bytes / 1e6:,.1f} MB"
    )
    return 0
