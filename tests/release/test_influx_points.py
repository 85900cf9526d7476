"""InfluxDB gets at least the measurements, tags and fields that the release gave it."""

from contextlib import closing

import pytest

from groundwatch.analysis.findings import Findings
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import queue_findings
from groundwatch.storage.influx.server import InfluxSettings
from groundwatch.storage.levels.seconds import read_gaps, read_levels
from groundwatch.storage.results.events import get_event
from groundwatch.storage.results.runs import get_run
from tests.release.files import recorded
from tests.release.line_protocol import influx_stand_in, points, tag_names
from tests.release.opened_hub import opened_hub
from tests.release.promises import losses
from tests.storage.delivery import deliver

pytestmark = pytest.mark.slow

RELEASE = recorded("influx.json.xz")


async def lost_in_delivery(database, release_lines):
    with influx_stand_in() as (url, lines):
        await deliver(database, InfluxSettings(url, "groundwatch"))
    return losses(points(release_lines), points(lines, tag_names(release_lines)))


async def test_waiting_refused_and_overflowed_points_are_delivered(folder):
    with opened_hub(folder) as (hub, _):
        assert await lost_in_delivery(hub.database, RELEASE["waiting"]) == []


async def test_the_same_findings_give_the_same_points(hub, tmp_path):
    given = RELEASE["given"]
    with hub.database.reading() as connection:
        events = [get_event(connection, each) for each in given["events"]]
        runs = [get_run(connection, each) for each in given["runs"]]
        findings = Findings(
            levels=read_levels(connection, *given["levels"]),
            gaps=read_gaps(connection, *given["gaps"]),
            events=events[1:],
            runs=runs[1:],
            withdrawn_events=events[:1],
            withdrawn_runs=runs[:1],
        )
    with closing(Database(tmp_path / "empty.sqlite")) as database:
        with database.transaction() as connection:
            queue_findings(connection, findings, "chemistry")
        assert await lost_in_delivery(database, RELEASE["lines"]) == []
