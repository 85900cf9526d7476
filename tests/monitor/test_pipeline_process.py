"""What a hub with many channels does differently gives the same record."""

import multiprocessing
from contextlib import ExitStack, closing

import numpy as np
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.monitor import pipeline
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.pipeline_process import PipelineProcess
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import levels_end_ns, read_levels
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.waveforms.archive import Archive

S = 10**9
A, B = CHANNELS = "wilcox.z", "mechanical-engineering.z"
CAMPUS = campus_of(["wilcox", "mechanical-engineering"], uw_site(), seed=1, sample_rate_hz=250)
MONITORED = Monitored(
    uw_site(), tuple(channel_setup(each, CAMPUS.sensor(each), each.removesuffix(".z")) for each in CHANNELS)
)


class Hub:
    def __init__(self, path, held):
        self.folder, self.glitches, self.reports, self._held = DataFolder(path), [], [], held
        self.database = held.enter_context(closing(Database(self.folder.database_path)))
        self.archive = held.enter_context(closing(Archive(self.folder.waveforms_path)))

    def start(self, *, apart, monitored=MONITORED):
        options = {"hear_glitches": self.glitches.extend, "report": lambda *fault: self.reports.append(fault)}
        make, where = (PipelineProcess, [self.folder]) if apart else (Pipeline, [self.database, self.archive])
        self.pipeline = make(monitored, *where, influx=False, mail=False, **options)
        self._held.callback(self.pipeline.close)
        self.pipeline.catch_up(0)
        return self

    def take(self, blocks):
        self.pipeline.take(self.archive.append(blocks), 0)

    def read(self, reader, channel):
        with self.database.reading() as connection:
            return list(reader(connection, channel, 0, 2**62))

    def levels_vdb(self, channel):
        return np.concatenate([each.level_vdb for each in self.read(read_levels, channel)])


@pytest.fixture
def hubs(tmp_path):
    with ExitStack() as held:
        yield [Hub(tmp_path / name, held) for name in "ab"]


@pytest.mark.slow
def test_a_process_of_its_own_stores_and_tells_the_same_even_after_it_was_killed(hubs, caplog):
    first, last = list(CAMPUS.blocks(0, 60 * S)), list(CAMPUS.blocks(60 * S, 260 * S))
    next(each for each in last if each.channel == A).samples[100] = 5.0
    for block in (each for each in last if each.channel == B):
        block.samples[::100] = np.nan
    others = set(multiprocessing.active_children())
    together, apart = hubs[0].start(apart=False), hubs[1].start(apart=True)
    for hub in hubs:
        hub.take(first)
    (process,) = set(multiprocessing.active_children()) - others
    process.kill()
    with pytest.raises(OSError, match="the analysis process has ended"):
        apart.take([])
    apart.start(apart=True)
    for hub in hubs:
        hub.take([*last, Block("stranger", 0, 250.0, np.ones(10))])

    for channel in CHANNELS:
        np.testing.assert_array_equal(apart.levels_vdb(channel), together.levels_vdb(channel))
        assert apart.read(channel_events, channel) == together.read(channel_events, channel)
    assert apart.read(channel_events, A)
    assert apart.pipeline.analysed_until_ns(A) == 260 * S
    assert [each.kind for each in apart.glitches] == ["spike"]
    assert {fault[:2] for fault in apart.reports} == {("unmeasured", B)}
    assert caplog.text.count("stranger has no [[channels]] table") == 2


def test_when_storing_takes_too_long_a_channel_waits_for_its_turn(hubs, monkeypatch):
    blocks = list(CAMPUS.blocks(0, 70 * S))
    unplaced = Monitored(
        uw_site(), tuple(channel_setup(each, CAMPUS.sensor(each), None) for each in CHANNELS)
    )
    idle, busy = (hub.start(apart=False, monitored=unplaced) for hub in hubs)
    idle.take(blocks)
    monkeypatch.setattr(pipeline, "_CHANNELS_AT_ONCE", 1)
    monkeypatch.setattr(pipeline, "_STORING_S", -1)
    samples = {
        name: np.concatenate([each.samples for each in blocks if each.channel == name]) for name in CHANNELS
    }
    apart_s = []
    for second in range(70):
        busy.take([Block(name, second * S, 250.0, samples[name][250 * second :][:250]) for name in CHANNELS])
        with busy.database.reading() as connection:
            apart_s.append(
                abs((levels_end_ns(connection, A) or 0) - (levels_end_ns(connection, B) or 0)) // S
            )
    assert set(apart_s[20:]) == {1}
    for channel in CHANNELS:
        stored_vdb = busy.levels_vdb(channel)
        assert len(stored_vdb) > 50
        np.testing.assert_array_equal(stored_vdb, idle.levels_vdb(channel)[: len(stored_vdb)])
