"""What the record says of a period, read one channel at a time."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Standing
from groundwatch.analysis.trends.baseline import Baseline
from groundwatch.predict.site import Site
from groundwatch.reports.monitoring.channel_facts import (
    MOST_LISTED,
    STANDINGS,
    ChannelFacts,
    channel_facts,
)
from groundwatch.reports.monitoring.order import Order
from groundwatch.storage.database import Database
from groundwatch.storage.results.baselines import current_baseline
from groundwatch.storage.results.changes import Change, changes_bearing_on
from groundwatch.storage.results.events import get_event
from groundwatch.storage.results.health import FaultRow, faults_since
from groundwatch.storage.results.notes import EventRemarks, remarks_on
from groundwatch.storage.results.report_queries import RunStart, run_starts


@dataclass(frozen=True)
class Facts:
    """Everything that a report says, as read from the record."""

    order: Order
    channels: list[ChannelFacts]
    runs: list[RunStart]
    faults: list[FaultRow]
    baseline: Baseline | None
    listed: dict[Standing, list[Event]]
    """The confirmed and the candidate exceedances that are shown one by one, the largest first."""
    remarks: dict[str, EventRemarks]
    """On those, and on every event that has a note."""
    changes: list[Change]
    """Those that bear on the period's results at these channels."""

    def count(self, *standings: Standing) -> int:
        return sum(each.count(*standings) for each in self.channels)

    @property
    def coverage(self) -> float:
        return sum(each.coverage for each in self.channels) / len(self.channels)

    def name_of(self, channel: str) -> str:
        return next(each.name for each in self.channels if each.setup.channel == channel)


def place_names(site: Site, setups: Sequence[ChannelSetup]) -> list[str]:
    """A channel goes by its building's name, and by its own too where the building has several."""
    shared = Counter(setup.building for setup in setups)

    def name(setup: ChannelSetup) -> str:
        if not setup.building:
            return f"{setup.channel} (sentinel)" if setup.sentinel else setup.channel
        building = site.building(setup.building).name
        return building if shared[setup.building] == 1 else f"{building}, {setup.channel}"

    return list(map(name, setups))


def _listed_ids(channels: Sequence[ChannelFacts], wanted: Standing) -> list[str]:
    """The exceedances to list.

    Each channel's largest is chosen before any channel's second, so that one loud building hides no other.
    """
    ranks = zip_longest(*(each.largest[wanted] for each in channels))
    in_turn = [
        each for rank in ranks for each in sorted(filter(None, rank), key=lambda o: -(o.excess_db or 0))
    ]
    chosen = in_turn[: max(MOST_LISTED, sum(bool(each.largest[wanted]) for each in channels))]
    return [each.id for each in sorted(chosen, key=lambda each: -(each.excess_db or 0))]


def gather(order: Order) -> Facts:
    start_ns, setups = order.period.start_ns, sorted(order.setups, key=lambda each: each.sentinel)
    with closing(Database(order.record)) as database:
        with database.reading() as connection:
            baseline = current_baseline(connection)
        channels = [
            channel_facts(database, order, setup, name, baseline)
            for setup, name in zip(setups, place_names(order.site, setups), strict=True)
        ]
        ids = {each: _listed_ids(channels, each) for each in STANDINGS[:2]}
        noted_ids = [outcome.id for each in channels for outcome in each.noted]
        with database.reading() as connection:
            return Facts(
                order,
                channels,
                run_starts(connection, start_ns, order.end_ns),
                [each for each in faults_since(connection, start_ns) if each.since_ns < order.end_ns],
                baseline,
                # An event can be withdrawn while the report is being made.
                {
                    kind: [event for each in listed if (event := get_event(connection, each))]
                    for kind, listed in ids.items()
                },
                remarks_on(connection, [*ids["exceeds"], *ids["candidate"], *noted_ids]),
                [
                    each
                    for each in changes_bearing_on(connection, start_ns, order.end_ns)
                    if each.subject in ("", *(setup.channel for setup in setups))
                ],
            )
