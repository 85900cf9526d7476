import gc
import os
import shutil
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

_MEMORY = Path("/dev/shm")
_LONGEST_FILES = ("test_drill.py", "test_tracking.py")


def pytest_configure():
    """Puts temporary folders in memory, where there is room. No test cuts the power, so none needs a disk."""
    if (
        _MEMORY.is_dir()
        and os.access(_MEMORY, os.W_OK)
        and shutil.disk_usage(_MEMORY).free > 4e9
        and not os.statvfs(_MEMORY).f_flag & os.ST_NOEXEC
    ):
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(_MEMORY))


def pytest_collection_modifyitems(items):
    """Files with slow tests go first, so that the quick ones even out the workers at the end."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.name not in _LONGEST_FILES, item.path not in slow))


def pytest_collection_finish():
    """The garbage collector would go through all the imported modules again and again."""
    gc.freeze()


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
