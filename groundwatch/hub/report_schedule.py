"""The hub's worker that mails each day's or month's report to the operators, once."""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime, time
from zoneinfo import ZoneInfo

from groundwatch.alerts.intake import Notice, take_notice
from groundwatch.analysis.display import PLAIN_DISPLAY, Display
from groundwatch.config.reports import ReportsConfig
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, MINUTE_NS, to_ns
from groundwatch.monitor.monitored import Monitored
from groundwatch.reports.monitoring.order import Order, checked_order
from groundwatch.reports.monitoring.period import Length, ReportPeriod
from groundwatch.reports.process import Report, ReportError, make_in_subprocess
from groundwatch.storage.database import Database
from groundwatch.storage.results.report_queries import notice_keys

_log = logging.getLogger(__name__)
_MOST_BEHIND: dict[Length, int] = {"day": 7, "month": 3}
"""How many periods are made up for after the hub was down."""


def _key(period: ReportPeriod) -> str:
    return f"report {period.length} {period.label}"


def due_periods(
    length: Length, hour: int, zone: ZoneInfo, now_ns: int, mailed: Collection[str]
) -> list[ReportPeriod]:
    """The periods whose reports are due, oldest first.

    `mailed` are the keys of the notices so far. With none, only the latest period is due.
    """
    periods = [ReportPeriod.holding(length, now_ns, zone).previous]
    if now_ns < to_ns(datetime.combine(periods[0].day_after, time(hour), zone)):
        periods = [periods[0].previous]
    while mailed and len(periods) < _MOST_BEHIND[length] and _key(periods[-1].previous) > min(mailed):
        periods.append(periods[-1].previous)
    return [each for each in reversed(periods) if _key(each) not in mailed]


def _notice(order: Order, report: Report) -> Notice:
    period = order.period
    return Notice(
        _key(period),
        f"Ground vibration report for {period.title}",
        "\n\n".join(report.findings),
        order.now_ns,
        link=f"/reports?{period.length}={period.label}",
        attachment=(order.file_name, "application/pdf", report.pdf),
    )


def _failure(order: Order, error: ReportError) -> Notice:
    subject = f"The report for {order.period.title} could not be made"
    text = f"{error}\n\nThe hub tries again every hour."
    return Notice(f"failed {_key(order.period)}", subject, text, order.now_ns)


class ReportSchedule:
    """Makes and mails the daily and monthly reports.

    The record of notices says what was mailed, so a restart neither repeats nor loses a report.
    """

    def __init__(
        self,
        config: ReportsConfig,
        monitored: Monitored,
        database: Database,
        zone: ZoneInfo,
        display: Display = PLAIN_DISPLAY,
    ) -> None:
        self._config, self._monitored, self._database, self._zone = config, monitored, database, zone
        self._display = display

    async def mail_due(self, now_ns: int) -> bool:
        """Makes and queues the reports that are due. Gives whether all of them could be made."""
        succeeded = True
        for order in await asyncio.to_thread(self._orders, now_ns):
            try:
                notice = _notice(order, await make_in_subprocess(order))
            except ReportError as error:
                _log.error("The report on %s failed: %s", order.period.label, error)
                notice, succeeded = _failure(order, error), False
            await asyncio.to_thread(self._take, notice)
        return succeeded

    async def run(self, clock_ns: Callable[[], int]) -> None:
        checked_ns, pause_ns = clock_ns(), 0
        while True:
            if abs(clock_ns() - checked_ns) >= pause_ns:
                checked_ns = clock_ns()
                pause_ns = 5 * MINUTE_NS if await self.mail_due(checked_ns) else HOUR_NS
            await asyncio.sleep(1)

    def _orders(self, now_ns: int) -> list[Order]:
        config, monitored, orders = self._config, self._monitored, []
        wanted: dict[Length, bool] = {"day": config.daily, "month": config.monthly}
        for length in (each for each in wanted if wanted[each]):
            with self._database.reading() as connection:
                mailed = notice_keys(connection, f"report {length} ")
            for period in due_periods(length, config.hour, self._zone, now_ns, mailed):
                # A period from before the record began is refused, and has no report.
                with suppress(InputError):
                    watched = monitored.site, monitored.setups, monitored.line
                    orders.append(
                        checked_order(
                            self._database,
                            *watched,
                            period,
                            now_ns,
                            paper=config.paper,
                            display=self._display,
                        )
                    )
        return orders

    def _take(self, notice: Notice) -> None:
        with self._database.transaction() as connection:
            take_notice(connection, notice)
