"""What a report of the record is to cover. All of it can be pickled, for another process to make."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.analysis.line import Line
from groundwatch.core.errors import InputError
from groundwatch.core.times import MINUTE_NS
from groundwatch.monitor.limits import with_limits
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.stays import with_stays
from groundwatch.predict.site import Site
from groundwatch.reports.monitoring.period import ReportPeriod
from groundwatch.storage.database import Database
from groundwatch.storage.results.report_queries import database_path, record_start_ns

Paper = Literal["letter", "a4"]

_UNSETTLED_NS = 2 * MINUTE_NS
"""An event is stored up to a minute after it ends, so the latest minutes would be short of trains."""


@dataclass(frozen=True)
class Order:
    """A request for a report: the record, the period, the channels and the look."""

    record: Path
    site: Site
    setups: tuple[ChannelSetup, ...]
    line: Line
    period: ReportPeriod
    now_ns: int
    building: str | None
    paper: Paper
    display: Display = PLAIN_DISPLAY

    @property
    def end_ns(self) -> int:
        """Of a period that is under way, how far the report goes."""
        return min(self.period.end_ns, (self.now_ns - _UNSETTLED_NS) // MINUTE_NS * MINUTE_NS)

    @property
    def file_name(self) -> str:
        building = "".join(each if each.isalnum() else "-" for each in self.building or "")
        return "-".join(filter(None, ("groundwatch", building, self.period.label))) + ".pdf"


def checked_order(
    database: Database,
    site: Site,
    setups: Sequence[ChannelSetup],
    line: Line,
    period: ReportPeriod,
    now_ns: int,
    building: str | None = None,
    paper: Paper = "letter",
    display: Display = PLAIN_DISPLAY,
) -> Order:
    """Makes the request, and refuses at once a period of which there is nothing to say.

    A period that was lost to an outage is still reported.
    """
    with database.reading() as connection:
        path, began_ns = database_path(connection), record_start_ns(connection)
        monitored = with_limits(connection, with_stays(connection, Monitored(site, tuple(setups), line)))
    until_ns = max(min(period.end_ns, now_ns - _UNSETTLED_NS - MINUTE_NS), period.start_ns + 1)
    setups = [
        each.at(each.within_stay(period.start_ns, until_ns)[1] - 1)
        for each in (*monitored.setups, *monitored.past)
        if each.stays_during(period.start_ns, until_ns)
    ]
    if building is not None:
        found = site.building(building)
        building, setups = found.id, [each for each in setups if each.building == found.id]
        if not setups:
            raise InputError(f"{found.name} has no sensor, so there is nothing to report")
    order = Order(path, site, tuple(setups), line, period, now_ns, building, paper, display)
    if not setups:
        raise InputError("the configuration has no channel, so there is nothing to report")
    if order.end_ns <= period.start_ns:
        raise InputError(f"it is too early for a report on {period.title}: choose an earlier {period.length}")
    if began_ns is None:
        raise InputError("the record holds no measurements yet, so there is nothing to report")
    if period.end_ns <= began_ns:
        raise InputError(
            f"the record begins on {period.local(began_ns):%Y-%m-%d}, after {period.title}: "
            f"choose a later {period.length}"
        )
    return order
