import csv
from dataclasses import replace

import pytest

from groundwatch.storage.results.events import add_events, withdraw_event
from tests.support.made_events import made_event
from tests.support.records import AS_OPERATOR, store

EVENT = made_event()
PATH = f"/api/v1/events/{EVENT.id}"


def test_an_event_has_iso_times_spectra_and_a_sentence(filled):
    query = "building=Wilcox&kind=&verdict=exceeds&start=2026-05-28T13:26:45&end=&limit=&cursor="
    (event,) = filled.get(f"/api/v1/events?{query}").json()["events"]
    assert (event["id"], event["building"], event["kind"]) == (EVENT.id, "wilcox", "train")
    assert (event["centre"], event["centre_s"]) == ("2026-05-28T20:26:40Z", 1_780_000_000)
    assert event["train_vdb"] == list(EVENT.train_vdb)
    assert "by 11.0 dB at 63 Hz" in event["sentence"]


def test_pages_and_the_export_hold_each_event_once_newest_first(filled, monkeypatch):
    events, cursor = [], ""
    while cursor is not None:
        page = filled.get("/api/v1/events", params={"limit": 50, "cursor": cursor}).json()
        events, cursor = events + page["events"], page["next_cursor"]
    assert len({event["id"] for event in events}) == len(events) == 2 * 72 + 1
    assert [event["centre_s"] for event in events] == sorted(
        (each["centre_s"] for each in events), reverse=True
    )
    monkeypatch.setattr("groundwatch.api.routes.events.LARGEST_PAGE", 60)
    rows = list(csv.DictReader(filled.get("/api/v1/events.csv").text.splitlines()))
    assert [row["id"] for row in rows] == [event["id"] for event in events]
    assert (rows[0]["train_vdb_63"], rows[0]["train_vdb_2"], rows[0]["train_vdb_400"]) == ("41.0", "", "")


def test_too_large_an_export_is_refused_and_not_cut_short(filled, monkeypatch):
    monkeypatch.setattr("groundwatch.api.routes.events.MOST_CSV_EVENTS", 72)
    assert filled.get("/api/v1/events.csv?building=wilcox").status_code == 422
    assert filled.get("/api/v1/events.csv?building=wilcox&kind=train").text.count("\n") == 73


def test_remarks_stay_text_and_outlive_a_revision(hub, client):
    store(hub, [EVENT])
    client.headers.update(AS_OPERATOR)
    text = '=HYPERLINK("x"), <b>µ</b>\nwheel flat'
    assert client.post(f"{PATH}/notes", json={"text": text, "author": "night shift"}).status_code == 201
    client.put(f"{PATH}/acknowledgement", json={"author": "first"})
    client.put(f"{PATH}/acknowledgement", json={"author": "second"})
    with hub.database.transaction() as connection:
        add_events(connection, [replace(EVENT, cars=3)], replace=True)
    event = client.get(PATH).json()
    assert event["acknowledgement"] == {"time": "2026-05-28T20:28:20Z", "author": "first"}
    assert (event["cars"], event["notes"][0]["text"]) == (3, text)
    (row,) = csv.DictReader(client.get("/api/v1/events.csv").text.splitlines(keepends=True))
    assert (row["notes"], row["acknowledged"]) == (f"'{text}", "True")
    client.delete(f"{PATH}/acknowledgement")
    left = client.delete(f"{PATH}/notes/{event['notes'][0]['number']}").json()
    assert left == {"acknowledgement": None, "notes": []}


def test_notes_are_bounded(hub, client, monkeypatch):
    store(hub, [EVENT])
    monkeypatch.setattr("groundwatch.storage.results.notes.MOST_NOTES", 1)
    texts = (" ", "x" * 2001, "one", "two")
    replies = [client.post(f"{PATH}/notes", json={"text": text}, headers=AS_OPERATOR) for text in texts]
    assert [reply.status_code for reply in replies] == [422, 422, 201, 422]
    assert (
        client.post("/api/v1/events/none/notes", json={"text": "x"}, headers=AS_OPERATOR).status_code == 404
    )


def test_a_link_to_a_withdrawn_event_says_why(hub, client):
    store(hub, [EVENT])
    with hub.database.transaction() as connection:
        withdraw_event(connection, EVENT, "It was reprocessed.")
    assert client.get("/api/v1/events").json() == {"events": [], "next_cursor": None, "expired_until": None}
    assert client.get(PATH).json()["withdrawn"] == "It was reprocessed."


def test_an_event_says_what_it_lacks(hub, client, filled):
    store(hub, [replace(EVENT, train_vdb=(None,) * 20)])
    lacking, whole = client.get(PATH).json(), filled.get(PATH).json()
    assert (lacking["worst_is_bound"], lacking["has_waveform"]) == (True, False)
    assert (whole["worst_is_bound"], whole["has_waveform"]) == (False, True)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("events?limit=1001", 422, "limit: Input should be less than or equal to 1000"),
        ("events?cursor=nonsense", 422, "next_cursor"),
        ("events?start=yesterday", 422, "not a time"),
        ("events?start=2026-01-02&end=2026-01-01", 422, "after start"),
        ("events/none", 404, "no event"),
        ("runs/none", 404, "no run"),
        ("levels", 422, "building or a channel"),
        ("levels?channel=none", 404, "no channel"),
        ("levels?building=none", 404, "wilcox"),
        ("levels?building=more", 404, "More Hall has no sensor"),
        ("levels?building=wilcox&start=2026-01-01", 422, "31 days"),
        ("levels?building=wilcox&cursor=1_levels", 422, "same start and end"),
        ("levels/grid?building=wilcox&start=9999-01-01&end=9999-01-02", 422, "years"),
        ("waveform.wav?building=wilcox&start=09:00", 422, "60 minutes"),
        ("waveform.wav?building=chemistry", 404, "no samples"),
    ],
)
def test_a_refusal_is_one_sentence(filled, path, status, words):
    reply = filled.get(f"/api/v1/{path}")
    assert reply.status_code == status
    assert words in reply.json()["detail"]
