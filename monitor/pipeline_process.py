"""Runs the pipeline in a process of its own, so that a hub with many channels uses a second core.

The hub's process keeps the link, the archive and the pages, and sends the blocks on. The other process writes
results straight into the record, and sends back its progress and faults.
"""

import importlib
import threading
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.analysis.events import Glitch
from groundwatch.core.garbage import collect_less_often
from groundwatch.core.worker_process import Tell, WorkerProcess
from groundwatch.monitor.health.status import Report
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.storage.damage import ENCOUNTERS
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.waveforms.archive import Archive

_PlainBlock = tuple[str, int, float, str, bytes]
"""A block's channel, start, rate, type of sample and samples. These pickle five times as fast as it does."""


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
        self._analysed_ns: dict[str, int] = {}
        self._forgets = threading.Event()
        self._worker = WorkerProcess(
            "analysis",
            partial(_Job, monitored, folder, influx, mail),
            {
                "progress": self._analysed_ns.update,
                "glitches": hear_glitches,
                "report": report,
                "damage": ENCOUNTERS.note,
            },
        )

    def catch_up(self, now_s: float) -> None:
        self._worker(None, now_s, False)

    def take(self, blocks: Sequence[Block], now_s: float) -> None:
        if forgets := self._forgets.is_set():
            self._forgets.clear()
        plain = [
            (each.channel, each.start_ns, each.sample_rate_hz, each.samples.dtype.str, each.samples.tobytes())
            for each in blocks
        ]
        self._worker(plain, now_s, forgets)

    def analysed_until_ns(self, channel: str) -> int | None:
        return self._analysed_ns.get(channel)

    def forget(self) -> None:
        self._forgets.set()

    def close(self) -> None:
        """A transaction that this cuts short is rolled back, and the next pipeline does its work again."""
        self._worker.close()


class _Job:
    """The pipeline, in the other process."""

    def __init__(
        self, monitored: Monitored, folder: DataFolder, influx: bool, mail: bool, tell: Tell
    ) -> None:
        self._archive, self._tell = Archive(folder.waveforms_path), tell
        self._pipeline = Pipeline(
            monitored,
            Database(folder.database_path),
            self._archive,
            influx=influx,
            mail=mail,
            hear_glitches=partial(tell, "glitches"),
            report=partial(tell, "report"),
            hear_progress=partial(tell, "progress"),
        )
        # The first train would otherwise wait for these.
        for module in ("scipy.optimize", "scipy.signal"):
            importlib.import_module(module)
        collect_less_often()

    def __call__(self, plain: list[_PlainBlock] | None, now_s: float, forgets: bool) -> None:
        damages = ENCOUNTERS.count
        if forgets:
            self._pipeline.forget()
        try:
            if plain is None:
                self._pipeline.catch_up(now_s)
            else:
                blocks = [
                    Block(name, at_ns, rate, np.frombuffer(raw, kind))
                    for name, at_ns, rate, kind, raw in plain
                ]
                self._pipeline.take(blocks, now_s)
        finally:
            self._archive.unload()
            if ENCOUNTERS.count > damages:
                self._tell("damage", ENCOUNTERS.latest)
