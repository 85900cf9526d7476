"""Reads a hub's record through its HTTP API, in the same way for the release and for today's code."""

import json

import numpy as np
from pymseed import MS3TraceList

from groundwatch import Client
from tests.release.values import plain

_DERIVED = {"sentence", "summary", "why", "estimates"}
"""Worded or computed at each request, so no part of the record."""


def stored_part(reply):
    if isinstance(reply, dict):
        return {key: stored_part(each) for key, each in reply.items() if key not in _DERIVED}
    return [stored_part(each) for each in reply] if isinstance(reply, list) else reply


def reply_to(client, route):
    reply = client.get(f"/api/v1/{route}").raise_for_status()
    if ".mseed" not in route:
        return reply.json()
    with MS3TraceList.from_buffer(reply.content, unpack_data=True) as traces:
        return [
            {
                "source": trace.sourceid,
                "start_ns": each.starttime,
                "rate_hz": each.samprate,
                "samples": plain(np.array(each.np_datasamples)),
            }
            for trace in traces
            for each in trace
        ]


def first_announcement(client):
    """The name and data of the stream's first server-sent event."""
    fields = {}
    with client.stream("GET", "/api/v1/approaches/stream", timeout=30) as stream:
        for line in stream.iter_lines():
            key, _, value = line.partition(": ")
            fields[key] = value
            if not line and "data" in fields:
                break
    return {"event": fields["event"], "id": fields["id"], "data": json.loads(fields["data"])}


def table_columns(client, start, end):
    """Of the CSV routes, and of the frames that `Client` gives."""
    place = {"building": "wilcox"}
    found = {}
    for route in ("events.csv", "runs.csv", "levels.csv", "levels/grid.csv"):
        reply = client.get(f"/api/v1/{route}", params={"start": start, "end": end, **place})
        found[route] = reply.raise_for_status().text.lstrip("\ufeff").splitlines()[0].split(",")
    hub = Client(str(client.base_url))
    frames = {
        "events": hub.events(**place),
        "spectra": hub.spectra(**place),
        "runs": hub.runs(),
        "levels": hub.levels(start, end, **place),
        "level_grid": hub.level_grid(start, end, 10, **place),
        "anomalies": hub.anomalies([start], **place),
    }
    for name, frame in frames.items():
        found[f"Client.{name}"] = [f"index {frame.index.name}", *map(str, frame.columns)]
    return found
