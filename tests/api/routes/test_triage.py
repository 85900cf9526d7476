"""Finding what is left to see, acknowledging it, and the log of who did what."""

from dataclasses import replace

import pytest

from groundwatch.storage.results.runs import put_runs
from tests.support.made_events import CENTRE_NS, SECOND_NS, made_event, made_run
from tests.support.mail_office import exceedance
from tests.support.records import AS_OPERATOR, OPERATOR_TOKEN, knock, serving, store

EXCESSES_DB = (10.0, 13.25, 11.125, 11.125, 20.0)
EVENTS = [exceedance(each, centre_ns=CENTRE_NS - n * 300 * SECOND_NS) for n, each in enumerate(EXCESSES_DB)]


@pytest.fixture
def client(hub):
    store(hub, [*EVENTS, knock(CENTRE_NS - 50 * SECOND_NS)])
    access = replace(hub.access, names={OPERATOR_TOKEN: "control-room"})
    with serving(replace(hub, access=access)) as served:
        served.base_url, served.headers = f"{served.base_url}/api/v1", AS_OPERATOR
        yield served


def excesses(client, **query):
    found, cursor = [], ""
    while cursor is not None:
        page = client.get("/events", params={"order": "excess", "limit": 1, "cursor": cursor, **query}).json()
        found, cursor = found + [each["worst_excess_db"] for each in page["events"]], page["next_cursor"]
    return found


def test_events_are_sorted_by_excess_across_pages(client):
    assert excesses(client) == [20, 13.25, 11.125, 11.125, 10, None]
    assert excesses(client, verdict="exceeds", start="2026-05-28T20:15:00Z") == [13.25, 11.125, 10]


def test_many_are_acknowledged_by_id_or_by_filters_up_to_a_time(client):
    def acknowledged(body, **query):
        return client.post("/acknowledgements", json=body, params=query)

    assert acknowledged({"event_ids": [EVENTS[4].id, "unknown"]}).status_code == 404
    assert acknowledged({}, verdict="exceeds").status_code == 422
    assert excesses(client, acknowledged=True) == []
    assert acknowledged({"event_ids": [EVENTS[4].id, EVENTS[2].id]}).json() == {"acknowledged": 2}
    assert acknowledged({}, verdict="exceeds", end="2026-05-28T20:25:00Z").json() == {"acknowledged": 2}
    assert excesses(client, acknowledged=False) == [10, None]
    last = client.get("/changes").json()["changes"][0]
    assert (last["who"], set(last["after"].split())) == ("control-room", {EVENTS[1].id, EVENTS[3].id})


def test_the_log_names_the_token_and_keeps_what_was_edited_or_deleted(client):
    path = f"/events/{EVENTS[0].id}"
    note = client.post(f"{path}/notes", json={"text": "A flat.", "author": "night shift"}).json()["notes"][0]
    assert note["author"] == "control-room (night shift)"
    edited = client.put(f"{path}/notes/{note['number']}", json={"text": "A lorry."}).json()["notes"]
    assert [(each["author"], each["text"]) for each in edited] == [("control-room", "A lorry.")]
    client.delete(f"{path}/notes/{note['number']}")
    for method in ("PUT", "PUT", "DELETE"):
        client.request(method, f"{path}/acknowledgement")
    silence = client.post(
        "/silences", json={"hours": 1, "reason": "Grinding", "author": "someone else"}
    ).json()
    client.delete(f"/silences/{silence['id']}")
    first = client.get("/changes", params={"limit": 4}).json()
    changes = (
        first["changes"] + client.get("/changes", params={"cursor": first["next_cursor"]}).json()["changes"]
    )
    assert {each["who"] for each in changes} == {"control-room"}
    assert [(each["what"], each["before"]) for each in reversed(changes)] == [
        ("Wrote a note", None),
        ("Edited a note", "control-room (night shift): A flat."),
        ("Deleted a note", "control-room: A lorry."),
        ("Acknowledged an event", None),
        ("Took an acknowledgement back", "Acknowledged by control-room"),
        ("Silenced all buildings", None),
        ("Ended the silence of all buildings", None),
    ]
    settings = client.get("/settings")
    assert [each["name"] for each in settings.json()["tokens"]] == ["control-room", "reader-1"]
    assert OPERATOR_TOKEN not in settings.text


def test_a_train_is_listed_with_its_worst_confirmed_passage(hub, client):
    run = made_run(CENTRE_NS + SECOND_NS)
    passage = {"run_id": run.id, "centre_ns": run.start_ns}
    candidate = exceedance(30.0, building="chemistry", confirmed=False, **passage)
    store(
        hub,
        [
            candidate,
            exceedance(9.0, **passage),
            made_event(building="roberts", verdict="complies", **passage),
        ],
    )
    with hub.database.transaction() as connection:
        put_runs(connection, [run])
    worst = client.get("/runs").json()["runs"][0]["worst"]
    assert (worst["place_name"], worst["worst_excess_db"], worst["level_vdb"]) == ("Wilcox Hall", 9, 39)
