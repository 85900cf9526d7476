"""What the record says of one channel in a period."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import get_args

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Standing
from groundwatch.analysis.level_steps import LevelSteps
from groundwatch.analysis.levels import Array, Levels
from groundwatch.analysis.measurement.mean_train import MeanVerdict
from groundwatch.analysis.measurement.stacking import Stack, stack
from groundwatch.analysis.trends.baseline import Baseline
from groundwatch.analysis.trends.drift import Drift
from groundwatch.analysis.trends.floor_rating import Floor
from groundwatch.analysis.trends.trend import baseline_vdb
from groundwatch.analysis.watch.periods import in_state
from groundwatch.monitor.statistics import floor_statistics, level_steps
from groundwatch.reports.monitoring.order import Order
from groundwatch.reports.references import References, references
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.results.baselines import channel_drift
from groundwatch.storage.results.calibrations import Calibration, calibration_history
from groundwatch.storage.results.event_spans import sample_trains
from groundwatch.storage.results.expired_events import count_expired
from groundwatch.storage.results.periods import periods_between
from groundwatch.storage.results.report_queries import EventSummary, noted_event_ids, outcomes
from groundwatch.storage.results.revisions import Revision, revisions_between

MOST_PASSAGES = 1500
"""Spectra rest on a sample of so many, which fixes their mean to about 0.1 dB. Counts are always exact."""
MOST_LISTED = 15

STANDINGS: tuple[Standing, ...] = get_args(Standing)


@dataclass(frozen=True)
class Outage:
    """Minutes in a row that each lack some data."""

    start_ns: int
    end_ns: int
    missing_s: int


@dataclass(frozen=True, eq=False)
class ChannelFacts:
    """One channel's coverage, trains, exceedances and levels in the report's period."""

    setup: ChannelSetup
    name: str
    coverage: float
    outages: tuple[Outage, ...]
    trains: dict[Standing, Array]
    """How many in each hour of a day, or in each day of a month."""
    others: Counter[Standing]
    """The events that aren't trains, less the periods over a limit."""
    expired: int
    """How many more there were, which retention has removed."""
    periods: list[Event]
    """Over a limit on all vibration, as far as they lie in the report's period."""
    largest: dict[Standing, list[EventSummary]]
    """The confirmed and the candidate exceedances by trains, the largest first."""
    noted: list[EventSummary]
    stacked: Stack
    steps: tuple[Stack | None, ...]
    """The same for each hour or day."""
    sampled: int
    clipped: int
    """Of the sampled trains."""
    references: References
    baseline_vdb: Levels
    drift: Drift | None
    floor: Floor
    calibrations: list[Calibration]
    """Those that the period's trains were measured with, or that were in force in it."""
    revisions: list[Revision]

    @property
    def mean(self) -> MeanVerdict | None:
        return self.references.verdict(self.stacked)

    def count(self, *standings: Standing) -> int:
        """Of all trains, if no standing is named."""
        return int(sum(self.trains[each].sum() for each in standings or STANDINGS))


def outages(steps: LevelSteps) -> tuple[Outage, ...]:
    missing_s = np.rint((steps.end_ns - steps.start_ns) / 1e9 - steps.measured_s)
    changes = np.flatnonzero(np.diff(missing_s > 0, prepend=False, append=False))
    return tuple(
        Outage(int(steps.start_ns[first]), int(steps.end_ns[stop - 1]), int(missing_s[first:stop].sum()))
        for first, stop in changes.reshape(-1, 2)
    )


def _within(period: Event, start_ns: int, end_ns: int) -> Event:
    shown = in_state(period, "cut_off") if period.end_ns > end_ns and not period.ongoing else period
    return replace(shown, start_ns=max(period.start_ns, start_ns), end_ns=min(period.end_ns, end_ns))


