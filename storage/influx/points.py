"""Events, runs and gaps as InfluxDB points.

InfluxDB knows a point by its time and tags, so these hold only what no revision changes. Writing a point
again merges its fields, and no write can remove one. So text that has no value is written empty, and the
field `absent` names the numbers that have none: any value that those still show is an earlier revision's.
"""

from collections.abc import Iterator, Mapping

from groundwatch.analysis.events import Event, Gap
from groundwatch.analysis.runs import Run
from groundwatch.storage.influx.lines import Value, has_value, line, series_key

_SPECTRA = (
    "measured_vdb",
    "ambient_vdb",
    "train_vdb",
    "lower_vdb",
    "upper_vdb",
    "exposure_vdb",
    "max_1s_vdb",
    "predicted_vdb",
)


def gap_line(gap: Gap, building: str | None) -> str:
    fields = {"end_ns": gap.end_ns, "duration_s": (gap.end_ns - gap.start_ns) / 1e9}
    return line(series_key("gaps", channel=gap.channel, building=building), gap.start_ns, fields)


def event_lines(event: Event, *, withdrawn: bool = False) -> Iterator[str]:
    """An event's points: one for the whole, and one for each band.

    A withdrawn event loses its kind and verdict, so that a query for either no longer finds it.
    """
    judgement = None if withdrawn else event.judgement
    tags = {"channel": event.channel, "building": event.building}
    identity: dict[str, Value] = {
        "id": event.id,
        "withdrawn": withdrawn,
        "kind": "" if withdrawn else event.kind,
    }
    summary: dict[str, Value] = {
        "verdict": judgement.verdict if judgement else "",
        "confirmed": event.confirmed and not withdrawn,
        "clipped": event.clipped,
        "criterion": judgement.criterion if judgement else "",
        "worst_band_hz": judgement.worst_band_hz if judgement else None,
        "worst_excess_db": judgement.worst_excess_db if judgement else None,
        "start_ns": event.start_ns,
        "centre_ns": event.centre_ns,
        "end_ns": event.end_ns,
        "duration_s": (event.end_ns - event.start_ns) / 1e9,
        "ppv_m_s": event.ppv_m_s,
        "origin": event.origin,
        "calibration_id": event.calibration_id,
        "run_id": event.run_id or "",
        "direction": event.direction or "",
        "speed_mph": event.speed_mph,
        "cars": event.cars,
        "watch": event.watch.what if event.watch else "",
        "ongoing": event.ongoing and not withdrawn,
        "glitch": event.glitch or "",
    }
    yield _revisable(series_key("events", **tags), event.anchor_ns, identity | summary)

    columns: dict[str, tuple[Value, ...]] = {name: getattr(event, name) for name in _SPECTRA}
    columns["limit_vdb"] = judgement.limit_vdb if judgement else ()
    columns["excess_db"] = judgement.excess_db if judgement else ()
    verdicts = judgement.band_verdicts if judgement else ()
    for index, band in enumerate(event.bands_hz):
        fields = {name: column[index] if column else None for name, column in columns.items()}
        fields["band_verdict"] = (verdicts[index] if verdicts else None) or ""
        key = series_key("event_bands", **tags, band_hz=f"{band:g}")
        yield _revisable(key, event.anchor_ns, identity | fields)


def run_line(run: Run, *, withdrawn: bool = False) -> str:
    fields: dict[str, Value] = {
        "id": run.id,
        "withdrawn": withdrawn,
        "end_ns": run.end_ns,
        "passes": len(run.passes),
        "direction": run.direction or "",
        "speed_mph": run.speed_mph,
        "speed_sigma_mph": run.speed_sigma_mph,
        "cars": run.cars,
        "rough": run.roughness is not None,
    }
    return _revisable(series_key("runs", channel=run.passes[0].channel), run.start_ns, fields)


def _revisable(key: str, time_ns: int, fields: Mapping[str, Value]) -> str:
    absent = ",".join([name for name, value in fields.items() if not has_value(value)])
    return line(key, time_ns, {**fields, "absent": absent})
