"""Findings as InfluxDB line protocol."""

import re
from collections.abc import Iterator, Mapping

from influxdb_client.client.write.point import Point

from analysis.events import Event
from analysis.findings import Findings

SCHEMA_VERSION = 1
"""Every point carries it as the tag `schema`."""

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

_Tags = Mapping[str, str | None]


def findings_lines(findings: Findings, building: str | None) -> list[str]:
    lines: list[str] = []
    for run in findings.levels:
        tags = {"channel": run.channel, "building": building}
        names = [f"vdb_{band:g}".replace(".", "_") for band in run.bands_hz]
        lines.extend(
            _line("levels", run.start_ns + second * 10**9, tags, dict(zip(names, levels, strict=True)))
            for second, levels in enumerate(run.level_vdb.round(2).tolist())
        )
    for gap in findings.gaps:
        fields = {"end_ns": int(gap.end_ns), "duration_s": (gap.end_ns - gap.start_ns) / 1e9}
        lines.append(_line("gaps", gap.start_ns, {"channel": gap.channel, "building": building}, fields))
    for event in findings.events:
        lines.extend(_event_lines(event))
    return [line for line in lines if line]


def _event_lines(event: Event) -> Iterator[str]:
    tags = {"channel": event.channel, "building": event.building, "kind": event.kind}
    summary: dict[str, object] = {
        "id": event.id,
        "start_ns": int(event.start_ns),
        "end_ns": int(event.end_ns),
        "duration_s": (event.end_ns - event.start_ns) / 1e9,
        "ppv_m_s": event.ppv_m_s,
        "origin": event.origin,
        "calibration_id": event.calibration_id,
    }
    columns: dict[str, tuple[object, ...]] = {name: getattr(event, name) for name in _SPECTRA}
    if judgement := event.judgement:
        summary["criterion"] = judgement.criterion
        summary["worst_band_hz"] = judgement.worst_band_hz
        summary["worst_excess_db"] = judgement.worst_excess_db
        columns["limit_vdb"] = judgement.limit_vdb
        columns["excess_db"] = judgement.excess_db
        columns["band_verdict"] = judgement.band_verdicts
    yield _line("events", event.centre_ns, {**tags, "verdict": event.verdict}, summary)
    for index, band in enumerate(event.bands_hz):
        fields = {name: column[index] for name, column in columns.items() if column}
        yield _line(
            "event_bands", event.centre_ns, {**tags, "band_hz": f"{band:g}"}, {**fields, "id": event.id}
        )


def _line(measurement: str, time_ns: int, tags: _Tags, fields: Mapping[str, object]) -> str:
    """Empty if no field has a value: `Point` leaves out None, NaN and infinity."""
    point = Point(measurement).time(int(time_ns)).tag("schema", str(SCHEMA_VERSION))
    for name, text in tags.items():
        if text:
            # Line protocol can't carry these in a tag. Percent-encoding keeps different names apart.
            point.tag(name, re.sub(r"[%\\\x00-\x1f]", lambda found: f"%{ord(found[0]):02X}", text))
    for name, value in fields.items():
        # A field's first value fixes its type for good, so a whole number must not pass as an integer.
        point.field(name, float(value) if isinstance(value, int) and not name.endswith("_ns") else value)
    return str(point.to_line_protocol())
