"""Trains as one-second levels from a closed form, which is far quicker than filtering simulated samples."""

from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from groundwatch import Sensor, channel_setup
from groundwatch.analysis.bands import bands_between, bandwidth_hz
from groundwatch.analysis.channel_setup import Place
from groundwatch.analysis.findings import SecondLevels
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.replay import in_steps
from groundwatch.monitor.tracking.tracker import Tracker
from groundwatch.predict.site import uw_site
from groundwatch.storage.database import Database
from groundwatch.storage.levels.seconds import add_levels
from groundwatch.storage.results.events import channel_events
from groundwatch.storage.results.runs import approaches_after, find_runs

S = 10**9
BANDS_HZ = bands_between(4, 100)
SITE = uw_site()
GATES = {"south": Place(116_500, 40), "north": Place(129_600, 40)}
CAMPUS = ("wilcox", "mechanical-engineering", "chemistry")
WILCOX_FT = 121_429


@dataclass(frozen=True)
class Train:
    """It passes Wilcox Hall's chainage at `time_s`, less any waits. A wait is (feet, seconds)."""

    time_s: float
    speed_mph: float = 35
    northbound: bool = True
    cars: int = 4
    waits: tuple = ()
    louder_db: float = 0

    def time_at(self, chainage_ft):
        """Braking and pulling away at 2.5 mph/s add speed / 2.5 seconds to each wait."""
        sign = 1 if self.northbound else -1
        waited_s = sum(
            wait_s + self.speed_mph / 2.5 for at_ft, wait_s in self.waits if sign * (chainage_ft - at_ft) > 0
        )
        return self.time_s + sign * (chainage_ft - WILCOX_FT) / (self.speed_mph * 22 / 15) + waited_s

    def energy(self, setup, times_s):
        """A line of sources in lossless ground, squared for the soil's damping."""
        place, half_ft = setup.place, self.cars * 94.88 / 2
        along_ft = (times_s - self.time_at(place.chainage_ft)) * self.speed_mph * 22 / 15
        angle = np.arctan((along_ft + half_ft) / place.distance_ft) - np.arctan(
            (along_ft - half_ft) / place.distance_ft
        )
        shape = (angle / (2 * np.arctan(190 / place.distance_ft))) ** 1.3
        level_vdb = SITE.predicted_vdb(setup.building or "wilcox", min(max(self.speed_mph, 30), 55))
        level_vdb = [
            level_vdb[band] + 15 * setup.sentinel + self.louder_db * (band > 30) for band in BANDS_HZ
        ]
        return np.outer(shape, 10 ** (np.array(level_vdb) / 10))


@dataclass
class Found:
    runs: list
    approaches: list
    events: dict = field(default_factory=dict)


def _setup(name):
    sensor = Sensor("velocity", 1.0)
    if name in GATES:
        return channel_setup(name, sensor, None, place=GATES[name], sentinel=True)
    return channel_setup(name, sensor, name, range_hz=(4, 100))


def follow(folder, trains, duration_s, names=(*CAMPUS, *GATES), bursts=(), seed=1, **line):
    """Each burst is (channel, time in s, VdB by band), and lasts as long as a train."""
    monitored = Monitored(SITE, tuple(map(_setup, names)), replace(SITE.line(), **line))
    random, times_s = np.random.default_rng(seed), np.arange(duration_s) + 0.5
    shape = np.array([bandwidth_hz(band) + 0.5 for band in BANDS_HZ])
    with closing(Database(folder / "record.sqlite")) as database, database.transaction() as connection:
        for setup in monitored.setups:
            threshold_vdb = SITE.building(setup.building or "wilcox").threshold_vdb
            energy = np.tile([10 ** (threshold_vdb[band] / 10) for band in BANDS_HZ], (duration_s, 1))
            energy += sum(train.energy(setup, times_s) for train in trains)
            for _, time_s, level_vdb in (each for each in bursts if each[0] == setup.channel):
                burst = [10 ** (level_vdb.get(band, -50) / 10) for band in BANDS_HZ]
                energy += np.outer(np.exp(-(((times_s - time_s) / 6) ** 2)), burst)
            energy *= random.gamma(shape, 1 / shape, energy.shape)
            add_levels(connection, [SecondLevels(setup.channel, 0, BANDS_HZ, 10 * np.log10(energy))])
        tracker = Tracker(monitored)
        for _, period_ns in in_steps([], [(0, duration_s * S)]):
            tracker.replay(connection, [], period_ns, dict.fromkeys(names, period_ns[1]))
        tracker.finish(connection)
        return Found(
            find_runs(connection)[0][::-1],
            [each for _, each in approaches_after(connection, 0)],
            {name: list(channel_events(connection, name)) for name in names},
        )
