from zoneinfo import ZoneInfo

import httpx
import pytest

from analysis.sensor import Sensor
from api.app import create_app
from groundwatch.setups import channel_setup
from storage.database import Database
from storage.events import add_events
from tests.made_events import made_event


@pytest.fixture
def client(tmp_path):
    database = Database(tmp_path / "db")
    with database.transaction() as connection:
        add_events(connection, [made_event(), made_event(building="more", verdict="complies")])
    app = create_app(
        database, [channel_setup("wilcox.z", Sensor("velocity", 1), "wilcox")], {}, ZoneInfo("UTC")
    )
    yield httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1", trust_env=False)
    database.close()


async def test_events_are_filtered_and_carry_iso_times(client):
    (event,) = (await client.get("/api/v1/events?verdict=complies")).json()["events"]
    assert (event["building"], event["centre"]) == ("more", "2026-05-28T20:26:40Z")
    assert (await client.get("/api/v1/events?start=2026-05-29T00:00:00Z")).json() == {
        "events": [],
        "next_cursor": None,
    }


async def test_a_channel_without_data_has_no_age(client):
    assert (await client.get("/healthz")).json() == {"data_age_s": {"wilcox.z": None}}


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("events?limit=1001", 422),
        ("events?cursor=nonsense", 422),
        ("events?start=yesterday", 422),
        ("events/none", 404),
        ("levels?channel=none&start=2026-01-01T00:00:00Z&end=2026-01-01T01:00:00Z", 404),
        ("levels?channel=wilcox.z&start=2026-01-01T00:00:00Z&end=2026-01-02T00:00:00Z", 422),
    ],
)
async def test_bad_requests_are_refused(client, path, status):
    assert (await client.get(f"/api/v1/{path}")).status_code == status
