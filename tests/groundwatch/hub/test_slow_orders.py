"""A slow order names its vehicle and a speed. It is mailed once for a vehicle, and posted at each pass."""

import json

import pytest

from groundwatch.analysis.runs import Arrival
from groundwatch.analysis.vehicles.trips import Call, Trip
from groundwatch.api.routes.approaches import current_approaches
from groundwatch.config.root import Config
from groundwatch.core.times import DAY_NS, HOUR_NS
from groundwatch.hub.slow_orders import SlowOrders
from groundwatch.monitor.vehicles.naming import Namer
from groundwatch.storage.mail.intake import waiting_notices
from groundwatch.storage.results.agency import replace_logged_trips
from groundwatch.storage.results.runs import add_approach, put_runs
from groundwatch.storage.webhook_outbox import next_posts
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_approach, made_run

CONFIG = {
    "mail": {"sender": "a@localhost", "recipients": ["b@localhost"], "tls": "none"},
    "webhook": {"url": "http://127.0.0.1:1/"},
}


class Desk:
    def __init__(self, hub, **more):
        config = Config.model_validate(CONFIG | more)
        self.hub, self.orders = hub, SlowOrders(config, config.monitored(), hub.database)

    def tell_of(self, vehicle, time_ns):
        with self.hub.database.transaction() as connection:
            replace_logged_trips(
                connection, [Trip(vehicle, "northbound", (Call(121_429, "passing", time_ns, time_ns),))]
            )

    def rough_train(self, time_ns, over_db=6.0):
        """At 30 mph, it is expected so far over Wilcox Hall's 25 VdB at 80 Hz."""
        run = made_run(time_ns, roughness="It has flats.")
        arrival = Arrival("wilcox", time_ns + 60 * SECOND_NS, 5.0, {80.0: 25 + over_db}, over_db)
        with self.hub.database.transaction() as connection:
            put_runs(connection, [run])
            add_approach(connection, made_approach(time_ns, roughness=run.roughness, arrivals=(arrival,)))
            approach = current_approaches(connection, time_ns)[-1]
        for _ in range(2):
            self.orders.advise(approach)

    def mails(self):
        with self.hub.database.reading() as connection:
            return waiting_notices(connection)

    def posts(self):
        with self.hub.database.reading() as connection:
            return [json.loads(each.body) for each in reversed(next_posts(connection))]


def test_a_vehicle_is_mailed_once_a_day_and_posted_at_each_pass(hub):
    desk = Desk(hub)
    for vehicle, after_ns in (("104", 0), ("104", HOUR_NS), ("117", 2 * HOUR_NS), ("104", DAY_NS + HOUR_NS)):
        desk.tell_of(vehicle, CENTRE_NS + after_ns)
        desk.rough_train(CENTRE_NS + after_ns)
    assert [each.subject.split(", ")[1] for each in desk.mails()] == [
        "vehicle 104",
        "vehicle 117",
        "vehicle 104",
    ]
    assert "It was vehicle 104, by the train log" in desk.mails()[0].text
    posted = [(each["type"], each["vehicle"], each["repeat"]) for each in desk.posts()]
    assert posted == [
        ("slow_order", *each) for each in (("104", False), ("104", True), ("117", False), ("104", False))
    ]


def test_a_vehicle_that_is_known_only_later_is_told_then(hub):
    desk = Desk(hub)
    desk.rough_train(CENTRE_NS)
    desk.tell_of("104", CENTRE_NS)
    Namer(hub.database, hub.line, ()).name_due()
    for _ in range(2):
        desk.orders.follow_up(CENTRE_NS + 300 * SECOND_NS)
    desk.tell_of("104", CENTRE_NS + HOUR_NS)
    desk.rough_train(CENTRE_NS + HOUR_NS)
    order, named = desk.mails()
    assert "Its vehicle isn't known yet" in order.text
    assert named.subject == "The rough northbound train of 13:26:40 was vehicle 104"


# Below the table's 30 mph the level falls as 20 log(speed): 6 dB takes 15.04 mph, and 12 mph gives 7.96 dB.
@pytest.mark.parametrize(
    ("over_db", "units", "speed_mph", "words"),
    [
        (6, "us", 15, "would comply everywhere at 15 mph or less"),
        (6, "metric", 14.9, "would comply everywhere at 24 km/h or less"),
        (12, "us", None, "no speed would comply. Even at 12 mph it would be over the threshold at Wilcox"),
        (-1, "us", 30, "complies at every building at its present speed"),
    ],
)
def test_it_gives_the_speed_that_would_comply_or_says_that_none_would(hub, over_db, units, speed_mph, words):
    desk = Desk(hub, units=units)
    desk.rough_train(CENTRE_NS, over_db)
    assert words in desk.mails()[0].text
    assert desk.posts()[0]["complying_speed_mph"] == speed_mph
