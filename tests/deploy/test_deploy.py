import json
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from groundwatch.analysis.events import Gap
from groundwatch.analysis.findings import Findings, SecondLevels
from groundwatch.storage.database import Database
from groundwatch.storage.influx.outbox import oldest, queue_findings
from groundwatch.storage.influx.server import InfluxServer, InfluxSettings
from tests.support.influx_server import influxd
from tests.support.made_events import BANDS_HZ, CENTRE_NS, SECOND_NS, made_event
from tests.support.parts import program

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.mark.parametrize("name", ["groundwatch-hub.service", "groundwatch-station.service"])
def test_systemd_accepts_the_unit_and_finds_it_well_confined(tmp_path, name):
    analyze, unit = program("systemd-analyze", "systemd"), tmp_path / name
    text = (DEPLOY / "systemd" / name).read_text()
    unit.write_text(text.replace("/opt/groundwatch/bin/groundwatch", shutil.which("true")))
    verified = subprocess.run(
        [analyze, "verify", "--recursive-errors=no", unit], capture_output=True, text=True
    )
    assert (verified.returncode, verified.stderr) == (0, "")
    # The exposure is in tenths, from 0 to 100. An unconfined service has 96.
    rated = subprocess.run(
        [analyze, "security", "--offline=true", "--threshold=25", unit], capture_output=True
    )
    assert rated.returncode == 0, rated.stdout.decode()


def test_every_query_of_the_grafana_dashboard_gives_the_right_rows_on_a_real_influxdb(tmp_path):
    dashboard = json.loads((DEPLOY / "compose/grafana/dashboards/groundwatch.json").read_text("utf-8"))
    door, candidate, withdrawn = (
        made_event(centre_ns=CENTRE_NS + 60 * SECOND_NS, kind="other", verdict=None),
        made_event(centre_ns=CENTRE_NS + 120 * SECOND_NS, confirmed=False),
        made_event(centre_ns=CENTRE_NS + 180 * SECOND_NS),
    )
    findings = Findings(
        levels=[SecondLevels("wilcox.z", CENTRE_NS, BANDS_HZ, np.tile(np.array(BANDS_HZ), (5, 1)))],
        gaps=[Gap("wilcox.z", CENTRE_NS - 9 * SECOND_NS, CENTRE_NS - 2 * SECOND_NS)],
        events=[made_event(), door, candidate, withdrawn],
    )
    with closing(Database(tmp_path / "record.sqlite")) as database, database.transaction() as connection:
        queue_findings(connection, findings, "wilcox")
        queue_findings(connection, Findings(withdrawn_events=[withdrawn]), "wilcox")
        lines = oldest(connection, 10_000).lines
    centre_ms = CENTRE_NS // 10**6
    # As Grafana fills them in.
    variables = {
        "$timeFilter": f"time >= {centre_ms - 60_000}ms and time <= {centre_ms + 600_000}ms",
        "$__interval": "10s",
        "$channel": r"wilcox\.z",
        "$band": "63",
    }
    with influxd(tmp_path) as server:
        settings = InfluxSettings(
            server.url, server.database, username=server.username, password=server.password
        )
        with closing(InfluxServer(settings)) as writer:
            writer.write(lines)

        def rows(query):
            for name, value in variables.items():
                query = query.replace(name, value)
            found = [[value for key, value in row.items() if key != "time"] for row in server.query(query)]
            return [row for row in found if any(value is not None for value in row)]

        channels, bands = (rows(each["query"]) for each in dashboard["templating"]["list"])
        panels = [rows(target["query"]) for panel in dashboard["panels"] for target in panel["targets"]]
    assert channels == [["channel", "wilcox.z"]]
    assert ["band_hz", "63"] in bands
    assert panels == [
        [[4, 8, 16, 31.5, 63]],
        [[11], [11]],
        [[41, 30, 39.5], [41, 30, 39.5]],
        [[2]],
        [[7]],
        [[63, 11, "threshold", made_event().id, "wilcox.z"]],
    ]
