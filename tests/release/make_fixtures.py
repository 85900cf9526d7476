"""Has release 9a5b054 write the fixtures: `python tests/release/make_fixtures.py NEW_FOLDER`.

The release is taken from git and run in a child process, so the checkout's own code plays no part.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

RELEASE = "9a5b054"
HERE = Path(__file__).resolve().parent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    folder = parser.parse_args().folder.resolve()
    if folder.exists():
        parser.error(f"{folder} exists, and fixtures are never overwritten")
    source = subprocess.run(
        ["git", "archive", RELEASE], cwd=HERE.parents[1], check=True, stdout=subprocess.PIPE
    ).stdout
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(source)) as archive:
        archive.extractall(release, filter="data")
        shutil.copytree(HERE, Path(release, "tests/release"), ignore=shutil.ignore_patterns("v1"))
        shutil.copytree(HERE.with_name("support"), Path(release, "tests/support"))
        command = [sys.executable, "-m", "tests.release.make_all", folder]
        return subprocess.run(command, cwd=release, env=os.environ | {"PYTHONPATH": release}).returncode


if __name__ == "__main__":
    sys.exit(main())
