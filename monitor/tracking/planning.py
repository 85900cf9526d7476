"""Notes in the record when each run passes each channel, for it to be measured there in due time."""

from collections.abc import Sequence

from groundwatch.analysis.association.plans import NEIGHBOURS_S, closest_approach_ns, motion_of, plan_passage
from groundwatch.analysis.runs import Run
from groundwatch.monitor.tracking.due_passages import release
from groundwatch.monitor.tracking.ledger import Ledger
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.monitor.tracking.witnesses import lone_wait_ns
from groundwatch.storage.results.events import find_events
from groundwatch.storage.results.plans import planned_channels, put_plan, remove_plans

NEIGHBOURS_NS = round(-NEIGHBOURS_S[0] * 1e9)


def plan_runs(
    ledger: Ledger, layout: ChannelPlaces, runs: Sequence[Run], changed: Sequence[Run], gone: Sequence[Run]
) -> None:
    """Plans the changed runs, and those that pass a place close to one that changed or went."""
    motions = {run.id: motion_of(run) for run in (*runs, *gone)}
    changed_ids = {run.id for run in changed}
    for place, setups in layout.places.items():
        centres_ns = {
            run.id: closest_approach_ns(run, motions[run.id], place, layout.line) for run in (*runs, *gone)
        }
        moved_ns = [each for run in (*changed, *gone) if (each := centres_ns[run.id]) is not None]
        known_ns = {run.id: each for run in runs if (each := centres_ns[run.id]) is not None}
        for run in runs:
            if (centre_ns := known_ns.get(run.id)) is None:
                if run.id in changed_ids:
                    here = planned_channels(ledger.connection, run.id) & {each.channel for each in setups}
                    unplan(ledger, layout, run.id, here)
            elif any(abs(centre_ns - each) < NEIGHBOURS_NS for each in moved_ns):
                others_ns = (each for run_id, each in known_ns.items() if run_id != run.id)
                plan = plan_passage(run, centre_ns, others_ns, place, layout.line)
                soonest_ns = 0 if run.speed_mph else lone_wait_ns(layout, run)
                seen = {each.channel for each in run.passes}
                due_ns = (
                    (each.channel, max(soonest_ns, 0 if each.channel in seen else plan.known_ns))
                    for each in setups
                )
                put_plan(ledger.connection, plan, due_ns)


def unplan(ledger: Ledger, layout: ChannelPlaces, run_id: str, channels: set[str]) -> None:
    remove_plans(ledger.connection, run_id, channels)
    for event in (
        find_events(ledger.connection, run_id=run_id, limit=len(layout.setups) + 100)[0] if channels else ()
    ):
        if event.channel in channels:
            release(ledger, layout, event)
