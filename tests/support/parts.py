"""What tests of real parts (servers, devices, a browser) share."""

import os
import shutil
import socket
import time
from pathlib import Path

import pytest


def missing(what):
    """Skips the test, except in CI, where every part must be there."""
    if os.environ.get("CI") == "true":
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}")


def program(name, package):
    return shutil.which(name) or missing(f"{name}: sudo apt-get install {package}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, timeout_s=90):
    """Polls until `condition()` is true, and gives its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def share_compiled_loops(site):
    """Spares a fresh install from compiling. numba checks the copies against the source's hash."""
    checkout = Path(__file__).parents[2]
    for cached in (checkout / "analysis").rglob("*.nb[ic]"):
        (copy := site / "groundwatch" / cached.relative_to(checkout)).parent.mkdir(exist_ok=True)
        shutil.copy(cached, copy)
