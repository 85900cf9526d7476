"""Every route of the release takes what it took, and gives what it gave."""

from tests.release.files import recorded
from tests.release.opened_hub import READINGS
from tests.release.promises import broken_promises
from tests.release.replies import table_columns
from tests.release.schemas import routes


def test_routes_keep_their_parameters_bodies_and_reply_fields(client):
    today = routes(client.get("/openapi.json").json())
    assert broken_promises(recorded("interfaces/routes.json.xz"), today) == []


def test_csv_files_and_the_clients_frames_keep_their_columns(client):
    today = table_columns(client, READINGS["start"], READINGS["end"])
    for table, columns in recorded("interfaces/columns.json").items():
        assert set(columns) <= set(today[table]), table
