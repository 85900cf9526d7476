"""Reprocessing that an operator asks for: by the limits of the time, or else by today's."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import tzinfo

from groundwatch.analysis.channel_setup import ChannelSetup, DatedLimits
from groundwatch.analysis.display import Display
from groundwatch.core.times import to_datetime
from groundwatch.monitor.limits import with_limits
from groundwatch.monitor.reprocessing import Reprocessed, Reprocessor
from groundwatch.monitor.settings_record import SettingsRecord
from groundwatch.monitor.stays import with_stays
from groundwatch.storage.results.limits import add_limits


def revise(
    reprocessor: Reprocessor,
    channels: Collection[str],
    period_ns: tuple[int, int],
    now_ns: int,
    display: Display,
    zone: tzinfo,
    *,
    new_limits: bool,
    advanced: Callable[[int], object] = lambda _: None,
) -> Reprocessed:
    """Reprocesses a period. With `new_limits`, today's limits become its own, as far as it has samples."""
    database = reprocessor.database
    with database.transaction() as connection:
        monitored = with_stays(connection, reprocessor.monitored)
        # An older record shows its limits only in the events that are about to change.
        record = SettingsRecord(connection, now_ns, reprocessor.who, display)
        for setup in (*monitored.setups, *monitored.past):
            record.take_limits(setup, undated_too=False)
        monitored = with_limits(connection, monitored)

    def undated(setups: tuple[ChannelSetup, ...]) -> tuple[ChannelSetup, ...]:
        return tuple(replace(each, limits=()) if each.channel in channels else each for each in setups)

    if new_limits:
        monitored = replace(monitored, setups=undated(monitored.setups), past=undated(monitored.past))
    what = "Reprocessed with new limits" if new_limits else "Reprocessed"
    moment = f"{to_datetime(now_ns).astimezone(zone):%Y-%m-%d at %H:%M}"
    cause = (
        f"{what} on {moment} by {reprocessor.who}{f': {reprocessor.reason}' if reprocessor.reason else '.'}"
    )
    reprocessor = replace(reprocessor, monitored=monitored, what=f"{what}:" if new_limits else what)
    setups = [each for each in monitored.setups if each.channel in channels]
    reprocessor.run(setups, *period_ns, now_ns, cause, advanced)
    with database.transaction() as connection:
        for setup in (*monitored.setups, *monitored.past) if new_limits else ():
            if (covered_ns := reprocessor.outcome.periods_ns.get(setup.channel)) and setup.stays_during(
                *covered_ns
            ):
                add_limits(connection, setup, DatedLimits(setup.criteria, *setup.within_stay(*covered_ns)))
    return reprocessor.outcome
