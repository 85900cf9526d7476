"""A level over its limit, from samples to the record, the mail and the routes."""

from dataclasses import replace

import numpy as np
import pytest

from groundwatch import Sensor, channel_setup
from groundwatch.acquisition.block import Block
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.reprocessing import Reprocessor
from groundwatch.predict.site import uw_site
from groundwatch.storage.results.events import add_events, channel_events
from tests.analysis.signals import noise, tone, with_burst
from tests.support.made_events import SECOND_NS as S
from tests.support.mail_office import open_office, text_of
from tests.support.records import empty_record, serving

RATE_HZ = 100
START_NS = 1_780_000_000 * S
LOUD_VDB = 48 + 20 * np.log10(4.8)
"""4.8 times VC-D."""


def setup_of(criterion="vc-d", sensitivity=1.0):
    return channel_setup(
        "wilcox.z", Sensor("velocity", sensitivity), "wilcox", [criterion], range_hz=(2, 31.5)
    )


def humming(length_s, start_s, hum_s):
    return with_burst(noise(length_s, rate_hz=RATE_HZ), start_s, tone(20, LOUD_VDB, hum_s, RATE_HZ), RATE_HZ)


class Hub:
    def __init__(self, record, office, samples, setup):
        self.database, self.archive, self.office, self.samples = (
            office.database,
            record.archive,
            office,
            samples,
        )
        self.record = replace(record, database=self.database, setups=(setup,), clock_ns=lambda: office.now_ns)
        self.record = replace(self.record, history=type(record.history)(self.database, None))
        self.fed_s, self.glitches = 0, []
        self.restart(setup)

    def restart(self, *setups):
        monitored = Monitored(uw_site(), setups)
        self.pipeline = Pipeline(
            monitored,
            self.database,
            self.archive,
            influx=False,
            mail=True,
            hear_glitches=self.glitches.extend,
        )
        self.pipeline.catch_up(0)

    async def run_until(self, end_s, step_s=10):
        for first_s in range(self.fed_s, end_s, step_s):
            part = self.samples[first_s * RATE_HZ : (first_s + step_s) * RATE_HZ]
            self.pipeline.take(
                self.archive.append([Block("wilcox.z", START_NS + first_s * S, RATE_HZ, part)]), 0
            )
            self.office.now_ns = START_NS + (first_s + step_s) * S
            await self.office.mailer.step()
        self.fed_s = end_s

    def periods(self):
        with self.database.reading() as connection:
            found = [each for each in channel_events(connection, "wilcox.z") if each.over_limit]
        return sorted(found, key=lambda each: each.start_ns)

    def reprocess(self, setup, start_s, end_s):
        reprocessor = Reprocessor(Monitored(uw_site(), (setup,)), self.database, self.archive, influx=False)
        reprocessor.run(
            [setup], START_NS + start_s * S, START_NS + end_s * S, START_NS, "A test.", lambda _: None
        )


@pytest.fixture
async def hub_of(tmp_path, monkeypatch):
    monkeypatch.setattr("groundwatch.alerts.compose._picture", lambda *_: None)
    async with open_office(tmp_path) as office:
        with empty_record(tmp_path) as record:
            yield lambda samples, setup=None: Hub(record, office, samples, setup or setup_of())


def times_s(event):
    return (event.start_ns - START_NS) / S, (event.end_ns - START_NS) / S


@pytest.mark.slow
async def test_a_steady_tone_over_vc_d_shows_in_state_and_query_and_is_mailed_at_both_ends(hub_of):
    hub = hub_of(humming(500, 0, 300))
    await hub.run_until(200)
    with serving(hub.record) as client:

        def wilcox():
            return next(
                each for each in client.get("/api/v1/campus").json()["stops"] if each["id"] == "wilcox"
            )

        def ask(**more):
            period = {"start": "2026-05-28T20:28:00Z", "end": "2026-05-28T20:28:30Z"}
            return client.get("/api/v1/coincidence", params={"building": "wilcox", **period, **more}).json()

        assert wilcox()["state"] == "exceeds"
        assert wilcox()["over_limit"]["worst_excess_db"] == pytest.approx(13.6, abs=0.1)
        assert ask()["answer"] == "disturbed"
        assert ask()["sentence"].startswith(
            "The ground moved: the level was over VC-D at 20 Hz, and still is."
        )
        assert ask(low_hz=2, high_hz=10)["answer"] == "quiet"
        assert len(client.get("/api/v1/events?ongoing=true").json()["events"]) == 1
        assert hub.office.subjects() == ["Wilcox Hall: 20 Hz band 13.6 dB over the limit (still going on)"]
        await hub.run_until(500)
        assert wilcox()["state"] == "no_trains"
    assert hub.office.subjects()[1:] == ["Wilcox Hall: back under the limit after 4 min 50 s"]
    assert "by up to 13.6 dB at 20 Hz" in text_of(hub.office.mails()[1])


@pytest.mark.slow
async def test_a_period_of_days_survives_a_restart(hub_of):
    hub = hub_of(humming(2000, 0, 1800))
    await hub.run_until(1600, 100)
    (period,) = hub.periods()
    period = replace(period, start_ns=period.start_ns - 3 * 86_400 * S)
    with hub.database.transaction() as connection:
        add_events(connection, [period], replace=True)
    hub.restart(setup_of())
    await hub.run_until(2000, 50)
    (ended,) = hub.periods()
    assert ended.id == period.id
    assert times_s(ended) == (10 - 3 * 86_400, 1800)
    assert hub.office.subjects()[1:] == ["Wilcox Hall: back under the limit after 3 d"]


@pytest.mark.slow
@pytest.mark.parametrize("setups", [(), (setup_of("vc-a"),)], ids=["channel", "limit"])
async def test_a_period_whose_channel_or_limit_is_taken_away_is_cut_off(hub_of, setups):
    hub = hub_of(humming(400, 0, 400))
    await hub.run_until(100)
    hub.restart(*setups)
    await hub.run_until(400, 20)
    assert [each.watch.state for each in hub.periods()] == ["cut_off"]
    assert "no longer measured" in hub.office.subjects()[1]


@pytest.mark.slow
async def test_glitches_are_counted_and_neither_mailed_nor_in_the_way_of_a_real_knock(hub_of):
    samples = with_burst(noise(500, rate_hz=RATE_HZ), 300, tone(20, 55, 4, RATE_HZ), RATE_HZ)
    samples[60 * RATE_HZ] += 1e-3
    samples[150 * RATE_HZ :] += 1e-4
    hub = hub_of(samples, setup_of("vc-e"))
    await hub.run_until(290)
    assert [each.kind for each in hub.glitches] == ["spike", "step"]
    assert hub.office.subjects() == []
    await hub.run_until(500)
    assert len(hub.office.subjects()) == 1


@pytest.mark.slow
async def test_reprocessing_keeps_what_is_the_same_and_replaces_only_its_own_time(hub_of):
    hub = hub_of(humming(1000, 100, 900))
    await hub.run_until(1000, 100)
    (live,) = hub.periods()
    hub.reprocess(setup_of(), 200, 400)
    assert hub.periods() == [live]

    hub.reprocess(setup_of(sensitivity=10), 200, 400)
    before, after = hub.periods()
    assert times_s(before) == (times_s(live)[0], 200)
    assert times_s(after) == (400, times_s(live)[1])
    assert after.id == live.id
    assert after.ongoing

    hub.reprocess(setup_of(), 0, 500)
    assert [(each.id, times_s(each)) for each in hub.periods()] == [(live.id, times_s(live))]
