import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from groundwatch.api.routes.health import router
from groundwatch.monitor.health.status import ChannelHealth, Fault, Health, HubHealth, StationHealth

NOW_NS = 1_780_000_000 * 10**9


def client(health, may_read=True):
    app = FastAPI()
    app.include_router(router(lambda: health, lambda _: may_read))
    return TestClient(app)


@pytest.mark.parametrize(
    ("faults", "status", "code"),
    [
        ((), "ok", 200),
        ((Fault("flat", "wilcox.z", "", NOW_NS),), "degraded", 200),
        ((Fault("storing", "hub", "", NOW_NS),), "failing", 503),
    ],
)
def test_without_a_token_healthz_gives_the_status_and_nothing_else(faults, status, code):
    stranger = client(Health(NOW_NS, faults=faults), may_read=False)
    reply = stranger.get("/healthz")
    assert (reply.status_code, reply.json()) == (code, {"status": status})
    assert [stranger.get(path).status_code for path in ("/metrics", "/api/v1/health")] == [401, 401]


def test_metrics_hold_what_is_known_and_leave_out_what_is_not():
    odd = 'a "quoted"\\name'
    channels = (ChannelHealth("wilcox.z", data_age_s=1.5, gaps=2), ChannelHealth("never.z"))
    health = Health(NOW_NS, HubHealth(influx_outbox=7), channels, (StationHealth(odd, 1, -0.25, 10, 20),))
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(client(health).get("/metrics").text)
        for sample in family.samples
    }
    assert samples["groundwatch_channel_data_age_seconds", "wilcox.z"] == 1.5
    assert samples["groundwatch_channel_gaps_total", "wilcox.z"] == 2
    assert samples["groundwatch_station_clock_offset_seconds", odd] == -0.25
    assert samples[("groundwatch_hub_influx_outbox_points",)] == 7
    assert ("groundwatch_channel_data_age_seconds", "never.z") not in samples
    assert ("groundwatch_hub_mail_outbox_messages",) not in samples
