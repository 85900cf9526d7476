import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from groundwatch.cli import main
from tests.support.parts import missing
from tests.support.records import empty_record, fill

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("GROUNDWATCH_RECORDINGS")
    if not folder or not Path(folder).is_dir():
        missing("the real recordings: set GROUNDWATCH_RECORDINGS to their folder")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process and gives (exit code, stdout, stderr)."""

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        sys.stdout.flush()
        return (code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def filled_hub(tmp_path_factory):
    """Shared by all tests, so only for reading."""
    with empty_record(tmp_path_factory.mktemp("filled")) as hub:
        fill(hub)
        yield hub


@pytest.fixture
def hub(tmp_path):
    with empty_record(tmp_path) as context:
        yield context
