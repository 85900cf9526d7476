"""Advises a slow order for a rough train: to the webhook at each pass, and by mail once a day a vehicle."""

import logging
import math
import sqlite3
from collections.abc import Iterator

from groundwatch.alerts.intake import Notice, take_notice
from groundwatch.analysis.vehicles.matching import Identification
from groundwatch.analysis.wording import EXTENDED_PREDICTION
from groundwatch.api.routes.approaches import ApproachView
from groundwatch.config.root import Config
from groundwatch.core.phrases import listed
from groundwatch.core.times import DAY_NS, to_datetime, to_iso
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.vehicles.naming import identifications
from groundwatch.predict.approach import excesses_at
from groundwatch.storage.database import Database
from groundwatch.storage.results.fleet import (
    has_slow_order,
    newly_named,
    put_slow_order,
    vehicles_of,
    was_mailed,
)
from groundwatch.storage.results.runs import get_run
from groundwatch.storage.webhook_outbox import queue_post

_log = logging.getLogger(__name__)
_QUIET_NS = DAY_NS
_LIKELY = 0.5
"""A train isn't mailed if it is this likely to be a vehicle that was, unless it turns out otherwise."""
_ONCE = "Its further passes aren't mailed for a day. The Fleet page follows it."


class SlowOrders:
    """Tells the operators of a rough train, with a speed at which it would comply. Usable from any thread."""

    def __init__(self, config: Config, monitored: Monitored, database: Database) -> None:
        self._site, self._line, self._database = monitored.site, monitored.line, database
        self._zone, self._display, self._url = (
            config.timezone,
            config.display(),
            config.http.access().public_url,
        )
        self._mail, self._webhook = bool(config.mail), bool(config.webhook and config.webhook.slow_orders)

    def advise(self, approach: ApproachView) -> None:
        if not (approach.roughness and (self._mail or self._webhook)):
            return
        try:
            self._advise(approach)
        except sqlite3.OperationalError as error:
            _log.error("A rough train is coming. No slow order is sent, since the record fails: %s", error)

    def follow_up(self, now_ns: int) -> None:
        """Tells the vehicle of slow orders that went out without one, since they can't wait for a feed."""
        with self._database.reading() as connection:
            due = newly_named(connection, now_ns - _QUIET_NS)
        for number, run_id in due:
            with self._database.transaction() as connection:
                run, found = get_run(connection, run_id), vehicles_of(connection, [run_id]).get(run_id)
                if not (run and run.direction and found and found.vehicle):
                    continue
                is_news = not was_mailed(connection, found.vehicle, run.start_ns - _QUIET_NS)
                put_slow_order(
                    connection, run.start_ns, run.direction, found.vehicle, mailed=is_news, number=number
                )
                train = f"{self._display.direction(run.direction)} train of {self._clock(run.start_ns)}"
                subject, link = f"The rough {train} was vehicle {found.vehicle}", f"/runs/{run.id}"
                if self._mail and is_news:
                    text = f"{found.sentence} {run.roughness or ''}\n\nHave its wheels inspected. {_ONCE}"
                    take_notice(
                        connection, Notice(f"rough vehicle {number}", subject, text, now_ns, link=link)
                    )
                if self._webhook:
                    fields = {"type": "rough_vehicle", "text": f"{subject}.", **self._identity(run.id, found)}
                    queue_post(connection, f"rough-vehicle-{run.id}", fields, now_ns)

    def _advise(self, approach: ApproachView) -> None:
        with self._database.reading() as connection:
            run = get_run(connection, approach.run_id)
            start_ns = run.start_ns if run else approach.seen_ns
            if has_slow_order(connection, start_ns, approach.direction):
                return
            found = self._identified(connection, approach.run_id, start_ns)
            repeat = bool(
                found
                and found.chance >= _LIKELY
                and was_mailed(connection, found.likeliest, start_ns - _QUIET_NS)
            )
        speed_mph, speed_sentence = self._complying_speed(approach)
        vehicle, first = found.vehicle if found else None, approach.arrivals[0]
        train = f"rough {self._display.direction(approach.direction)} train"
        train += f", vehicle {vehicle}" if vehicle else ""
        subject = f"Slow order advised: {train}, due at {self._clock(first.time_ns)}"
        with self._database.transaction() as connection:
            put_slow_order(connection, start_ns, approach.direction, vehicle, mailed=not repeat)
            if self._mail and not repeat:
                text = "\n".join(self._lines(approach, found, speed_sentence))
                link = f"/runs/{approach.run_id}"
                take_notice(
                    connection, Notice(f"rough {approach.run_id}", subject, text, approach.seen_ns, link=link)
                )
            if self._webhook:
                fields = {
                    "type": "slow_order",
                    "text": f"{subject}. {speed_sentence}",
                    **self._identity(approach.run_id, found),
                    "repeat": repeat,
                    "direction": approach.direction,
                    "speed_mph": approach.speed_mph,
                    "complying_speed_mph": speed_mph and round(speed_mph, 1),
                    "seen": to_iso(approach.seen_ns),
                    "due": to_iso(first.time_ns),
                    "until": to_iso(approach.arrivals[-1].time_ns),
                }
                queue_post(connection, f"slow-order-{approach.run_id}", fields, approach.seen_ns, urgent=True)

    def _identified(
        self, connection: sqlite3.Connection, run_id: str, start_ns: int
    ) -> Identification | None:
        try:
            return identifications(connection, self._line, start_ns, start_ns + 1)[1].get(run_id)
        except Exception:
            _log.exception("A rough train's vehicle can't be found, so its slow order names none")
            return None

    def _identity(self, run_id: str, found: Identification | None) -> dict[str, object]:
        sure = found if found and found.vehicle else None
        return {
            "run_id": run_id,
            "url": f"{self._url}/runs/{run_id}",
            "vehicle": sure and sure.vehicle,
            "vehicle_chance": sure and sure.chance,
        }

    def _clock(self, time_ns: int) -> str:
        return f"{to_datetime(time_ns).astimezone(self._zone):%H:%M:%S}"

    def _complying_speed(self, approach: ApproachView) -> tuple[float | None, str]:
        """The highest whole speed at and below which every building ahead complies, and that in words."""
        site, display, per_mph = self._site, self._display, self._display.speed_value(1)
        expected_vdb = {
            each.building: dict(zip(each.bands_hz, each.level_vdb, strict=True)) for each in approach.arrivals
        }
        slowest = math.ceil(min(self._line.speed_range_mph[0], approach.speed_mph) * per_mph)
        speeds_mph = [
            each / per_mph for each in range(slowest, max(round(approach.speed_mph * per_mph), slowest) + 1)
        ]
        excesses_db = [excesses_at(site, expected_vdb, approach.speed_mph, each) for each in speeds_mph]
        if not excesses_db[0]:
            return None, "No building ahead has both a prediction and a threshold, so no speed can be given."
        over = [max(each.values(), default=0) > 0 for each in excesses_db]
        if over[0]:
            worst = sorted(
                (pair for pair in excesses_db[0].items() if pair[1] > 0), key=lambda pair: -pair[1]
            )
            places = listed(
                [f"{site.building(each).name} ({over_db:.0f}\xa0dB)" for each, over_db in worst], 4
            )
            return None, (
                f"By the prediction, no speed would comply. Even at {display.speed(speeds_mph[0])} it "
                f"would be over the threshold at {places}."
            )
        if not any(over):
            return speeds_mph[-1], "By the prediction, it complies at every building at its present speed."
        speed_mph = speeds_mph[over.index(True) - 1]
        extended = any(site.passage_vdb(each, speed_mph)[1] for each in excesses_db[0])
        sentence = f"By the prediction, it would comply everywhere at {display.speed(speed_mph)} or less."
        return speed_mph, f"{sentence} {EXTENDED_PREDICTION * extended}".strip()

    def _lines(
        self, approach: ApproachView, found: Identification | None, speed_sentence: str
    ) -> Iterator[str]:
        display, first = self._display, approach.arrivals[0]
        yield (
            f"A rough {display.direction(approach.direction)} train passed a sentinel (a sensor beside the "
            f"track) at {self._clock(approach.seen_ns)}. {approach.roughness}"
        )
        yield f"{found.sentence} {_ONCE}" if found and found.vehicle else "Its vehicle isn't known yet."
        yield ""
        yield "Consider a slow order through the campus, and have the vehicle's wheels inspected."
        yield speed_sentence
        yield ""
        name = self._site.building(first.building).name
        yield f"At {display.speed(approach.speed_mph)} it reaches {name} at {self._clock(first.time_ns)}."
        for each in approach.arrivals:
            if each.excess_db is not None and each.excess_db >= 0.5:
                yield (
                    f"{self._site.building(each.building).name}: about {self._clock(each.time_ns)}, "
                    f"expected {each.excess_db:.0f} dB over its threshold."
                )
