"""An agency's GTFS-Realtime feed of the simulated trains: sparse, late, and frozen in the tunnel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from google.transit import gtfs_realtime_pb2 as gtfs

from groundwatch.analysis.levels import Array
from groundwatch.simulators.railway import Drive, Railway
from groundwatch.simulators.traffic import SimulatedTrain, Traffic, generator

ROUTE = "line-1"
_BEYOND_ENDS_FT, _NEXT_STOP_FT = 700.0, 7000.0
"""There is a stop on the surface just beyond each end of the simulated line, and another far beyond it."""
_TUNNEL_WITHIN_ENDS_FT = 1500.0
_BEACON_REACH_FT = 350.0
_FT_PER_DEGREE = 364_000.0


@dataclass(frozen=True)
class FeedFaults:
    """How sparse, late and lossy the simulated feed is."""

    every_s: float = 20.0
    """How often a vehicle reports."""
    late_s: tuple[float, float] = (30.0, 90.0)
    dropped_share: float = 0.1
    beacon_share: float = 0.8
    """Of a train's calls at underground platforms, those at which it learns where it is."""
    stamped_on_arrival: bool = False
    """The times are those at which the agency's server got the reports, so their lateness can't be seen."""


@dataclass(frozen=True)
class _Update:
    delivered_s: float
    stamp_s: float
    place_ft: float
    stop: int
    stopped: bool


def stops_of(railway: Railway) -> dict[str, float]:
    """By id, from south to north. The first and the last are off the part that is simulated."""
    south_ft, north_ft = railway.ends_ft[0] - _BEYOND_ENDS_FT, railway.ends_ft[1] + _BEYOND_ENDS_FT
    places_ft = (south_ft - _NEXT_STOP_FT, south_ft, *railway.stops_ft, north_ft, north_ft + _NEXT_STOP_FT)
    return {f"stop-{number}": each for number, each in enumerate(places_ft)}


def _whole_way(drive: Drive, railway: Railway, random: np.random.Generator) -> tuple[Array, Array]:
    """Times and places, with the calls at the surface stops. A train that turns back has only one of them."""
    times_s, places_ft = drive.times_s.tolist(), drive.places_ft.tolist()
    for end, later in ((0, -1), (-1, 1)):
        if places_ft[end] in railway.ends_ft:
            outwards = 1 if places_ft[end] == railway.ends_ft[1] else -1
            steps_s = np.cumsum([random.uniform(18, 28), random.uniform(20, 50), 70]) * later + times_s[end]
            steps_ft = places_ft[end] + outwards * (_BEYOND_ENDS_FT + np.array([0, 0, _NEXT_STOP_FT / 2]))
            times_s = [*times_s, *steps_s] if end else [*steps_s[::-1], *times_s]
            places_ft = [*places_ft, *steps_ft] if end else [*steps_ft[::-1], *places_ft]
    return np.array(times_s), np.array(places_ft)


class SimulatedFeed:
    """Makes the feed's message for any moment.

    Times are in seconds from the traffic's origin. `runs` says which trains aren't cancelled.
    """

    def __init__(
        self, traffic: Traffic, seed: int, faults: FeedFaults, runs: Callable[[int], bool] = lambda _: True
    ) -> None:
        self._traffic, self._seed, self._faults, self._runs = traffic, seed, faults, runs
        self._stops = stops_of(traffic.railway)
        self._known = lru_cache(256)(self._trip)

    def message(self, now_s: float) -> bytes:
        message = gtfs.FeedMessage()
        message.header.gtfs_realtime_version, message.header.timestamp = "2.0", int(now_s)
        ends_ft, latest = self._traffic.railway.ends_ft, {}
        for number in filter(self._runs, self._traffic.numbers_near(ends_ft[1], now_s - 300, now_s + 300)):
            train, updates = self._known(number)
            delivered = [each for each in updates if each.delivered_s <= now_s]
            if delivered and now_s < updates[-1].delivered_s + 60:
                latest[train.vehicle] = train, delivered[-1]
        for train, update in latest.values():
            self._describe(message.entity.add(id=f"entity-{train.number}").vehicle, train, update)
        return bytes(message.SerializeToString())

    def _describe(self, position: gtfs.VehiclePosition, train: SimulatedTrain, update: _Update) -> None:
        northbound, ids = train.direction == "northbound", list(self._stops)
        position.vehicle.id = train.vehicle or ""
        position.trip.trip_id, position.trip.route_id = f"trip-{train.number}", ROUTE
        position.trip.direction_id = int(northbound)
        position.position.latitude, position.position.longitude = (
            47.3 + update.place_ft / _FT_PER_DEGREE,
            -122.3,
        )
        position.stop_id, position.current_stop_sequence = (
            ids[:: 1 if northbound else -1][update.stop],
            update.stop + 1,
        )
        position.current_status = position.STOPPED_AT if update.stopped else position.IN_TRANSIT_TO
        position.timestamp = max(int(update.stamp_s), 1)

    def _trip(self, number: int) -> tuple[SimulatedTrain, list[_Update]]:
        train = self._traffic.train(self._seed, number)
        return train, list(self._updates(train, train.drive)) if train.drive else []

    def _updates(self, train: SimulatedTrain, drive: Drive) -> Iterator[_Update]:
        faults, railway, random = (
            self._faults,
            self._traffic.railway,
            generator(self._seed, "feed", train.number),
        )
        times_s, places_ft = _whole_way(drive, railway, random)
        sign = 1 if train.direction == "northbound" else -1
        ahead_ft = np.sort(sign * np.array(list(self._stops.values())))
        beacons_ft = [each for each in railway.stops_ft if random.random() < faults.beacon_share]
        tunnel_ft = railway.ends_ft[0] + _TUNNEL_WITHIN_ENDS_FT, railway.ends_ft[1] - _TUNNEL_WITHIN_ENDS_FT
        # Some makes of vehicle give a frozen position its old time, and others the present one.
        restamps, known = random.random() < 0.5, None
        for time_s in np.arange(
            times_s[0] + random.uniform(0, faults.every_s), times_s[-1], faults.every_s
        ).tolist():
            place_ft = float(np.interp(time_s, times_s, places_ft))
            outdoors = not tunnel_ft[0] < place_ft < tunnel_ft[1]
            if outdoors or any(abs(place_ft - each) < _BEACON_REACH_FT for each in beacons_ft):
                stop = int(np.searchsorted(ahead_ft, sign * place_ft - 6))
                fix_ft = place_ft + outdoors * random.normal(0, 20)
                known = _Update(0.0, time_s, fix_ft, stop, bool(abs(ahead_ft[stop] - sign * place_ft) < 6))
            delivered_s = time_s + random.uniform(*faults.late_s)
            if known and random.random() >= faults.dropped_share:
                stamp_s = delivered_s if faults.stamped_on_arrival else time_s if restamps else known.stamp_s
                yield replace(known, delivered_s=delivered_s, stamp_s=stamp_s)
