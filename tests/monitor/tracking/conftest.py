"""Half an hour of a small campus, and a hub's pipeline to run it through in different ways."""

import shutil
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import dataclass

import pytest

from benchmarks.scorecard.line import Record, monitored_campus
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.simulators.railway import UW_RAILWAY
from groundwatch.simulators.traffic import Traffic
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.waveforms.archive import Archive

S = 10**9
NAMES = ("wilcox", "mechanical-engineering", "chemistry", "sentinel-south", "sentinel-north")
TRAFFIC = Traffic(
    railway=UW_RAILWAY,
    speeds_mph=(30, 45),
    most_lateness_s=30,
    train_sigma_db=1,
    flats_between_s=(1400, 1550),
)
END_S = 2000


@dataclass
class Hub:
    monitored: object
    record: Record
    archive: Archive
    pipeline: Pipeline = None

    def restart(self, now_s=0):
        self.pipeline = Pipeline(self.monitored, self.record.database, self.archive, influx=False, mail=True)
        self.pipeline.catch_up(now_s)

    def take(self, blocks, now_s=0):
        self.pipeline.take(self.archive.append(blocks), now_s)

    def copy_to(self, path):
        folder = DataFolder(path)
        shutil.copytree(self.archive.folder, folder.waveforms_path)
        with (
            self.record.database.reading() as connection,
            closing(sqlite3.connect(folder.database_path)) as copy,
        ):
            connection.backup(copy)

    def events(self):
        return {event.id: event for name in NAMES for event in self.record.events(name)}


@dataclass
class Line:
    campus: object
    monitored: object
    steps: list
    """Each holds 16 s of every channel."""

    @contextmanager
    def hub(self, path):
        folder = DataFolder(path)
        with (
            closing(Database(folder.database_path)) as database,
            closing(Archive(folder.waveforms_path)) as archive,
        ):
            hub = Hub(self.monitored, Record(database, []), archive)
            hub.restart()
            yield hub


@pytest.fixture(scope="session")
def line():
    campus = campus_of(NAMES, uw_site(), seed=3, traffic=TRAFFIC, sample_rate_hz=500)
    steps = [list(campus.blocks(start_s * S, (start_s + 16) * S)) for start_s in range(0, END_S, 16)]
    return Line(campus, monitored_campus(campus, uw_site(), NAMES), steps)


@pytest.fixture(scope="session")
def undisturbed(line, tmp_path_factory):
    with line.hub(tmp_path_factory.mktemp("undisturbed")) as hub:
        for blocks in line.steps:
            hub.take(blocks)
        hub.archive.fold()
        yield hub
