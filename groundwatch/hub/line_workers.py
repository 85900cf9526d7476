"""The hub's workers that report on the railway: approaching trains, slow orders, and drift."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from functools import partial

import zmq
import zmq.asyncio

from groundwatch.alerts.intake import Notice, take_notice
from groundwatch.analysis.trends.drift import Drift
from groundwatch.api.routes.approaches import ApproachView, current_approaches
from groundwatch.config.root import Config
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, WEEK_NS
from groundwatch.daemon.running import Work, keep_going
from groundwatch.hub.slow_orders import SlowOrders
from groundwatch.monitor.monitored import Monitored
from groundwatch.storage.database import Database
from groundwatch.storage.results.baselines import channel_drift, current_baseline
from groundwatch.storage.results.runs import last_approach_number

_log = logging.getLogger(__name__)
FEED_TOPIC = b"approach.v1"
_POLL_S = 0.2
_DRIFT_EVERY_NS = HOUR_NS
_WORSE_DB = 6


def line_workers(
    config: Config,
    monitored: Monitored,
    database: Database,
    clock_ns: Callable[[], int],
    failed: Callable[[str, Exception], None] = lambda *_: None,
) -> list[Work]:
    """The workers to run. `failed` gets the name of a job that has failed, and why."""
    advise = SlowOrders(config, monitored, database).advise
    announce = partial(_announce, config.line.feed, database, clock_ns, advise)
    workers = [keep_going(announce, partial(failed, "announcements"), fatal=(InputError,))]
    if config.mail:
        workers.append(
            keep_going(partial(_watch_drift, monitored, database, clock_ns), partial(failed, "drift"))
        )
    return workers


def _tell(database: Database, notice: Notice) -> None:
    try:
        with database.transaction() as connection:
            take_notice(connection, notice)
    except sqlite3.OperationalError as error:
        _log.error("%s. It can't be mailed, since the record can't be written: %s", notice.subject, error)


async def _announce(
    address: str | None,
    database: Database,
    clock_ns: Callable[[], int],
    advise: Callable[[ApproachView], None],
) -> None:
    """Publishes each approaching train on the feed, and hands it to `advise`.

    Trains that are past, as in a late station's backlog, aren't announced.
    """

    def news(seen: int) -> tuple[int, list[ApproachView]]:
        with database.reading() as connection:
            last = last_approach_number(connection)
            approaches = current_approaches(connection, clock_ns(), seen) if last != seen else []
        return last, approaches

    with zmq.asyncio.Context() as context, context.socket(zmq.PUB) as feed:
        feed.linger, feed.maxmsgsize, feed.ipv6 = 0, 1024, "[" in (address or "")
        try:
            if address:
                feed.bind(address)
        except zmq.ZMQError as error:
            raise InputError(f"line.feed: can't publish on {address}: {error.strerror}") from None
        seen = 0
        while True:
            seen, approaches = await asyncio.to_thread(news, seen)
            for approach in approaches:
                await feed.send_multipart([FEED_TOPIC, approach.model_dump_json().encode()])
                await asyncio.to_thread(advise, approach)
            await asyncio.sleep(_POLL_S)


def _drift_notice(
    drift: Drift, building: str | None, place: str, baseline_end_ns: int, now_ns: int
) -> Notice:
    # The key decides when it is told again: a few rough vehicles once a week, and drift as it grows.
    if drift.cause == "all_trains":
        worst_db = max((each for each in drift.change_db if each is not None), key=abs)
        subject, stage = (
            f"{'New calibration' if drift.new_calibration else 'Drift'} at {place}: trains differ from the "
            f"baseline by {worst_db:+.0f} dB",
            worst_db // _WORSE_DB,
        )
    else:
        subject, stage = f"A few trains are rough at {place}", now_ns // WEEK_NS
    key = f"drift {drift.channel} {baseline_end_ns} {drift.cause} {stage}" + " new" * drift.new_calibration
    return Notice(
        key,
        subject,
        f"{drift.channel}: {drift.sentence}",
        now_ns,
        building,
        f"/trends?channel={drift.channel}",
    )


def report_drift(monitored: Monitored, database: Database, now_ns: int) -> None:
    with database.reading() as connection:
        baseline = current_baseline(connection)
    for setup in monitored.setups:
        if not baseline or not setup.vertical:
            continue
        with database.reading() as connection:
            drift = channel_drift(connection, baseline, setup.channel)
        # Every station would tell of the same vehicle, so where there are sentinels only they do.
        tells_of_vehicles = setup.sentinel or not any(each.sentinel for each in monitored.setups)
        if drift.cause == "all_trains" or (drift.cause == "some_vehicles" and tells_of_vehicles):
            place = monitored.site.building(setup.building).name if setup.building else setup.channel
            _tell(database, _drift_notice(drift, setup.building, place, baseline.end_ns, now_ns))


async def _watch_drift(monitored: Monitored, database: Database, clock_ns: Callable[[], int]) -> None:
    checked_ns = clock_ns()
    while True:
        await asyncio.sleep(1)
        if abs(clock_ns() - checked_ns) >= _DRIFT_EVERY_NS:
            checked_ns = clock_ns()
            await asyncio.to_thread(report_drift, monitored, database, checked_ns)
