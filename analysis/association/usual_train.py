"""What a train is like at one post: the prediction at first, and then what passages have shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundwatch.analysis.association.posts import Post, cruising_speeds_mph, usual_shares
from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.detection.bursts import BANDS_HZ
from groundwatch.analysis.detection.evidence import ExpectedTrain, hump_db
from groundwatch.analysis.frames import column_means, column_medians
from groundwatch.analysis.levels import Array, Levels, as_levels, as_spectrum
from groundwatch.analysis.search_settings import SEARCH

HIGH = np.array(BANDS_HZ) > ROUGHNESS_FROM_HZ
_ROUGH_DB = 10.0 * HIGH
_FEWEST_PASSAGES = 3
_SENTINEL_OVER_FLOOR_DB, _UNKNOWN_OVER_FLOOR_DB = 21.0, 12.0
_UNKNOWN_SHAPES_DB = np.array([hump_db(63, 3), hump_db(30, 1), hump_db(12.5, 3)])
_SILENT_VDB = -60.0
_CLEAR_DB = 6.0
_PEAK_DB = 1.0
"""A passage's peak is about this far over its mean."""


@dataclass(frozen=True)
class TaughtPassage:
    """One train's spectrum at one post, in the search's bands, about its closest approach."""

    channel: str
    calibration_id: str
    northbound: bool
    speed_mph: float
    cars: int
    level_vdb: Levels
    """Less the floor, and no lower than 6 dB under it."""
    floor_vdb: Levels


class UsualTrain:
    """The expected spectrum of a train at one post, and how a given passage differs from it."""

    def __init__(self, post: Post, passages: Sequence[TaughtPassage]) -> None:
        self._post, self._passages = post, passages
        self.is_learned = len(passages) >= _FEWEST_PASSAGES

    def _modelled_vdb(self, speed_mph: float, cars: int) -> Array:
        """What follows from speed and length alone. With no prediction, it lacks a constant in each band."""
        post, vehicle = self._post, self._post.line.vehicle
        shares = [math.atan(vehicle.length_ft(each) / post.place.distance_ft / 1.5) for each in (cars, None)]
        nearest = np.abs(cruising_speeds_mph(post.line) - speed_mph).argmin()
        return np.asarray(post.by_speed_vdb[nearest] + 10 * math.log10(shares[0] / shares[1]))

    @cached_property
    def _offsets_db(self) -> Array:
        """By passage and band."""
        return np.array(
            [
                np.array(each.level_vdb, dtype=np.float64) - self._modelled_vdb(each.speed_mph, each.cars)
                for each in self._passages
            ]
        ).reshape(-1, len(BANDS_HZ))

    @cached_property
    def _over_floor_db(self) -> Array:
        """By band, the median."""
        rows = [
            np.subtract(*np.array([each.level_vdb, each.floor_vdb], dtype=np.float64))
            for each in self._passages
        ]
        return column_medians(np.array(rows).reshape(-1, len(BANDS_HZ)))

    @cached_property
    def expected(self) -> ExpectedTrain:
        post, speeds = self._post, usual_shares(self._post.line).sum(axis=1)
        mean_vdb = speeds @ post.by_speed_vdb
        by_speed_db = np.nan_to_num(np.sqrt(speeds @ (post.by_speed_vdb - mean_vdb) ** 2))
        unsure_db = np.hypot(SEARCH.predicted_sigma_db, by_speed_db / 2)
        predicted_vdb = np.nan_to_num(mean_vdb, nan=_SILENT_VDB)
        if not self.is_learned and post.is_predicted:
            return ExpectedTrain(
                np.array([predicted_vdb, predicted_vdb + _ROUGH_DB, predicted_vdb - _ROUGH_DB / 2]), unsure_db
            )
        if not self.is_learned:
            shapes_db = _UNKNOWN_SHAPES_DB if post.shapes_db is None else post.shapes_db
            return ExpectedTrain(
                shapes_db, unsure_db, _SENTINEL_OVER_FLOOR_DB if post.sentinel else _UNKNOWN_OVER_FLOOR_DB
            )

        # Medians, so that rough trains and lorries teach nothing.
        offset_db, count = column_medians(self._offsets_db), len(self._passages)
        level_vdb = np.nan_to_num(mean_vdb + offset_db, nan=_SILENT_VDB)
        if post.is_predicted:
            level_vdb = np.where(self._over_floor_db > -3, level_vdb, np.minimum(level_vdb, predicted_vdb))
        deviations_db = np.minimum(np.abs(self._offsets_db - offset_db), SEARCH.predicted_sigma_db)
        variance = (count * np.nan_to_num(column_means(deviations_db**2)) + SEARCH.predicted_sigma_db**2) / (
            count + 1
        )
        sigma_db = np.maximum(np.sqrt(variance + by_speed_db**2), SEARCH.least_sigma_db)
        # A train on changed track must still be found, or nothing could be learned of it.
        unlearned_vdb = predicted_vdb if post.is_predicted else level_vdb - _ROUGH_DB / 2
        return ExpectedTrain(np.array([level_vdb, level_vdb + _ROUGH_DB, unlearned_vdb]), sigma_db)

    def passage_vdb(self, speed_mph: float) -> dict[float, float]:
        """The mean level of a usual train's passage, in the bands that trains raise."""
        if not self.is_learned:
            return {}
        level_vdb = self._modelled_vdb(speed_mph, self._post.line.vehicle.usual_cars) + column_medians(
            self._offsets_db
        )
        return as_spectrum(
            BANDS_HZ, as_levels(np.where(self._over_floor_db > 0, level_vdb - _PEAK_DB, np.nan))
        )

    @cached_property
    def _usual_db(self) -> list[Array]:
        """The median offset southbound, and northbound. The two directions run in bores of their own."""
        northbound = np.array([each.northbound for each in self._passages])
        ways = (~northbound, northbound)
        return [
            column_medians(self._offsets_db[way] if way.sum() >= _FEWEST_PASSAGES else self._offsets_db)
            for way in ways
        ]

    def over_usual_db(self, passage: TaughtPassage) -> tuple[float | None, float | None]:
        """How much louder it is than like trains in its own bore: up to 30 Hz, and above."""
        if not self.is_learned:
            return None, None
        usual_db = self._usual_db[passage.northbound]
        over_db = (
            np.array(passage.level_vdb, dtype=np.float64)
            - self._modelled_vdb(passage.speed_mph, passage.cars)
            - usual_db
        )
        # Bands that change with speed count less, since the speed is never quite known.
        weights = np.where(
            (self._over_floor_db > _CLEAR_DB) & ~np.isnan(over_db), self.expected.sigma_db**-4.0, 0.0
        )
        low, high = (
            round(float(np.nansum(over_db * each) / each.sum()), 2) if each.any() else None
            for each in (weights * ~HIGH, weights * HIGH)
        )
        return low, high
