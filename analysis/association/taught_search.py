"""Looks within a lone sensor's event for the train that its examples describe.

It uses the line's own evidence and envelopes, second by second. So a train is found beside a louder car,
though the two make one event.
"""

from collections.abc import Callable, Sequence
from statistics import median

import numpy as np

from groundwatch.analysis.association.support import MARGIN_S, less_floor_vdb, support_of
from groundwatch.analysis.detection.bursts import BANDS_HZ, Bursts
from groundwatch.analysis.detection.envelopes import envelopes
from groundwatch.analysis.detection.evidence import FAMILY_SHARES, ExpectedTrain, second_evidence
from groundwatch.analysis.detection.steady_floors import LEAD_S, steady_floors
from groundwatch.analysis.events import Event
from groundwatch.analysis.findings import SecondLevels
from groundwatch.analysis.frames import FRAME_NS, Frames, column_means, column_medians
from groundwatch.analysis.levels import Array, Levels, to_energy
from groundwatch.analysis.measurement.ambient import HISTORY
from groundwatch.analysis.measurement.own_judgement import FEWEST_EXAMPLES, Example, Match, usable_examples
from groundwatch.analysis.measurement.window import period_of
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.core.times import SECOND_NS

LevelsBetween = Callable[[int, int], Sequence[SecondLevels]]
"""A channel's one-second levels that overlap a period."""

_AFTER_S = 10
"""So much after an event is known whenever the event is, so no result depends on when it is decided."""
_LONGEST_WIDTH_S, _LONGEST_EVENT_S = 20.0, 300
_DISTANCE_FT, _LENGTH_FT = 60.0, 200.0
"""The place is unknown, so the envelopes have the shape of a middling train's."""
_CLIMB_S = 8


def in_search_bands(levels: Sequence[SecondLevels], first_s: int, end_s: int) -> Array:
    """A period's levels by second and band of the search. NaN where nothing was measured."""
    levels_vdb = np.full((end_s - first_s, len(BANDS_HZ)), np.nan)
    for series in levels:
        start = series.start_ns // SECOND_NS - first_s
        low, high = max(start, 0), min(start + len(series.level_vdb), len(levels_vdb))
        here, there = np.nonzero(np.equal.outer(BANDS_HZ, series.bands_hz))
        if low < high:
            levels_vdb[low:high, here] = series.level_vdb[low - start : high - start, there]
    return levels_vdb


def peak_spectrum(levels_between: LevelsBetween, time_ns: int) -> Levels | None:
    """An example's own level in its top three seconds, which are found by climbing from about its time."""
    first_s, end_s = time_ns // SECOND_NS - LEAD_S, time_ns // SECOND_NS + _CLIMB_S
    levels_vdb = in_search_bands(levels_between(first_s * SECOND_NS, end_s * SECOND_NS), first_s, end_s)
    floor_vdb = column_medians(levels_vdb)
    heights_db, row = np.convolve(np.nansum(levels_vdb - floor_vdb, axis=1), np.ones(3), "same"), LEAD_S
    while abs(row - LEAD_S) < _CLIMB_S - 2 and (step := int(heights_db[row - 1 : row + 2].argmax()) - 1):
        row += step
    energy, floor = column_means(to_energy(levels_vdb[row - 1 : row + 2])), to_energy(floor_vdb)
    return None if np.isnan(energy).all() else less_floor_vdb(energy, floor)


def _expected(peaks_vdb: Array) -> ExpectedTrain:
    """The examples' median spectrum, so that a car beside one or two of them teaches nothing."""
    spectrum_vdb = np.nan_to_num(column_medians(peaks_vdb), nan=-60.0)
    scatter_db = 1.5 * np.nan_to_num(column_medians(np.abs(peaks_vdb - spectrum_vdb)))
    sigma_db = np.clip(scatter_db, SEARCH.least_sigma_db, SEARCH.predicted_sigma_db)
    return ExpectedTrain(np.tile(spectrum_vdb, (len(FAMILY_SHARES), 1)), sigma_db)


def taught_match(event: Event, examples: Sequence[Example], levels_between: LevelsBetween) -> Match | None:
    """The best match to the examples' train. None where they are too few or too long, or nothing peaks."""
    trains = [each for each in usable_examples(event, examples) if each.is_train and each.peak_vdb]
    if len(trains) < FEWEST_EXAMPLES or not (seen := event.detection) or event.glitch:
        return None
    width_s = max(median(each.event.detection.width_s for each in trains if each.event.detection), 3.0)
    start_s, end_s = seen.start_ns // SECOND_NS, -(-seen.end_ns // SECOND_NS)
    if width_s > _LONGEST_WIDTH_S or end_s - start_s > _LONGEST_EVENT_S:
        return None
    period_ns = seen.start_ns - HISTORY * FRAME_NS, (end_s + _AFTER_S) * SECOND_NS
    levels, lasting = levels_between(*period_ns), round(10 + 2 * width_s)
    first_s, count = start_s - MARGIN_S, -(-(end_s - start_s + 2 * MARGIN_S) // 10) * 10
    around_vdb = in_search_bands(levels, first_s - LEAD_S, first_s + count + lasting)
    around_vdb[end_s + _AFTER_S - first_s + LEAD_S :] = np.nan
    levels_vdb, floors_vdb = around_vdb[LEAD_S:-lasting], steady_floors(around_vdb, lasting)
    expected = _expected(np.array([each.peak_vdb for each in trains], dtype=np.float64))
    support = support_of(
        second_evidence(levels_vdb, *floors_vdb, expected, Bursts()),
        levels_vdb,
        floors_vdb[1],
        expected,
        Bursts(),
        envelopes(_DISTANCE_FT, _LENGTH_FT, width_s / 1.5, 2 * width_s),
    )
    scores = np.where(np.isnan(support.peaks_s), 0, support.scores.max(axis=1))[: end_s - start_s]
    if not scores[best := int(scores.argmax())]:
        return None
    centre_ns = round((start_s + best + support.peaks_s[best]) * SECOND_NS / FRAME_NS) * FRAME_NS
    frames = Frames.from_seconds(levels, event.bands_hz, period_of(*period_ns))
    return Match(round(float(scores[best]), 1), centre_ns, frames)
