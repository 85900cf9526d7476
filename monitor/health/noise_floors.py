"""A channel's noise floor, followed through its stored one-second levels."""

import sqlite3
from dataclasses import dataclass
from datetime import date

from groundwatch.analysis.levels import Spectrum
from groundwatch.analysis.sensor_checks.noise_floor import floor_shift, floor_vdb
from groundwatch.core.times import HOUR_NS, SECOND_NS
from groundwatch.monitor.health.status import Causes
from groundwatch.storage.levels.seconds import levels_end_ns, read_levels
from groundwatch.storage.results.health import usual_floors

_PERIOD_NS = 300 * SECOND_NS
_SHIFTED_PERIODS = 12
_DISCONNECTED_PERIODS = 2
_DISCONNECTED_DB = -20
_BACK_WITHIN_DB = 3
_BACK_PERIODS = 36
"""A shift is over after so many usual periods in a row.

Around the start and end of the working day the usual range is wide, and can hide a shift for hours.
"""


@dataclass(frozen=True)
class UsualFloor:
    hour: int
    floor: Spectrum


class NoiseFloorWatch:
    """Compares one channel's noise floor with its usual one, five minutes of sample time at a go."""

    def __init__(self, channel: str, calibration_id: str, since: date | None, limit_db: float) -> None:
        self.channel, self.calibration_id = channel, calibration_id
        self.shift_db: float | None = None
        self.causes: Causes = {}
        self._first_hour = (since - date(1970, 1, 1)).days * 24 if since else -(2**62)
        self._limit_db = limit_db
        self._judged_ns: int | None = None
        self._shifted = self._collapsed = self._back = 0

    def is_due(self, analysed_ns: int) -> bool:
        if self._judged_ns is not None and analysed_ns < self._judged_ns - HOUR_NS:
            # What was judged last bore wrong times, and has been set aside.
            self._judged_ns = None
        return self._judged_ns is None or analysed_ns >= self._judged_ns + _PERIOD_NS

    def judge_next(self, connection: sqlite3.Connection, *, in_fault: bool) -> UsualFloor | None:
        """Judges the next five minutes, and gives their floor if it is to be stored as a usual one.

        Floors in a fault never become the usual ones.
        """
        if (stored_ns := levels_end_ns(connection, self.channel)) is None:
            return None
        # After a start or a long gap, the past hour is all that matters.
        earliest_ns = stored_ns - (_PERIOD_NS if self._judged_ns is None else 2 * HOUR_NS)
        start_ns = max(self._judged_ns or earliest_ns, earliest_ns)
        if start_ns + _PERIOD_NS > stored_ns:
            return None
        self._judged_ns = start_ns + _PERIOD_NS
        found = read_levels(connection, self.channel, start_ns, self._judged_ns)
        longest = max(found, key=lambda series: len(series.level_vdb), default=None)
        if longest is None or not (floor := floor_vdb(longest.bands_hz, longest.level_vdb)):
            return None
        hour = start_ns // HOUR_NS
        shift = floor_shift(
            floor, hour, usual_floors(connection, self.channel, self.calibration_id, self._first_hour)
        )
        self.shift_db = None if shift is None else round(shift.shift_db, 1)
        # On its first day a channel is compared across day and night, which differ by themselves.
        limit_db = self._limit_db * (1 if shift and shift.same_time_of_day else 2)
        shift_db = self.shift_db or 0.0
        self._shifted = self._shifted + 1 if abs(shift_db) >= limit_db else 0
        self._collapsed = self._collapsed + 1 if shift_db <= _DISCONNECTED_DB else 0
        self._back = self._back + 1 if abs(shift_db) <= _BACK_WITHIN_DB else 0
        self._find_causes(shift_db)
        unusual = self._shifted or self._collapsed or in_fault
        return None if unusual or hour < self._first_hour else UsualFloor(hour, floor)

    def _find_causes(self, shift_db: float) -> None:
        shifted, disconnected = ("noise_floor", self.channel), ("disconnected", self.channel)
        accept = "If the change is known and lasting, set floor_since to its date in the [[channels]] table."
        self.causes = {}
        if self._collapsed >= _DISCONNECTED_PERIODS:
            self.causes[disconnected] = (
                f"The background is {-shift_db:.0f} dB below the usual, as from an input with no sensor. "
                f"Passages will seem quieter than they are. Check the sensor's cable and power. {accept}"
            )
        elif self._shifted >= _SHIFTED_PERIODS:
            self.causes[shifted] = (
                f"For an hour or more the background has been {abs(shift_db):.0f} dB "
                f"{'above' if shift_db > 0 else 'below'} the usual. Check the gain, the mounting and the "
                f"cable, and look for new machinery nearby. {accept}"
            )
        if self.shift_db is None or self._back >= _BACK_PERIODS:
            self.causes[shifted] = None
        if shift_db > _DISCONNECTED_DB / 2:
            self.causes[disconnected] = None