def _largest(trains: Sequence[EventSummary], wanted: Standing) -> list[EventSummary]:
    found = (each for each in trains if each.standing == wanted)
    return sorted(found, key=lambda each: -(each.excess_db or 0))[:MOST_LISTED]


def _counts(trains: Sequence[EventSummary], edges_ns: Sequence[int]) -> dict[Standing, Array]:
    times_ns: dict[Standing, list[int]] = {each: [] for each in STANDINGS}
    for train in trains:
        times_ns[train.standing].append(train.centre_ns)
    return {each: np.diff(np.searchsorted(times, edges_ns)).astype(float) for each, times in times_ns.items()}


def _step_stacks(
    passages: list[Event], edges_ns: Sequence[int], bands_hz: tuple[float, ...]
) -> tuple[Stack | None, ...]:
    edges = np.searchsorted([each.centre_ns for each in passages], edges_ns)
    return tuple(stack(passages[a:b], bands_hz) if b > a else None for a, b in pairwise(edges))


def _calibrations(
    history: list[Calibration], used: set[str], start_ns: int, end_ns: int
) -> list[Calibration]:
    in_force = [each for each in history if each.since_ns <= start_ns][-1:]
    in_force += [each for each in history if start_ns < each.since_ns < end_ns]
    # A period that was reprocessed, or a station's backlog, has a calibration that was taken up later.
    later = used - {each.calibration_id for each in in_force}
    return in_force + list(
        {each.calibration_id: each for each in history if each.calibration_id in later}.values()
    )


def channel_facts(
    database: Database, order: Order, setup: ChannelSetup, name: str, baseline: Baseline | None
) -> ChannelFacts:
    channel, edges_ns = setup.channel, order.period.edges_ns
    period_ns = setup.within_stay(order.period.start_ns, order.end_ns)
    history = LevelHistory(database, None)
    minutes = level_steps(history, channel, *period_ns, 60)
    floor = floor_statistics(database, history, channel, *period_ns, order.period.zone)
    with database.reading() as connection:
        events = outcomes(connection, channel, *period_ns)
        expired = count_expired(connection, channel, *period_ns)
        passages = sample_trains(connection, channel, *period_ns, MOST_PASSAGES)
        periods = periods_between(connection, channel, *period_ns)
        noted_ids = noted_event_ids(connection)
        calibrations = calibration_history(connection, channel)
        revisions = revisions_between(connection, channel, *period_ns)
        drift = None
        if baseline and passages and baseline.end_ns < order.end_ns:
            drift = channel_drift(connection, baseline, channel, period_ns[1])
    trains = [each for each in events if each.kind == "train"]
    measured_hz = {band for each in passages for band in each.bands_hz}.union(floor.bands_hz)
    limited_hz = {band for criterion in setup.criteria for band in criterion.limit_vdb}
    bands_hz = tuple(sorted(measured_hz | limited_hz)) or setup.bands_hz(np.inf) or setup.range_hz
    return ChannelFacts(
        setup,
        name,
        coverage=float(minutes.coverage.mean()),
        outages=outages(minutes),
        trains=_counts(trains, edges_ns),
        others=Counter(
            each.standing for each in events if each.kind == "other" and each.watch != "over_limit"
        ),
        expired=expired,
        periods=[
            _within(each, *period_ns)
            for each in periods
            if each.end_ns > period_ns[0] and each.start_ns < period_ns[1]
        ],
        largest={each: _largest(trains, each) for each in STANDINGS[:2]},
        noted=[each for each in events if each.id in noted_ids],
        stacked=stack(passages, bands_hz),
        steps=_step_stacks(passages, edges_ns, bands_hz),
        sampled=len(passages),
        clipped=sum(each.clipped for each in passages),
        references=references(setup, passages, bands_hz),
        baseline_vdb=baseline_vdb(baseline, channel, bands_hz),
        drift=drift,
        floor=floor,
        calibrations=_calibrations(calibrations, {each.calibration_id for each in passages}, *period_ns),
        revisions=revisions,
    )
