"""Running a daemon: its log, its workers, and how it is stopped."""

import asyncio
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from groundwatch.core.errors import InputError
from groundwatch.core.log_limit import Complaints
from groundwatch.core.redaction import RedactingFormatter, Redactor
from groundwatch.daemon.heap import share_one_heap

Work = Coroutine[Any, Any, None]

FAILED = 1
_LONGEST_STOP_S = 60.0
_CANCEL_AGAIN_S = 5.0
_LONGEST_PAUSE_S = 60.0
_log = logging.getLogger(__name__)


class _StopLimit:
    """Ends a process whose orderly stop hangs in some thread. Whatever was acknowledged is on disk."""

    def __init__(self, limit_s: float) -> None:
        self._timer = threading.Timer(limit_s, self._end)
        self._timer.daemon = True
        self._cause: BaseException | None = None

    def start(self, cause: BaseException | None = None) -> None:
        self._cause = self._cause or cause
        if self._timer.ident is None:
            self._timer.start()

    def cancel(self) -> None:
        self._timer.cancel()

    def _end(self) -> None:
        _log.critical("A worker doesn't stop, so the process ends without it", exc_info=self._cause)
        os._exit(FAILED)


_stop_limit: ContextVar[_StopLimit | None] = ContextVar("stop_limit", default=None)


async def run_together(*workers: Work) -> None:
    """Runs the workers until cancelled. If one fails, the others end too, for a supervisor to restart."""

    tasks = [asyncio.create_task(worker) for worker in workers]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        for task in done:
            if not task.cancelled() and (failure := task.exception()):
                if limit := _stop_limit.get():
                    limit.start(failure)
                raise failure
    finally:
        # Before Python 3.12, a cancellation is lost when it meets the end of a library's own time-out.
        while pending := [task for task in tasks if task.cancel()]:
            with suppress(asyncio.CancelledError):
                await asyncio.wait(pending, timeout=_CANCEL_AGAIN_S)


async def endless(worker: Work) -> None:
    """Awaits a worker that should never end, and raises if it does."""
    name = getattr(worker, "__qualname__", "a worker")
    try:
        await worker
    except asyncio.CancelledError:
        task = asyncio.current_task()
        if task is None or task.cancelling():
            raise
    raise RuntimeError(f"{name} has stopped")


async def keep_going(
    job: Callable[[], Work], failed: Callable[[Exception], None], *, fatal: tuple[type[Exception], ...] = ()
) -> None:
    """Runs a job that monitoring can do without, and restarts it after each failure, with a growing pause."""
    pause_s, complaints = 1.0, Complaints()
    while True:
        began_s = time.monotonic()
        try:
            await endless(job())
        except fatal:
            raise
        except Exception as error:
            complaints.log("A background job has failed, and is started again", error)
            failed(error)
        pause_s = 1 if time.monotonic() - began_s > _LONGEST_PAUSE_S else min(2 * pause_s, _LONGEST_PAUSE_S)
        await asyncio.sleep(pause_s)


async def _until_stopped(work: Work, limit: _StopLimit) -> None:
    _stop_limit.set(limit)
    task, loop = asyncio.create_task(work), asyncio.get_running_loop()

    def stop(*_: object) -> None:
        # Here and not in the loop, which may be what hangs.
        limit.start()
        loop.call_soon_threadsafe(task.cancel)

    # A Windows service wrapper stops its program with Ctrl-C or Ctrl-Break.
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    before = [signal.signal(number, stop) for number in numbers]
    try:
        await asyncio.wait([task])
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
    if not task.cancelled():
        task.result()


def run_daemon(work: Work, secrets: Iterable[str] = (), longest_stop_s: float = _LONGEST_STOP_S) -> int:
    """Runs a daemon until it is stopped, and returns the exit code. `secrets` are blanked out in the log."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(RedactingFormatter(Redactor(secrets)))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    logging.getLogger("mail.log").setLevel(logging.WARNING)
    limit = _StopLimit(longest_stop_s)
    share_one_heap()
    try:
        # ZeroMQ needs a selector loop, which isn't the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_until_stopped(work, limit))
    except InputError:
        limit.cancel()
        raise
    except Exception:
        _log.critical("A worker has failed. The process ends, for its supervisor to restart", exc_info=True)
        return FAILED
    # The limit runs on, because Python waits for every thread before it exits, such as a long request's.
    return 0
