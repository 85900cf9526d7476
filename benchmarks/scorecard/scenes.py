"""The campus that the train search is scored on: its traffic, its ambient, and what goes wrong."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.scorecard.line import RATE_HZ, monitored_campus
from groundwatch.acquisition.files import open_recordings
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SENTINELS_FT, campus_of
from groundwatch.simulators.nuisances import NUISANCES
from groundwatch.simulators.railway import UW_RAILWAY
from groundwatch.simulators.recorded_ambient import RecordedAmbient
from groundwatch.simulators.traffic import Traffic

NEAR = ("wilcox", "more", "mechanical-engineering", "fluke")
BUILDINGS = (*NEAR, "chemistry")
RECORDINGS = {
    "geophone": "geophone_1000hz.mseed",
    "urban": "urban_200hz.mseed",
    "road": "road_dense_100hz.mseed",
    "distant road": "road_distant_100hz.mseed",
}
"""The search was tuned on the first three and on two other roads, and never on the distant road."""
TRAFFIC = Traffic(
    most_lateness_s=90,
    speeds_mph=(25, 55),
    cars=(1, 2, 3, 4, 4),
    railway=UW_RAILWAY,
    halt_share=0.1,
    turning_share=0.06,
    site_sigma_db=4,
    train_sigma_db=2,
    damping_ft=(800, 200),
    rough_share=0.1,
    wheel_tone=True,
    axle_pulses=True,
)
HEADWAYS_S = (120, 180, 240, 360, 480)
"""In each direction. The seeds take them in turn."""


@cache
def recorded_ambient(path):
    channels = open_recordings([path], warn=lambda _: None)
    channel = next((each for each in channels if each.id.endswith("Z")), channels[0])
    samples = np.concatenate([block.samples for block in channel.blocks()]).astype(np.float64)
    return RecordedAmbient(samples, channel.sample_rate_hz)


@dataclass(frozen=True)
class Scene:
    seed: int
    duration_s: int
    ambient: str = "steady"
    recordings: Path | None = None
    names: tuple = (*BUILDINGS, *SENTINELS_FT)
    trains: bool = True
    stops_listed: bool = True
    traffic: Traffic | None = None

    def campus(self):
        """The platforms lie up to 200 ft from where they are listed, and one sensor is dead for a while."""
        random = np.random.default_rng(self.seed)
        stops_ft = tuple(each + random.uniform(-200, 200) for each in UW_RAILWAY.stops_ft)
        traffic = replace(
            TRAFFIC, headway_s=self.headway_s / 2, railway=replace(UW_RAILWAY, stops_ft=stops_ft)
        )
        real = self.ambient in RECORDINGS
        return campus_of(
            self.names,
            uw_site(),
            seed=self.seed,
            traffic=self.traffic or traffic,
            sample_rate_hz=RATE_HZ,
            trains=self.trains,
            nuisances=NUISANCES,
            ambient=recorded_ambient(self.recordings / RECORDINGS[self.ambient]) if real else None,
            dead_between_s=self.dead_between_s,
        )

    @property
    def headway_s(self):
        return HEADWAYS_S[self.seed % len(HEADWAYS_S)]

    @property
    def dead_between_s(self):
        return {"more": (0.5 * self.duration_s, 0.75 * self.duration_s)}

    @property
    def late(self):
        return "fluke.z", 0.3 * self.duration_s, 0.3 * self.duration_s + 600

    def monitored(self, campus):
        monitored = monitored_campus(campus, uw_site(), self.names)
        if self.stops_listed:
            return monitored
        return replace(monitored, line=replace(monitored.line, stops=(), speed_limits=()))
