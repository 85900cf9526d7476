from dataclasses import replace

import pytest

from groundwatch.api.access.tokens import PASS_LIFE_S, Access, new_pass
from tests.support.made_events import made_event
from tests.support.records import AS_OPERATOR, OPERATOR_TOKEN, READER_TOKEN, serving, store

AS_READER = {"Authorization": f"Bearer {READER_TOKEN}"}
ACKNOWLEDGEMENT = f"/api/v1/events/{made_event().id}/acknowledgement"
_NEED_NO_TOKEN = ("/api/v1/session", "/api/v1/subscriptions", "/api/v1/mail", "/mail/", "/healthz")


@pytest.fixture
def closed(hub):
    store(hub, [made_event()])
    with serving(replace(hub, access=replace(hub.access, reading="token"))) as client:
        yield client


@pytest.mark.slow
def test_a_closed_hub_gives_nothing_without_a_token(closed):
    paths = closed.get("/openapi.json").json()["paths"]
    guarded = [
        (method, path) for path in paths for method in paths[path] if not path.startswith(_NEED_NO_TOKEN)
    ]
    assert len(guarded) > 30
    for method, path in [*guarded, ("get", "/api/v1/approaches/stream")]:
        assert closed.request(method, path).status_code == 401, path
    assert closed.get("/healthz").json() == {"status": "ok"}
    assert closed.get("/api/v1/events", headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert closed.get("/api/v1/events", headers=AS_READER).status_code == 200


def test_changes_need_an_operator_even_on_loopback(hub, client):
    store(hub, [made_event()])
    assert client.get("/api/v1/events").status_code == 200
    assert client.put(ACKNOWLEDGEMENT).status_code == 401
    assert client.put(ACKNOWLEDGEMENT, headers=AS_READER).status_code == 403
    assert client.post("/api/v1/baseline", json={}, headers=AS_READER).status_code == 403
    assert client.put(ACKNOWLEDGEMENT, headers=AS_OPERATOR).status_code == 200


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("[::1]:8000", 200), ("rebound.example", 401), ("localhost.example:x", 401)],
)
def test_free_reading_on_loopback_is_only_for_loopback_names(filled, host, status):
    assert filled.get("/api/v1/site", headers={"Host": host}).status_code == status
    assert filled.get("/api/v1/site", headers={"Host": host} | AS_READER).status_code == 200


def test_open_reading_is_for_any_name(hub):
    with serving(replace(hub, access=Access(reading="open"))) as client:
        assert client.get("/api/v1/site", headers={"Host": "hub.example"}).status_code == 200
        assert "operator_tokens" in client.put(ACKNOWLEDGEMENT, headers=AS_OPERATOR).json()["detail"]


def test_a_browser_signs_in_and_out_and_never_holds_the_token(closed):
    assert closed.post("/api/v1/session", json={"token": "wrông"}).status_code == 401
    reply = closed.post("/api/v1/session", json={"token": f" {OPERATOR_TOKEN}\n"})
    assert reply.json() == {"role": "operator", "may_read": True, "may_operate": True}
    cookie = reply.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and OPERATOR_TOKEN not in cookie
    assert closed.get("/api/v1/events.csv").status_code == 200
    closed.delete("/api/v1/session")
    assert closed.get("/api/v1/session").json() == {"role": None, "may_read": False, "may_operate": False}


def test_another_origins_page_cannot_use_the_sign_in(closed):
    closed.post("/api/v1/session", json={"token": OPERATOR_TOKEN})
    others = [{"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}, {"Origin": "null"}]
    for headers in [*others, {"Origin": "http://127.0.0.1:1"}]:
        assert closed.put(ACKNOWLEDGEMENT, headers=headers).status_code == 403
        assert (
            closed.post("/api/v1/session", json={"token": READER_TOKEN}, headers=headers).status_code == 403
        )
    for headers in ({"Sec-Fetch-Site": "same-origin"}, {"Origin": str(closed.base_url)}):
        assert closed.put(ACKNOWLEDGEMENT, headers=headers).status_code == 200


def test_a_pass_ends_in_time_or_with_its_token():
    access, held = Access((OPERATOR_TOKEN,), (READER_TOKEN,)), new_pass(READER_TOKEN, 1000)
    assert access.holder_of_pass(held, 999 + PASS_LIFE_S).role == "reader"
    assert access.holder_of_pass(held, 1000 + PASS_LIFE_S) is None
    assert access.holder_of_pass(f"9{held}", 1000) is None
    assert Access((OPERATOR_TOKEN,)).holder_of_pass(held, 1000) is None


def test_a_large_body_is_refused(filled):
    reply = filled.post("/api/v1/coincidence/anomalies?building=wilcox", content=b"0" * (2 * 2**20 + 1))
    assert reply.status_code == 413
