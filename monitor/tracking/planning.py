"""Notes in the record when each run passes each channel, for it to be measured there in due time."""

from collections.abc import Sequence

from groundwatch.analysis.association.found_trains import FoundTrain
from groundwatch.analysis.plans import NEIGHBOURS_S
from groundwatch.core.times import SECOND_NS
from groundwatch.monitor.tracking.due_passages import release
from groundwatch.monitor.tracking.ledger import Ledger
from groundwatch.storage.results.events import find_events
from groundwatch.storage.results.plans import planned_channels, put_plan, remove_plans

_NEIGHBOURS_NS = round(-NEIGHBOURS_S[0]) * SECOND_NS


def plan_runs(
    ledger: Ledger,
    trains: Sequence[FoundTrain],
    changed: Sequence[FoundTrain],
    moved_ns: Sequence[tuple[int, int]],
    from_ns: int,
) -> None:
    """Plans the changed runs, and those from `from_ns` on that pass close to a period in which runs moved."""
    replanned = [
        train
        for train in trains
        if train in changed
        or (
            train.run.start_ns >= from_ns
            and any(
                start - _NEIGHBOURS_NS < train.run.end_ns and train.run.start_ns < end + _NEIGHBOURS_NS
                for start, end in moved_ns
            )
        )
    ]
    unplaced = {train: planned_channels(ledger.connection, train.run.id) for train in replanned}
    for place, setups in ledger.places.places.items():
        centres_ns = {train: each for train in trains if (each := train.centre_ns(place)) is not None}
        for train in (each for each in replanned if each in centres_ns):
            unplaced[train] -= {setup.channel for setup in setups}
            if ledger.in_scope(centres_ns[train]):
                plan = train.plan(
                    place,
                    centres_ns[train],
                    (each for other, each in centres_ns.items() if other is not train),
                )
                put_plan(ledger.connection, plan, ((setup.channel, plan.passed_ns) for setup in setups))
    for train, channels in unplaced.items():
        unplan(ledger, train.run.id, channels)


def unplan(ledger: Ledger, run_id: str, channels: set[str] | None = None) -> None:
    """At the given channels, or else at all."""
    if channels == set():
        return
    remove_plans(ledger.connection, run_id, channels or planned_channels(ledger.connection, run_id))
    for event in find_events(ledger.connection, run_id=run_id, limit=len(ledger.places.setups) + 100)[0]:
        if channels is None or event.channel in channels:
            release(ledger, event)
