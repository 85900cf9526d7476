"""The hub daemon: wires the link, the analysis, the outboxes, health and the HTTP server together."""

import logging
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial

from groundwatch.acquisition.link import Receiver
from groundwatch.alerts.from_memory import MemoryOutbox
from groundwatch.alerts.mailer import run_mailer
from groundwatch.alerts.webhook import Poster
from groundwatch.api.app import create_app
from groundwatch.api.context import Context
from groundwatch.config.root import Config
from groundwatch.daemon.running import Work, endless, keep_going, run_together
from groundwatch.daemon.watchdog import feed_watchdog
from groundwatch.hub.heartbeat import send_heartbeats
from groundwatch.hub.http_server import serve_http, take_port
from groundwatch.hub.line_workers import line_workers
from groundwatch.hub.many_channels import hub_archive, pipeline_maker, tune_for
from groundwatch.hub.report_schedule import ReportSchedule
from groundwatch.hub.slow_orders import SlowOrders
from groundwatch.monitor.health.clock import ClockWatch
from groundwatch.monitor.health.monitor import Monitor
from groundwatch.monitor.health.record import watch_record
from groundwatch.monitor.health.reported import failure_sentence
from groundwatch.monitor.health.status import HUB, Clocks
from groundwatch.monitor.late_samples import LateSamples
from groundwatch.monitor.limits import with_limits
from groundwatch.monitor.own_limits import watch_own_limits
from groundwatch.monitor.reminders import remind_of_calibrations
from groundwatch.monitor.sample_flow import SampleFlow
from groundwatch.monitor.settings_record import SettingsRecord
from groundwatch.monitor.stays import with_stays
from groundwatch.monitor.vehicles.feed import FeedPoller
from groundwatch.monitor.vehicles.naming import Namer
from groundwatch.monitor.wrong_times import Store, watch_for_futures
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.influx.delivery import run_influx
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.retention import run_retention

_log = logging.getLogger(__name__)


async def run_hub(config: Config, clock_ns: Callable[[], int] = time.time_ns, clock_speed: float = 1) -> None:
    """Runs the hub until cancelled. `clock_ns` is the clock that samples are stamped by."""
    monitored, folder, access = config.monitored(), DataFolder(config.hub.data_dir), config.http.access()
    site, setups, zone = monitored.site, monitored.setups, config.timezone
    display = config.display()
    influx = config.influxdb.settings() if config.influxdb else None
    mail = config.mail.settings(access.public_url, display) if config.mail else None
    feed = config.vehicles.settings() if config.vehicles else None
    for caution in site.cautions:
        _log.warning("%s", caution)
    with ExitStack() as held:
        held.enter_context(folder.lock())
        listener = held.enter_context(take_port(config.http.host, config.http.port, "serve HTTP"))
        database = held.enter_context(closing(Database(folder.database_path)))
        folder.waveforms_path.mkdir(exist_ok=True)
        archive = held.enter_context(hub_archive(folder.waveforms_path, len(setups)))
        threads = held.enter_context(ThreadPoolExecutor(2, "samples"))
        # On a full disk or a damaged record the hub must still start, to archive and to say so.
        with suppress(sqlite3.DatabaseError), database.transaction() as connection:
            SettingsRecord(connection, time.time_ns(), display=display).take_all(monitored)
        with suppress(sqlite3.DatabaseError), database.reading() as connection:
            monitored = with_limits(connection, with_stays(connection, monitored))
            setups = monitored.setups

        clocks, memory = Clocks(samples_ns=clock_ns, speed=clock_speed), MemoryOutbox(database)
        monitor = Monitor(config.health_settings(), setups, database, archive.end_ns, clocks, memory.hold)
        clock = held.enter_context(ClockWatch(database, clocks, monitor.report, archive.newest_ns()))
        if mail and (notice := clock.restart_notice(zone)):
            monitor.tell(notice)
        new_pipeline = partial(
            pipeline_maker(monitored, folder, database, archive),
            influx=bool(influx),
            mail=bool(mail),
            hear_glitches=monitor.hear_glitches,
            report=monitor.report,
        )
        store = Store(folder, database, archive, bool(influx), bool(mail))
        late = LateSamples(monitored, store, monitor.report)
        flow = SampleFlow(archive, new_pipeline, monitor.hear_blocks, threads, late.store)
        receiver = Receiver(
            config.hub.listen,
            flow.accept,
            keys=config.hub.keys(),
            report=monitor.hear_report,
            two_senders=partial(monitor.report, "two_senders"),
            max_ahead_s=config.hub.ahead_limit_s,
        )
        history = LevelHistory(database, influx)
        context = Context(
            database,
            archive,
            history,
            site,
            setups,
            monitored.line,
            zone,
            access,
            mail,
            monitor.health,
            clock_ns,
            clock_speed,
            past_setups=monitored.past,
            display=display,
            influx=bool(influx),
            feed_stops_ft=feed.stops_ft if feed else {},
        )

        def failed(job: str, error: Exception) -> None:
            monitor.report("job", job, failure_sentence(error))

        jobs: dict[str, Callable[[], Work]] = {
            "retention": partial(
                run_retention, database, archive, config.retention.settings(), monitor.warn_of_disk
            ),
            "inspection": partial(watch_record, folder.database_path, monitor.report),
            "late samples": partial(late.keep_analysing, flow.levels_changed),
        }
        if ahead_s := config.hub.ahead_limit_s:
            jobs["clock"] = partial(
                watch_for_futures, store, ahead_s, time.time_ns, flow.while_at_rest, monitor.report
            )
        if influx:
            jobs["InfluxDB"] = partial(run_influx, database, influx)
        if mail:
            names = {building.id: building.name for building in site.buildings.values()}
            jobs["mail"] = partial(
                run_mailer, database, mail, names, zone, clock_ns, memory, partial(failed, "mail")
            )
            jobs["reminders"] = partial(remind_of_calibrations, database, setups, zone, clock_ns)
            jobs["own limits"] = partial(watch_own_limits, database, setups)
        if feed:
            jobs["vehicle feed"] = partial(
                FeedPoller(database, feed, clock_ns).run, monitor.report, clock_speed
            )
        if context.places.posts:
            namer, orders = (
                Namer(database, monitored.line, context.places.posts),
                SlowOrders(config, monitored, database),
            )
            jobs["vehicles"] = partial(namer.keep_naming, lambda: orders.follow_up(clock_ns()), clock_speed)
        if config.webhook:
            poster = Poster(database, config.webhook.settings(), clock_ns)
            jobs["webhook"] = partial(poster.run, partial(monitor.report, "webhook", HUB))
        if config.reports.daily or config.reports.monthly:
            jobs["reports"] = partial(
                ReportSchedule(config.reports, monitored, database, zone, display).run, clock_ns
            )
        if url := config.health.heartbeat_url:
            jobs["heartbeat"] = partial(
                send_heartbeats,
                url.get_secret_value(),
                config.health.heartbeat_s,
                monitor.is_monitoring,
                monitor.report,
            )
        workers = [
            serve_http(create_app(context), listener, config.http.trusted_proxies()),
            receiver.run(),
            flow.keep_archiving(),
            flow.keep_analysing(),
            monitor.run(flow.state, flow.analysed_until_ns),
            clock.run(),
            feed_watchdog(monitor.is_checking),
            *line_workers(config, monitored, database, clock_ns, failed),
            *(keep_going(job, partial(failed, name)) for name, job in jobs.items()),
        ]
        tune_for(len(setups))
        _log.info("Stations connect to %s. The dashboard is at %s/", config.hub.listen, access.public_url)
        await run_together(*map(endless, workers))
