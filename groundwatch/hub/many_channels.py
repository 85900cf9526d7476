"""What a hub does differently when it has hundreds of channels: it hands work to other processes."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from groundwatch.core.garbage import collect_less_often
from groundwatch.core.worker_process import WorkerProcess
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.pipeline_process import PipelineProcess
from groundwatch.monitor.sample_flow import Analysis
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.day_file import tail_writer

MANY_CHANNELS = 200
"""Fewer take a small share of one core, and further processes would only add their memory."""
_JOURNAL_BYTES_PER_CHANNEL = 75_000
"""About 15 s at 1000 Hz. Each fold writes to every channel's file, so folds must be rare."""


@contextmanager
def hub_archive(folder: Path, channels: int) -> Iterator[Archive]:
    """With many channels, another process writes the day files.

    A thread would fall behind: it gives up the interpreter's lock for each record, and has to get it back.
    """
    with closing(WorkerProcess("archive", tail_writer)) as writer:
        many = channels >= MANY_CHANNELS
        archive = Archive(folder, channels * _JOURNAL_BYTES_PER_CHANNEL, writer) if many else Archive(folder)
        with closing(archive):
            yield archive


def pipeline_maker(
    monitored: Monitored, folder: DataFolder, database: Database, archive: Archive
) -> Callable[..., Analysis]:
    """With many channels, the analysis runs in another process. It takes `Pipeline`'s keywords."""
    if len(monitored.setups) >= MANY_CHANNELS:
        return partial(PipelineProcess, monitored, folder)
    return partial(Pipeline, monitored, database, archive)


def tune_for(channels: int) -> None:
    """Call it once the hub has started."""
    if channels >= MANY_CHANNELS:
        collect_less_often()
