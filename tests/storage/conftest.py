from contextlib import closing

import pytest

from storage.database import Database
from tests.influx_server import influxd


@pytest.fixture
def database(tmp_path):
    with closing(Database(tmp_path / "data #1?" / "record.sqlite")) as opened:
        yield opened


@pytest.fixture
def server(tmp_path):
    with influxd(tmp_path) as running:
        yield running
