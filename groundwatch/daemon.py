"""Running a daemon: its log, its workers, and how it is stopped."""

import asyncio
import logging
import signal
import sys
from collections.abc import Coroutine
from typing import Any

Work = Coroutine[Any, Any, None]


async def run_together(*workers: Work) -> None:
    """Runs until cancelled. A worker that fails ends the others, for a supervisor to restart."""
    try:
        async with asyncio.TaskGroup() as tasks:
            for worker in workers:
                tasks.create_task(worker)
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None


async def _until_stopped(work: Work) -> None:
    task, loop = asyncio.create_task(work), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()


def run_daemon(work: Work) -> int:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s", stream=sys.stderr)
    logging.getLogger("mail.log").setLevel(logging.WARNING)
    # ZeroMQ needs a selector loop, which isn't the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_until_stopped(work))
    return 0
