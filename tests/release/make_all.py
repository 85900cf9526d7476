"""Runs inside the release's tree, where make_fixtures.py starts it. It refuses any other code."""

import hashlib
import sys
import tempfile
from pathlib import Path

import groundwatch

_PACKAGES = ("acquisition", "alerts", "analysis", "api", "groundwatch", "predict", "simulators", "storage")
_SOURCE_SHA256 = "9372f3f53661fb2948023cfe90093fd629e6e8c52af9054d75ddfbfa349600e2"


def main(out):
    root = Path(groundwatch.__file__).parents[1]
    source = b"".join(path.read_bytes() for name in _PACKAGES for path in sorted((root / name).rglob("*.py")))
    if hashlib.sha256(source).hexdigest() != _SOURCE_SHA256:
        sys.exit(f"{root} is not release 9a5b054: run make_fixtures.py, which takes it from git")

    from tests.release import make_configuration, make_hub, make_interfaces, make_readings, make_station

    out.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        make_hub.write(Path(scratch, "hub"), out)
        make_station.write(Path(scratch, "station"), out)
        make_configuration.write(Path(scratch, "configuration"), out)
        make_readings.write(Path(scratch, "readings"), out)
        make_interfaces.write(Path(scratch, "interfaces"), out)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
