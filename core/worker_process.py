"""A second process that does one job for a daemon, so that the job has an interpreter to itself."""

import logging
import multiprocessing
import signal
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

Tell = Callable[..., None]
"""In the worker: calls the daemon's listener of this name, with the further arguments."""


class WorkerProcess:
    """Calling it runs the job in the other process, and waits. For one thread at a time, but for `close`.

    The process starts at the first call, and makes its job with `make_job(tell)`. That, the calls' arguments
    and their exceptions must pickle. A process that has died raises OSError, and the next call starts
    another. It never outlives the daemon for longer than it takes to finish a call, or to `tell` something.
    """

    def __init__(
        self,
        name: str,
        make_job: Callable[[Tell], Callable[..., None]],
        listeners: Mapping[str, Callable[..., object]] | None = None,
    ) -> None:
        self._name, self._make_job = name, make_job
        self._listeners = {**(listeners or {}), "log": lambda each: logging.getLogger(each.name).handle(each)}
        self._running: tuple[BaseProcess, Connection] | None = None
        self._closed = False

    def __call__(self, *arguments: object) -> None:
        try:
            pipe = self._running[1] if self._running else self._start()
            pipe.send(arguments)
            while (message := pipe.recv())[0] != "done":
                self._listeners[message[0]](*message[1:])
        except (EOFError, ConnectionError):
            self._end()
            raise OSError(f"the {self._name} process has ended, perhaps for lack of memory") from None
        except BaseException:
            # The rest of its answer would be taken for that of the next call.
            self._end()
            raise
        if failure := message[1]:
            raise failure

    def close(self) -> None:
        """Kills the process, so its job must be safe to cut short."""
        self._closed = True
        self._end()

    def _start(self) -> Connection:
        context = multiprocessing.get_context("spawn")
        pipe, other_end = context.Pipe()
        with other_end:
            process = context.Process(target=_serve, args=(other_end,), name=self._name, daemon=True)
            process.start()
        self._running = process, pipe
        if self._closed:
            raise EOFError
        pipe.send(self._make_job)
        return pipe

    def _end(self) -> None:
        running, self._running = self._running, None
        if running:
            running[0].kill()
            running[0].join()


class _LogThrough(QueueHandler):
    def __init__(self, tell: Tell) -> None:
        logging.Handler.__init__(self)
        self._tell = tell

    def enqueue(self, record: logging.LogRecord) -> None:
        self._tell("log", record)


def _serve(pipe: Connection) -> None:
    def tell(*message: Any) -> None:
        pipe.send(message)

    # A supervisor or Ctrl-C signals both processes, and it is for the daemon to end this one.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[_LogThrough(tell)])
    with suppress(EOFError, ConnectionError):
        make_job, job = pipe.recv(), None
        while True:
            arguments = pipe.recv()
            try:
                job = job or make_job(tell)
                job(*arguments)
            except Exception as error:
                error.add_note("".join(traceback.format_tb(error.__traceback__)))
                tell("done", error)
            else:
                tell("done", None)
