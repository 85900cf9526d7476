"""Follows trains across recorded channels, in a temporary record."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from groundwatch.analysis.runs import Approach, Run
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.replay import in_steps
from groundwatch.monitor.tracking.tracker import Tracker
from groundwatch.offline.channel import ChannelJob, ChannelResult
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import add_events, channel_events
from groundwatch.storage.results.runs import approaches_after, find_runs

_ALL = 10**9


def analyze_along_line(
    jobs: Sequence[ChannelJob],
    monitored: Monitored,
    analyze: Callable[[Sequence[ChannelJob]], list[ChannelResult]],
) -> tuple[list[ChannelResult], list[Run], list[Approach]]:
    with TemporaryDirectory() as folder, closing(Database(Path(folder) / "record.sqlite")) as database:
        results = analyze([replace(job, record=Path(folder) / "record.sqlite") for job in jobs])
        ends_ns = {job.setup.channel: job.recorded.end_ns for job in jobs}
        tracker, announced = Tracker(monitored), list[tuple[int, Approach]]()
        periods_ns = [(job.recorded.start_ns, job.recorded.end_ns) for job in jobs]
        steps = in_steps(
            [event for result in results for event in result.events if not event.watch], periods_ns
        )
        with database.transaction() as connection:
            for events, period_ns in steps:
                tracker.replay(
                    connection,
                    events,
                    period_ns,
                    {name: min(period_ns[1], each) for name, each in ends_ns.items()},
                )
                announced += approaches_after(connection, announced[-1][0] if announced else 0)
            tracker.finish(connection)
            add_events(connection, [event for result in results for event in result.events if event.watch])
            runs, _ = find_runs(connection, limit=_ALL)
            results = [
                replace(each, events=list(channel_events(connection, each.setup.channel))) for each in results
            ]
    return results, runs[::-1], [approach for _, approach in announced]
