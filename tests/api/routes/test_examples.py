"""Operators teach a sensor that has no neighbour."""

from tests.support.made_events import made_event
from tests.support.records import AS_OPERATOR, serving, store
from tests.support.taught_site import lone_hub


def passages(client):
    events = client.get("/api/v1/events").json()["events"][::-1]
    return [each for each in events if each["kind"] == "train" or each["possible_train"]]


def say(client, event, is_train):
    body = {"is_train": is_train, "author": "R. Okafor"}
    return client.put(f"/api/v1/events/{event['id']}/example", json=body, headers=AS_OPERATOR)


def test_five_examples_make_later_trams_trains_and_one_that_was_none_is_taken_back(tmp_path):
    with lone_hub(tmp_path) as (hub, analyse), serving(hub) as client:
        analyse(0, 560)
        first = passages(client)
        assert [(each["kind"], each["as_train"]["verdict"]) for each in first] == [("other", "exceeds")] * 5
        for event in first:
            told = say(client, event, True).json()
            assert (told["kind"], told["verdict"], told["example"]["author"]) == (
                "train",
                "exceeds",
                "R. Okafor",
            )

        analyse(560, 1000)
        *_, last = later = passages(client)[5:]
        assert [(each["kind"], each["standing"]) for each in later] == [("train", "exceeds")] * 3
        assert "like the 5 trains that were pointed out" in last["reason"]

        assert say(client, last, False).json()["verdict"] is None
        (earlier,) = client.get(f"/api/v1/events/{last['id']}").json()["earlier_results"]
        assert earlier["cause"] == "R. Okafor pointed it out as no train."
        again = client.delete(f"/api/v1/events/{last['id']}/example", headers=AS_OPERATOR).json()
        assert (again["kind"], again["example"]) == ("train", None)


def test_it_takes_an_operator_and_a_channel_by_itself(hub, client):
    store(hub, [event := made_event()])
    assert client.put(f"/api/v1/events/{event.id}/example", json={"is_train": True}).status_code == 401
    assert not client.get(f"/api/v1/events/{event.id}").json()["teachable"]
    assert say(client, {"id": event.id}, True).status_code == 409
