"""Which building each channel was in, and when, so that no building gets another's past.

A stay is a channel's time in one building. Stays follow from the configuration and the record.
"""

import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC

from groundwatch.analysis.channel_setup import ALWAYS_NS, ChannelSetup
from groundwatch.core.errors import AnalysisError
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.storage.levels.seconds import level_ends_ns
from groundwatch.storage.results.calibrations import calibration_history
from groundwatch.storage.results.stays import Role, Stay, read_stays, save_stays


def record_stays(connection: sqlite3.Connection, monitored: Monitored) -> None:
    """Stores the stays as the hub starts. A move or retirement dates from the end of the channel's levels."""
    if (stays := _stays(connection, monitored.setups)) != read_stays(connection):
        save_stays(connection, stays)


def with_stays(connection: sqlite3.Connection, monitored: Monitored) -> Monitored:
    """Gives each setup its `stay_ns`, and fills `past` with a setup for each stay that is over."""
    stays = _stays(connection, monitored.setups)
    since_ns = {each.channel: each.since_ns for each in stays if each.until_ns is None}
    setups = (replace(each, stay_ns=(since_ns[each.channel], ALWAYS_NS[1])) for each in monitored.setups)
    past = (
        _past_setup(connection, monitored, each, each.until_ns) for each in stays if each.until_ns is not None
    )
    return replace(monitored, setups=tuple(setups), past=tuple(filter(None, past)))


def _stays(connection: sqlite3.Connection, setups: Sequence[ChannelSetup]) -> list[Stay]:
    ends_ns, configured = level_ends_ns(connection), {each.channel: each for each in setups}
    known: dict[str, list[Stay]] = {channel: [] for channel in (*ends_ns, *configured)}
    for stay in read_stays(connection):
        known.setdefault(stay.channel, []).append(stay)
    stays = [
        stay
        for channel, its_stays in sorted(known.items())
        for stay in _brought_up_to_date(
            channel, its_stays, configured.get(channel), ends_ns.get(channel, ALWAYS_NS[0])
        )
    ]

    def succeeding(stay: Stay) -> Stay:
        """A channel that is new, as after a change of name, leaves its building's past to those before it."""
        if stay.channel in ends_ns or known[stay.channel] or not stay.building:
            return stay
        left_ns = (each.until_ns for each in stays if each.building == stay.building and each.until_ns)
        return (
            replace(stay, since_ns=max(left_ns, default=ALWAYS_NS[0]))
            if stay.since_ns == ALWAYS_NS[0]
            else stay
        )

    def returning(stay: Stay) -> list[Stay]:
        """A channel that is back from retirement leaves the time between to one that stood in for it."""
        last = known[stay.channel][-1] if known[stay.channel] else stay
        if last.until_ns is None or not last.building or replace(last, until_ns=None, role=stay.role) != stay:
            return [stay]
        left_ns = (
            each.until_ns or ALWAYS_NS[0]
            for each in stays
            if each.building == last.building and each.since_ns > last.since_ns
        )
        back_ns = max(left_ns, default=last.until_ns)
        return [last, replace(stay, since_ns=back_ns)] if back_ns > last.until_ns else [stay]

    return [each for stay in stays for each in returning(succeeding(stay))]


def _brought_up_to_date(
    channel: str, stays: list[Stay], setup: ChannelSetup | None, end_ns: int
) -> list[Stay]:
    if setup is None:
        return _ended(stays or [Stay(channel, ALWAYS_NS[0], None, None, Role())], end_ns, only_open=True)
    if setup.stay_ns != ALWAYS_NS:
        since_ns = setup.stay_ns[0]
    elif stays and stays[-1].building == setup.building:
        since_ns = stays[-1].since_ns
    else:
        since_ns = end_ns if stays else ALWAYS_NS[0]
    criteria = tuple(each.id for each in setup.criteria)
    role = Role(criteria, setup.vertical, setup.range_hz, setup.window_s, setup.place, setup.sentinel)
    return [*_ended(stays, since_ns), Stay(channel, since_ns, None, setup.building, role)]


def _ended(stays: list[Stay], time_ns: int, *, only_open: bool = False) -> list[Stay]:
    if only_open and stays[-1].until_ns is not None:
        return stays
    return [
        replace(each, until_ns=time_ns if each.until_ns is None else min(each.until_ns, time_ns))
        for each in stays
        if each.since_ns < time_ns
    ]


def _past_setup(
    connection: sqlite3.Connection, monitored: Monitored, stay: Stay, until_ns: int
) -> ChannelSetup | None:
    """The setup of a stay that is over, with the last calibration of its time.

    A building or a limit that the site no longer has is left out.
    """
    if not (history := calibration_history(connection, stay.channel)):
        return None
    sensor = next((each for each in reversed(history) if each.since_ns < until_ns), history[0]).sensor
    role, zone = stay.role, next((each.zone for each in monitored.setups), UTC)
    building = stay.building if stay.building in monitored.site.buildings else None
    options = {name: value for name, value in vars(role).items() if name != "criteria"}
    try:
        setup = channel_setup(
            stay.channel, sensor, building, role.criteria, site=monitored.site, zone=zone, **options
        )
    except AnalysisError:
        setup = channel_setup(stay.channel, sensor, building, site=monitored.site, zone=zone, **options)
    return replace(setup, stay_ns=(stay.since_ns, until_ns))
