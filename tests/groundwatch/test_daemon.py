import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

PROGRAM = """
import asyncio, signal, sys, threading
from groundwatch.daemon.running import endless, run_daemon, run_together

async def idles():
    await asyncio.Event().wait()

async def hangs():
    await asyncio.to_thread(threading.Event().wait)

async def leaves_a_request_running():
    threading.Thread(target=threading.Event().wait).start()
    signal.raise_signal(signal.SIGTERM)
    await idles()

async def returns():
    pass

async def is_cancelled():
    raise asyncio.CancelledError

async def fails():
    await asyncio.sleep(0)
    raise OSError("login " + "open/" + "sesame refused")

workers = [endless(globals()[name]()) for name in sys.argv[1:]]
sys.exit(run_daemon(run_together(*workers), ["open/sesame"], longest_stop_s=2))
"""


@pytest.mark.parametrize(
    ("workers", "logged"),
    [
        (["idles", "fails"], "OSError: login [secret] refused"),
        (["idles", "returns"], "returns has stopped"),
        (["idles", "is_cancelled"], "is_cancelled has stopped"),
        (["hangs", "fails"], "OSError: login [secret] refused"),
        (["leaves_a_request_running"], "A worker doesn't stop"),
    ],
)
def test_a_dead_worker_ends_the_process_and_the_log_holds_no_secret(workers, logged):
    ended = subprocess.run(
        [sys.executable, "-c", PROGRAM, *workers], capture_output=True, text=True, timeout=120
    )
    assert ended.returncode == 1
    assert logged in ended.stderr
    assert "open/sesame" not in ended.stderr
