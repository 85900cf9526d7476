from contextlib import closing

import pytest

from storage.database import Database


@pytest.fixture
def database(tmp_path):
    with closing(Database(tmp_path / "data #1?" / "record.sqlite")) as opened:
        yield opened
