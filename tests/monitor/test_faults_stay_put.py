"""Bad samples, failing code and late samples, through the hub's pipeline."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import obspy
import pytest

from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.events import Gap
from groundwatch.monitor.late_samples import LateSamples
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.reprocessing import Reprocessor
from groundwatch.monitor.tracking.search import TrainSearch
from groundwatch.monitor.wrong_times import Store
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import read_gaps, read_levels
from groundwatch.storage.mail.intake import arrivals
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.waveforms.archive import Archive

S = 10**9
A, B = "wilcox.z", "mechanical-engineering.z"
CAMPUS = campus_of(["wilcox", "mechanical-engineering"], uw_site(), seed=1, sample_rate_hz=250)
SETUPS = tuple(channel_setup(each, CAMPUS.sensor(each), each.removesuffix(".z")) for each in (A, B))


class Hub:
    def __init__(self, store):
        self.store, self.reports = store, []
        self.restart()

    def restart(self, setups=SETUPS):
        self.monitored, store = Monitored(uw_site(), setups), self.store
        self.pipeline = Pipeline(
            self.monitored, store.database, store.archive, influx=False, mail=True, report=self.report
        )
        self.pipeline.catch_up(0)

    def report(self, *cause):
        self.reports.append(cause)

    def run(self, first_s, end_s, spoil=lambda samples, second: None):
        """`spoil` may change the first channel's samples, which start at that second."""
        for second in range(first_s, end_s, 20):
            blocks = list(CAMPUS.blocks(second * S, (second + 20) * S))
            for block in (each for each in blocks if each.channel == A):
                spoil(block.samples, block.start_ns / S)
            self.pipeline.take(self.store.archive.append(blocks), 0)

    def read(self, reader, channel):
        with self.store.database.reading() as connection:
            return list(reader(connection, channel, 0, 2**62))

    def measured_s(self, channel):
        series = self.read(read_levels, channel)
        return {second for each in series for second in range(each.start_ns // S, each.end_ns // S)}


@pytest.fixture
def hub(tmp_path):
    folder = DataFolder(tmp_path)
    with (
        closing(Database(folder.database_path)) as database,
        closing(Archive(folder.waveforms_path)) as archive,
    ):
        yield Hub(Store(folder, database, archive, influx=False, mail=True))


def at_60_s(value):
    def spoil(samples, second):
        if second == 60:
            samples[0] = value

    return spoil


@pytest.mark.slow
@pytest.mark.parametrize("value", [3.7e33, -2e6, np.inf])
def test_an_absurd_sample_is_a_gap(hub, value):
    hub.run(0, 120, at_60_s(value))
    assert hub.read(read_gaps, A) == [Gap(A, 60 * S, 60 * S + S // 250)]
    assert hub.measured_s(A) >= {50, 100}
    assert hub.reports == []


def test_the_largest_sample_that_is_not_absurd_fails_nothing(hub):
    hub.run(0, 200, at_60_s(1e6))
    assert hub.reports == []


def test_a_nan_every_few_seconds_is_reported(hub):
    hub.run(0, 140, lambda samples, _: samples[::1000].fill(np.nan))
    assert {cause[:2] for cause in hub.reports} == {("unmeasured", A)}


@pytest.mark.slow
def test_a_failing_analysis_skips_its_stretch_says_so_once_and_spares_the_other_channel(hub, monkeypatch):
    feed = Analyzer.feed
    monkeypatch.setattr(
        Analyzer, "feed", lambda self, at, samples: 1 / 0 if samples[0] == 0.5 else feed(self, at, samples)
    )
    hub.run(0, 140, at_60_s(0.5))
    hub.restart()
    hub.run(140, 180)
    ((kind, channel, sentence),) = hub.reports
    assert (kind, channel) == ("skipped", A)
    assert "from 1970-01-01 00:01:00 to" in sentence
    assert "ZeroDivisionError" in sentence
    assert hub.measured_s(A) >= {50, *range(100, 170)}
    assert hub.measured_s(B) >= set(range(10, 170))


def exceedances(hub):
    return [
        each for each in hub.read(channel_events, A) if each.kind == "train" and each.verdict == "exceeds"
    ]


def mailed(hub):
    with hub.store.database.reading() as connection:
        return set(arrivals(connection, 1000))


def test_while_tracking_fails_each_channel_is_still_judged_and_mailed(hub, monkeypatch):
    monkeypatch.setattr(TrainSearch, "trains", lambda *_: 1 / 0)
    hub.run(0, 600)
    assert {cause[:2] for cause in hub.reports} == {("tracking", "hub")}
    assert hub.measured_s(A) >= set(range(10, 590))
    assert mailed(hub) & {each.id for each in exceedances(hub)}


@pytest.mark.slow
def test_late_samples_are_analysed_and_mailed_also_after_a_restart(hub):
    hub.run(0, 100)
    hub.run(500, 600)
    LateSamples(hub.monitored, hub.store, hub.report).store(list(CAMPUS.blocks(90 * S, 510 * S)))
    late = LateSamples(hub.monitored, hub.store, hub.report)
    assert late.due() == []
    hub.run(600, 1200)
    for period in late.due():
        late.analyse(period)
    assert late.due() == []
    assert hub.measured_s(A) >= set(range(10, 1190))
    assert hub.read(read_gaps, A) == []
    passed = CAMPUS.passages("wilcox", 110 * S, 490 * S)
    found = [each for each in exceedances(hub) if 110 * S < each.centre_ns < 490 * S]
    assert len(found) == len(passed) > 0
    assert mailed(hub) >= {each.id for each in found}
    assert hub.reports == []


def clashing_block(hub):
    hub.run(0, 20)
    block = next(each for each in CAMPUS.blocks(10 * S, 11 * S) if each.channel == A)
    return replace(block, samples=block.samples + 1)


def test_samples_that_clash_with_stored_ones_are_kept_aside_and_reported(hub):
    other = clashing_block(hub)
    LateSamples(hub.monitored, hub.store, hub.report).store([other])
    ((kind, channel, sentence),) = hub.reports
    assert (kind, channel) == ("set_aside", A)
    (path,) = (hub.store.folder.aside_path / "clashing").iterdir()
    assert str(path.parent) in sentence
    np.testing.assert_array_equal(obspy.read(path)[0].data, other.samples)


def test_clashing_samples_that_cannot_be_kept_are_refused_and_so_stay_in_the_spool(hub):
    other = clashing_block(hub)
    hub.store.folder.aside_path.touch()
    with pytest.raises(OSError, match="aside"):
        LateSamples(hub.monitored, hub.store, hub.report).store([other])


def test_reprocessing_judges_a_channel_where_it_stood(hub):
    hub.restart(SETUPS[:1])
    hub.run(0, 800)
    before = replace(SETUPS[0], stay_ns=(0, 800 * S))
    now = replace(channel_setup(A, before.sensor, "chemistry"), stay_ns=(800 * S, 2**62))
    reprocessor = Reprocessor(
        Monitored(uw_site(), (now,), past=(before,)), hub.store.database, hub.store.archive, False
    )
    reprocessor.run([now], 0, 900 * S, 0, "Again.", lambda _: None)
    assert reprocessor.outcome.seconds[A] > 400
    assert {each.building for each in hub.read(channel_events, A)} == {"wilcox"}
