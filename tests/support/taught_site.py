"""A hub with one slow sensor, beside which low trams pass that it can't tell from road traffic."""

from contextlib import contextmanager

import numpy as np

from benchmarks.scorecard.lone_sensor import hump_vdb
from groundwatch.acquisition.block import Block
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.simulators import trains
from groundwatch.simulators.traffic import SimulatedTrain
from tests.analysis.signals import PLAIN, S, noise, with_burst
from tests.support.records import NOW_NS, empty_record

START_NS = NOW_NS // S * S - 1200 * S
TRAMS_S = range(100, 900, 100)


def trams():
    samples, random = noise(1000, rate_hz=100), np.random.default_rng(1)
    tram, level_vdb = (
        SimulatedTrain(0, "northbound", 25, 1, 0, False, False),
        hump_vdb(16, 60, PLAIN.bands_hz(100)),
    )
    for time_s in TRAMS_S:
        samples = with_burst(samples, time_s - 60, trains.velocity(tram, level_vdb, 33, 100, random), 100)
    return samples


@contextmanager
def lone_hub(folder):
    """Gives the context, and a function that has the hub analyse the trams between two times in seconds."""
    setups = (channel_setup("floor", PLAIN.sensor, "wilcox"),)
    with empty_record(folder, setups=setups) as hub:
        pipeline = Pipeline(Monitored(hub.site, setups), hub.database, hub.archive, influx=False, mail=False)
        samples = trams().astype(np.float32)

        def analyse(start_s, end_s):
            block = Block("floor", START_NS + start_s * S, 100.0, samples[start_s * 100 : end_s * 100])
            pipeline.take(hub.archive.append([block]), 0)

        yield hub, analyse
