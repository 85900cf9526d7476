"""Runs the pipeline in a process of its own, so that a hub with many channels uses a second core.

The hub's process keeps the link, the archive and the pages. It sends blocks through a pipe and waits. The
other process writes results straight into the record, and sends back its progress, faults and log.
"""

import gc
import logging
import multiprocessing
import signal
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.events import Glitch
from groundwatch.monitor.health.status import Report
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.storage.damage import ENCOUNTERS
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.waveforms.archive import Archive

WORTH_A_PROCESS = 200
"""Channels. Fewer take a small share of one core, and a process would only add its 200 MB."""
_ALLOCATIONS_PER_COLLECTION = 50_000


class PipelineProcess:
    """Stands in for a `Pipeline`. If the process dies, calls raise OSError, as when the disk fails."""

    def __init__(
        self,
        monitored: Monitored,
        folder: DataFolder,
        *,
        influx: bool,
        mail: bool,
        hear_glitches: Callable[[Sequence[Glitch]], None],
        report: Report,
    ) -> None:
        self._opening: tuple[Any, ...] | None = monitored, folder, influx, mail
        self._analysed_ns: dict[str, int] = {}
        self._forgets = threading.Event()
        self._listeners: dict[str, Callable[..., object]] = {
            "progress": self._analysed_ns.update,
            "glitches": hear_glitches,
            "report": report,
            "log": lambda record: logging.getLogger(record.name).handle(record),
            "damage": ENCOUNTERS.note,
        }
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        with other_end:
            self._process = context.Process(target=_serve, args=(other_end,), name="analysis", daemon=True)
            self._process.start()

    def catch_up(self, now_s: float) -> None:
        self._call(None, now_s)

    def take(self, blocks: Sequence[Block], now_s: float) -> None:
        # Plain tuples and bytes pickle five times as fast as blocks.
        rows = [
            (each.channel, each.start_ns, each.sample_rate_hz, each.samples.dtype.str, each.samples.tobytes())
            for each in blocks
        ]
        self._call(rows, now_s)

    def analysed_until_ns(self, channel: str) -> int | None:
        return self._analysed_ns.get(channel)

    def forget(self) -> None:
        self._forgets.set()

    def close(self) -> None:
        """A transaction that this cuts short is rolled back, and the next pipeline does its work again."""
        self._process.kill()
        self._process.join()

    def _call(self, rows: list[tuple[Any, ...]] | None, now_s: float) -> None:
        if forgets := self._forgets.is_set():
            self._forgets.clear()
        try:
            if self._opening:
                self._pipe.send(self._opening)
                self._opening = None
            self._pipe.send((rows, now_s, forgets))
            while (message := self._pipe.recv())[0] != "done":
                self._listeners[message[0]](*message[1:])
        except (EOFError, ConnectionError):
            raise OSError("the analysis process has ended, perhaps for lack of memory") from None
        if failure := message[1]:
            raise failure


class _LogThrough(QueueHandler):
    def __init__(self, pipe: Connection) -> None:
        logging.Handler.__init__(self)
        self._pipe = pipe

    def enqueue(self, record: logging.LogRecord) -> None:
        self._pipe.send(("log", record))


def _serve(pipe: Connection) -> None:
    """Ends with the hub, even a killed one: the pipe then breaks at the next step's news of progress."""
    # A supervisor or Ctrl-C signals both processes, and it is for the hub to end this one.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[_LogThrough(pipe)])
    with suppress(EOFError, ConnectionError):
        try:
            _answer_calls(pipe, *pipe.recv())
        except Exception as error:
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
            pipe.send(("done", error))


def _answer_calls(
    pipe: Connection, monitored: Monitored, folder: DataFolder, influx: bool, mail: bool
) -> None:
    call, archive = pipe.recv(), Archive(folder.waveforms_path)
    with closing(Database(folder.database_path)) as database:
        pipeline = Pipeline(
            monitored,
            database,
            archive,
            influx=influx,
            mail=mail,
            hear_glitches=lambda glitches: pipe.send(("glitches", glitches)),
            report=lambda *fault: pipe.send(("report", *fault)),
            hear_progress=lambda analysed_ns: pipe.send(("progress", analysed_ns)),
        )
        # A full collection stops the analysis, for longer the more objects it has to go through.
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        while True:
            (rows, now_s, forgets), damages = call, ENCOUNTERS.count
            if forgets:
                pipeline.forget()
            if rows is None:
                pipeline.catch_up(now_s)
            else:
                pipeline.take(
                    [
                        Block(name, at_ns, rate, np.frombuffer(raw, kind))
                        for name, at_ns, rate, kind, raw in rows
                    ],
                    now_s,
                )
            archive.unload()
            if ENCOUNTERS.count > damages:
                pipe.send(("damage", ENCOUNTERS.latest))
            pipe.send(("done", None))
            call = pipe.recv()
