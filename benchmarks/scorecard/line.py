"""A simulated campus through the hub's own pipeline."""

from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from groundwatch.analysis.channel_setup import Place
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.simulators.campus import SENTINEL_DISTANCE_FT, SENTINELS_FT, channel_id
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import channel_events, get_event
from groundwatch.storage.results.runs import approaches_after, find_runs
from groundwatch.storage.waveforms.archive import Archive

S = 10**9
RATE_HZ = 500
"""Enough for the 160 Hz band, and half the work of 1000 Hz."""


def monitored_campus(campus, site, names):
    def setup(name):
        channel = channel_id(name)
        if name in SENTINELS_FT:
            place = Place(SENTINELS_FT[name], SENTINEL_DISTANCE_FT)
            return channel_setup(channel, campus.sensor(channel), None, place=place, sentinel=True)
        return channel_setup(channel, campus.sensor(channel), name, site=site)

    return Monitored(site, tuple(map(setup, names)))


@dataclass
class Record:
    database: Database
    announced: list
    """Each approach, with the sample time at which it was announced."""
    mailed: dict = field(default_factory=dict)
    """By event, the sample time at which it was first handed to the mailer, and the event as it was then."""

    def take_news(self, now_ns):
        with self.database.transaction() as connection:
            news = approaches_after(connection, len(self.announced))
            self.announced += [(now_ns, approach) for _, approach in news]
            for (event_id,) in connection.execute("SELECT event_id FROM mail_arrivals").fetchall():
                self.mailed.setdefault(event_id, (now_ns, get_event(connection, event_id)))
            connection.execute("DELETE FROM mail_arrivals")

    def events(self, name, **options):
        with self.database.reading() as connection:
            return list(channel_events(connection, channel_id(name), **options))

    def runs(self):
        with self.database.reading() as connection:
            return {run.id: run for run in find_runs(connection, limit=10**9)[0]}


@contextmanager
def monitoring(campus, monitored, duration_s, step_s=32, late=None):
    """`late` is a channel, and the period in seconds in which its station can't reach the hub."""
    with (
        TemporaryDirectory() as folder,
        closing(Database(Path(folder) / "record.sqlite")) as database,
        closing(Archive(Path(folder) / "waveforms")) as archive,
    ):
        pipeline = Pipeline(monitored, database, archive, influx=False, mail=True)
        record, held = Record(database, []), []
        for start_s in range(0, duration_s, step_s):
            blocks, held = held + list(campus.blocks(start_s * S, (start_s + step_s) * S)), []
            if late and late[1] <= start_s < late[2]:
                held = [each for each in blocks if each.channel == late[0]]
                blocks = [each for each in blocks if each.channel != late[0]]
            pipeline.take(blocks, 0)
            record.take_news((start_s + step_s) * S)
        yield record
