from contextlib import closing

import pytest

from groundwatch.storage.database import Database
from tests.support.influx_server import influxd


@pytest.fixture
def database(tmp_path):
    with closing(Database(tmp_path / "data #1 %41" / "record.sqlite")) as opened:
        yield opened


@pytest.fixture
def server(tmp_path):
    with influxd(tmp_path) as running:
        yield running
