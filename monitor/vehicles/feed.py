"""Reads the agency's GTFS-Realtime feed of vehicle positions into the record."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import httpx
from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as gtfs

from groundwatch.analysis.events import Direction
from groundwatch.analysis.vehicles.matching import LONGEST_DELAY_S
from groundwatch.analysis.vehicles.trips import StopReport
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import rough_duration, unreachable
from groundwatch.core.times import SECOND_NS
from groundwatch.monitor.health.status import HUB, Report
from groundwatch.monitor.vehicles.naming import KEPT_NS
from groundwatch.monitor.vehicles.train_log import vehicle_name
from groundwatch.storage.database import Database
from groundwatch.storage.results.agency import add_stop_reports, forget_stop_reports
from groundwatch.storage.results.clock import expired_before_ns

LARGEST_BYTES = 10 * 10**6
_MOST_VEHICLES = 20_000
_MOST_ON_LINE = 500
_TIMEOUT_S = 20
_AHEAD_S = 120


@dataclass(frozen=True)
class FeedSettings:
    url: str = field(repr=False)
    stops_ft: Mapping[str, float]
    """By the agency's stop id."""
    routes: tuple[str, ...] = ()
    northbound_id: int | None = None
    """The `direction_id` of trips towards higher chainage."""
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    poll_s: float = 15


async def fetch(client: httpx.AsyncClient, settings: FeedSettings) -> bytes:
    contents = bytearray()
    try:
        # A redirect could carry the key to another server.
        asked = client.stream(
            "GET", settings.url, headers=settings.headers, follow_redirects=not settings.headers
        )
        async with asyncio.timeout(_TIMEOUT_S), asked as reply:
            if not reply.is_success:
                raise InputError(f"Its server answers {reply.status_code}")
            async for part in reply.aiter_bytes():
                contents += part
                if len(contents) > LARGEST_BYTES:
                    raise InputError(f"Its reply is over {LARGEST_BYTES // 10**6} MB")
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        raise InputError(unreachable(error)) from None
    return bytes(contents)


def _text(value: str | bytes) -> str:
    """A field as text. The protobuf library gives bytes for a string that isn't UTF-8."""
    return value if isinstance(value, str) else value.decode(errors="replace")


class FeedReader:
    """Parses the feed's replies into stop reports, and drops positions that only repeat the last one."""

    def __init__(self, settings: FeedSettings) -> None:
        self._settings = settings
        self._latest: dict[str, object] = {}
        """By vehicle, all that its last entry said but the time."""

    def reports(self, contents: bytes, now_ns: int) -> list[StopReport]:
        """What is news in one reply. Raises InputError for one that is of no use."""
        message, now_s = gtfs.FeedMessage(), now_ns // SECOND_NS
        try:
            message.ParseFromString(contents)
        except DecodeError:
            message.Clear()
        if not message.header.HasField("gtfs_realtime_version"):
            raise InputError("Its reply is not GTFS-Realtime in protobuf")
        made_s = message.header.timestamp or now_s
        if not -_AHEAD_S <= now_s - made_s <= LONGEST_DELAY_S:
            side = "behind" if made_s < now_s else "ahead of"
            raise InputError(f"Its time is {rough_duration(abs(now_s - made_s))} {side} the hub's clock")
        if len(message.entity) > _MOST_VEHICLES:
            raise InputError(f"Its reply has over {_MOST_VEHICLES:,} entries")
        positions = [
            each.vehicle for each in message.entity if each.HasField("vehicle") and not each.is_deleted
        ]
        if message.entity and not positions:
            raise InputError("It has no vehicle positions: it may be the feed of trip updates or of alerts")
        reports, before, self._latest = [], self._latest, {}
        for position in positions:
            if report := self._report(position, position.timestamp or made_s, now_s):
                fix = (position.position.latitude, position.position.longitude)
                said = self._latest[report.vehicle] = (fix, report.stop_ft, report.stopped, report.trip)
                # In a tunnel many vehicles repeat their last fix with a fresh time, which proves nothing.
                if not (position.HasField("position") and said == before.get(report.vehicle)):
                    reports.append(report)
        if sum(each.stop_ft is not None for each in reports) > _MOST_ON_LINE:
            raise InputError(f"It has over {_MOST_ON_LINE} vehicles at this line's stops")
        return reports

    def _report(self, position: gtfs.VehiclePosition, time_s: int, now_s: int) -> StopReport | None:
        settings, trip = self._settings, position.trip
        vehicle = vehicle_name(_text(position.vehicle.id or position.vehicle.label))
        if not (vehicle and position.stop_id and -_AHEAD_S <= now_s - time_s <= LONGEST_DELAY_S):
            return None
        if settings.routes and trip.route_id not in settings.routes:
            return None
        direction: Direction | None = None
        if settings.northbound_id is not None and trip.HasField("direction_id"):
            direction = "northbound" if trip.direction_id == settings.northbound_id else "southbound"
        # The specification says to ignore a status that comes without the stop's sequence number.
        stopped = (
            position.HasField("current_stop_sequence") and position.current_status == position.STOPPED_AT
        )
        time_ns, stop_ft = time_s * SECOND_NS, settings.stops_ft.get(position.stop_id)
        return StopReport(vehicle, time_ns, time_ns, stop_ft, stopped, direction, _text(trip.trip_id)[:100])


class FeedPoller:
    """The hub's worker that fetches the feed every `poll_s`, and stores what is new."""

    def __init__(self, database: Database, settings: FeedSettings, clock_ns: Callable[[], int]) -> None:
        self._database, self._settings, self._clock_ns = database, settings, clock_ns
        self._reader = FeedReader(settings)

    async def poll(self, client: httpx.AsyncClient) -> None:
        await asyncio.to_thread(self._store, await fetch(client, self._settings))

    async def run(self, report: Report, clock_speed: float = 1) -> None:
        """Runs until cancelled."""
        # httpx would log each request, with the address.
        logging.getLogger("httpx").setLevel(logging.WARNING)
        async with httpx.AsyncClient(timeout=_TIMEOUT_S) as client:
            while True:
                try:
                    await self.poll(client)
                except InputError as error:
                    report("vehicle_feed", HUB, f"{error}. Monitoring goes on, but runs get no vehicle.")
                await asyncio.sleep(max(self._settings.poll_s / clock_speed, 0.1))

    def _store(self, contents: bytes) -> None:
        if reports := self._reader.reports(contents, now_ns := self._clock_ns()):
            with self._database.transaction() as connection:
                add_stop_reports(connection, reports)
                forget_stop_reports(connection, expired_before_ns(connection, now_ns, KEPT_NS))
