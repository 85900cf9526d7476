"""The monitor's own health, as JSON and for Prometheus."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from groundwatch.core.times import to_iso
from groundwatch.monitor.health.status import FAULT_KINDS, Health

# Field, metric name and help. A name that ends in _total is a counter.
_CHANNEL_METRICS = (
    ("data_age_s", "data_age_seconds", "The hub's clock less the last sample's time"),
    ("unanalysed_s", "unanalysed_seconds", "Signal that is archived and waits for analysis"),
    ("gaps", "gaps_total", "Gaps in the samples"),
    ("gap_s", "gap_seconds_total", "Time lost in gaps"),
    ("clipped_samples", "clipped_samples_total", "Samples at or beyond the clip level"),
    ("glitches", "glitches_total", "Spikes, steps and splices in the samples"),
    ("flat", "flat", "1 while the signal doesn't move"),
    ("noise_floor_shift_db", "noise_floor_shift_decibels", "The floor's distance from its usual range"),
    ("clock_offset_s", "clock_offset_seconds", "The sample clock less the station's"),
)
_STATION_METRICS = (
    ("report_age_s", "report_age_seconds", "Time since the station last reported"),
    ("clock_offset_s", "clock_offset_seconds", "The station's clock less the hub's"),
    ("spool_bytes", "spool_bytes", "Size of the station's spool"),
    ("spool_limit_bytes", "spool_limit_bytes", "Size at which the spool sheds its oldest samples"),
)
_HUB_METRICS = (
    ("uptime_s", "uptime_seconds", "Time since the hub started"),
    ("disk_free_bytes", "disk_free_bytes", "Free space for the data folder"),
    ("analysis_lag_s", "analysis_lag_seconds", "How long the oldest unanalysed samples have waited"),
    ("influx_outbox", "influx_outbox_points", "Points that wait for InfluxDB"),
    ("mail_outbox", "mail_outbox_messages", "Mails that wait for the mail server"),
)


class _HealthCollector(Collector):
    def __init__(self, health: Callable[[], Health]) -> None:
        self._health = health

    def collect(self) -> Iterator[Metric]:
        health = self._health()
        parts: tuple[tuple[str, list[str], Any, Any], ...] = (
            ("channel", ["channel"], health.channels, _CHANNEL_METRICS),
            ("station", ["station"], health.stations, _STATION_METRICS),
            ("hub", [], [health.hub], _HUB_METRICS),
        )
        for part, labels, members, metrics in parts:
            for field, name, meaning in metrics:
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                family = kind(f"groundwatch_{part}_{name}", meaning, labels=labels)
                for member in members:
                    if (value := getattr(member, field)) is not None:
                        family.add_metric([getattr(member, label) for label in labels], float(value))
                yield family
        faults = GaugeMetricFamily("groundwatch_fault", "1 for each open fault", labels=["kind", "subject"])
        for fault in health.faults:
            faults.add_metric([fault.kind, fault.subject], 1)
        yield faults
        yield GaugeMetricFamily("groundwatch_open_faults", "How many faults are open", len(health.faults))


def _with_iso_times(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    return {
        name.removesuffix("_ns"): to_iso(value) if name.endswith("_ns") and value is not None else value
        for name, value in fields
    }


def health_json(health: Health) -> dict[str, Any]:
    # asdict copies every value, which is slow for thousands of channels.
    document = asdict(replace(health, channels=()), dict_factory=_with_iso_times)
    document["channels"] = [_with_iso_times(vars(each).items()) for each in health.channels]
    for fault in document["faults"]:
        kind = FAULT_KINDS[fault["kind"]]
        fault |= {"part": kind.part, "title": kind.title, "stops_hub": kind.stops_hub}
    return {"status": health.status, **document}


def router(health: Callable[[], Health], may_read: Callable[[Request], bool] = lambda _: True) -> APIRouter:
    """The health routes. A caller who may not read gets only the status from /healthz."""
    routes = APIRouter(tags=["health"])
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_HealthCollector(health))
    ProcessCollector(registry=registry)
    no_token: dict[int | str, dict[str, Any]] = {401: {"description": "This hub needs a token for reading"}}

    def require_reader(request: Request) -> None:
        if not may_read(request):
            raise HTTPException(401, "this hub needs a token for reading", {"WWW-Authenticate": "Bearer"})

    @routes.get("/healthz", responses={503: {"description": "The hub as a whole isn't monitoring"}})
    def healthz(
        request: Request, strict: Annotated[bool, Query(description="503 for any open fault")] = False
    ) -> JSONResponse:
        """For supervisors and uptime checks. One sensor's fault is no reason to restart the hub."""
        now = health()
        down = now.status == "failing" or (strict and now.status != "ok")
        body = health_json(now) if may_read(request) else {"status": now.status}
        return JSONResponse(body, 503 if down else 200)

    @routes.get("/api/v1/health", responses=no_token)
    def whole_health(request: Request) -> JSONResponse:
        """Channels, stations, the hub and the open faults."""
        require_reader(request)
        return JSONResponse(health_json(health()))

    @routes.get(
        "/metrics", response_class=Response, responses=no_token | {200: {"content": {"text/plain": {}}}}
    )
    def metrics(request: Request) -> Response:
        """The same in Prometheus's text format."""
        require_reader(request)
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return routes
