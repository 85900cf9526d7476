"""A period over a limit as an event, and how such periods are joined and counted."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S
from groundwatch.analysis.criteria import Criterion
from groundwatch.analysis.events import Event, PeriodState, Watch, derived_id, watch_anchor_ns
from groundwatch.analysis.levels import Levels, as_levels, as_spectrum
from groundwatch.analysis.measurement.verdict import judge
from groundwatch.core.times import SECOND_NS

AVERAGING_S = round(USUAL_WINDOW_S)
HOLD_OFF_S = 60
"""A period ends only when the level stays under the limit for longer than this."""
HOLD_OFF_NS = HOLD_OFF_S * SECOND_NS
LASTING_NS = 30 * SECOND_NS
"""A period this long is more than something that passes."""

_REASON = f"Its levels are the highest {AVERAGING_S} s means of all vibration, whatever the source."


def is_lasting(period: Event) -> bool:
    return period.end_ns - period.start_ns >= LASTING_NS


def anchored(period: Event, anchor_ns: int) -> Event:
    return replace(period, id=derived_id(period.channel, anchor_ns), anchor_ns=anchor_ns)


def in_state(period: Event, state: PeriodState) -> Event:
    return replace(period, watch=Watch("over_limit", state))


def blank_period(channel: str, building: str | None, bands_hz: tuple[float, ...], calibration: str) -> Event:
    """A template event for a channel's periods. No ambient is taken off, so it has none."""
    none = (None,) * len(bands_hz)
    return Event(
        id="",
        channel=channel,
        building=building,
        kind="other",
        reason=_REASON,
        origin="detected",
        anchor_ns=0,
        start_ns=0,
        end_ns=0,
        centre_ns=0,
        window_start_ns=0,
        window_end_ns=0,
        bands_hz=bands_hz,
        measured_vdb=none,
        ambient_vdb=none,
        ambient_before_vdb=none,
        ambient_after_vdb=none,
        ambient_max_1s_vdb=none,
        train_vdb=none,
        lower_vdb=none,
        upper_vdb=none,
        exposure_vdb=none,
        max_1s_vdb=none,
        predicted_vdb=none,
        ppv_m_s=None,
        calibration_id=calibration,
        confirmed=True,
    )


def with_levels(period: Event, criterion: Criterion, mean_vdb: Levels, max_1s_vdb: Levels) -> Event:
    """The period with these levels, judged against `criterion`.

    The floor did move this much, so nothing is estimated, and the bounds are the level itself.
    """
    period = replace(
        period,
        measured_vdb=mean_vdb,
        train_vdb=mean_vdb,
        lower_vdb=mean_vdb,
        upper_vdb=mean_vdb,
        max_1s_vdb=max_1s_vdb,
    )
    period = replace(period, judgements=(judge(period, criterion),))
    return replace(period, confirmed_hz=tuple(sorted(period.exceeded_hz)))


def limit_of(period: Event) -> Criterion:
    """The limit that a period was over, in the bands that the channel has."""
    (each,) = period.judgements
    return Criterion(each.criterion, each.name, each.metric, as_spectrum(period.bands_hz, each.limit_vdb))


def measured_alike(one: Event, other: Event) -> bool:
    """Whether two periods are of the same limit, bands and calibration."""
    return (limit_of(one), one.bands_hz, one.calibration_id) == (
        limit_of(other),
        other.bands_hz,
        other.calibration_id,
    )


def _higher(one: Levels, other: Levels) -> Levels:
    return as_levels(np.fmax(np.array(one, dtype=np.float64), np.array(other, dtype=np.float64)))


def _excess_db(event: Event) -> float:
    return (event.judgement.worst_excess_db or 0.0) if event.judgement else 0.0


def joined(known: Event, more: Event) -> Event:
    """Two overlapping or neighbouring parts of one period, under the id of `known`.

    A period holds only extremes, so what is in both parts does no harm.
    """
    worst = max(
        known,
        more,
        key=lambda each: (_excess_db(each), each.window_start_ns <= each.centre_ns < each.window_end_ns),
    )
    both = replace(
        worst,
        start_ns=min(known.start_ns, more.start_ns),
        end_ns=max(known.end_ns, more.end_ns),
        watch=max(more, known, key=lambda each: (each.end_ns, not each.ongoing)).watch,
    )
    mean_vdb = _higher(known.measured_vdb, more.measured_vdb)
    both = with_levels(both, limit_of(known), mean_vdb, _higher(known.max_1s_vdb, more.max_1s_vdb))
    judgement = replace(both.judgements[0], unmeasured_hz=worst.judgements[0].unmeasured_hz)
    return anchored(replace(both, judgements=(judgement,)), known.anchor_ns)


def part_of(period: Event, start_ns: int, end_ns: int) -> Event | None:
    """The part of a period between two times, if any. It keeps the whole period's levels."""
    start_ns, end_ns = max(period.start_ns, start_ns), min(period.end_ns, end_ns)
    if start_ns >= end_ns:
        return None
    if end_ns < period.end_ns:
        period = in_state(period, "cut_off")
    if start_ns > period.start_ns:
        period = anchored(period, watch_anchor_ns(start_ns, limit_of(period).id))
    centre_ns = min(max(period.centre_ns, start_ns), end_ns)
    return replace(period, start_ns=start_ns, end_ns=end_ns, centre_ns=centre_ns)


def time_over_ns(periods: Iterable[Event]) -> int:
    """The total time that the periods cover, with overlaps counted once."""
    total_ns, until_ns = 0, -(2**63)
    for period in sorted(periods, key=_longest_first):
        total_ns += max(period.end_ns - max(period.start_ns, until_ns), 0)
        until_ns = max(until_ns, period.end_ns)
    return total_ns


def distinct_exceedances(events: Iterable[Event]) -> list[Event]:
    """One channel's confirmed exceedances, with each disturbance once, in the order of their starts.

    Every train counts. A period that a train accounts for doesn't, nor does what else lies in a period.
    """
    exceeding = [each for each in events if each.confirmed and each.verdict == "exceeds"]
    trains = [each for each in exceeding if each.kind == "train"]
    starts_ns, ends_ns = np.array([(each.start_ns, each.end_ns) for each in trains]).reshape(-1, 2).T
    periods: list[Event] = []
    for period in sorted((each for each in exceeding if each.over_limit), key=_longest_first):
        if not periods or period.start_ns >= periods[-1].end_ns:
            periods.append(period)
    others = [each for each in exceeding if each.kind != "train" and not each.over_limit]
    spans_ns = np.array([(each.start_ns, each.end_ns) for each in periods]).reshape(-1, 2)
    others = [
        each
        for each in others
        if not ((spans_ns[:, 0] < each.end_ns) & (spans_ns[:, 1] > each.start_ns)).any()
    ]
    # A train's tails, and the mean's own length, reach a little beyond the train's event.
    slack_ns = AVERAGING_S * SECOND_NS
    periods = [
        each
        for each in periods
        if not ((starts_ns - slack_ns <= each.start_ns) & (ends_ns + slack_ns >= each.end_ns)).any()
    ]
    return sorted([*trains, *periods, *others], key=lambda each: each.start_ns)


def _longest_first(period: Event) -> tuple[int, int]:
    return period.start_ns, -period.end_ns
