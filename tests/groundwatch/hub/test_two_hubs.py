"""Real hubs and stations, as a site that has outgrown one hub runs them."""

import shutil
from contextlib import ExitStack, closing

import numpy as np
import pytest

from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.results.events import find_events
from tests.storage.delivery import settings_of
from tests.support.daemons import get, running
from tests.support.influx_server import influxd
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

S = 10**9
START_NS = 1_767_225_600 * S


class Site:
    """One building, with its own station and hub."""

    def __init__(self, folder, building, influx):
        folder.mkdir()
        self.config, self.data = folder / "site.toml", DataFolder(folder / "data")
        self.channel, self.port, link = f"{building}.z", free_port(), f"tcp://127.0.0.1:{free_port()}"
        self.config.write_text(
            f'[hub]\ndata_dir = "data"\nlisten = "{link}"\n[http]\nport = {self.port}\n{influx.toml}'
            f'[[channels]]\nid = "{self.channel}"\nbuilding = "{building}"\n'
            'quantity = "acceleration"\nsensitivity = 1.0197\n'
            f'[station]\nhub = "{link}"\n[[station.sources]]\ntype = "simulator"\n'
            f'buildings = ["{building}"]\nspeed = 60\nstart = 2026-01-01T00:00:00Z\n'
        )

    def train_ids(self):
        return {event["id"] for event in get(self.port, "events", kind="train").get("events", [])}


def test_two_hubs_share_one_influxdb_and_one_is_restored_from_a_live_backup(cli, tmp_path):
    with influxd(tmp_path) as influx, ExitStack() as daemons:
        sites = [Site(tmp_path / name, name, influx) for name in ("wilcox", "mechanical-engineering")]
        hubs = [daemons.enter_context(running("serve", site.config)) for site in sites]
        wait_for(lambda: all(get(site.port, "events") for site in sites), "the hubs")
        stations = [daemons.enter_context(running("acquire", site.config)) for site in sites]

        def delivered(site):
            return [
                row["id"] for row in influx.query(f"SELECT id FROM events WHERE channel = '{site.channel}'")
            ]

        for site in sites:
            ids = wait_for(site.train_ids, "a train")
            wait_for(lambda site=site, ids=ids: ids <= set(delivered(site)), "InfluxDB")
        assert not set(delivered(sites[0])) & set(delivered(sites[1]))

        hubs[1].terminate()
        stations[1].terminate()

        # Each hub can show the other's levels, which it knows only from InfluxDB.
        with ExitStack() as opened:
            records = [opened.enter_context(closing(Database(site.data.database_path))) for site in sites]
            for site in sites:
                first, second = (
                    LevelHistory(record, settings_of(influx)).grid(
                        site.channel, START_NS + 20 * S, START_NS + 50 * S, 30
                    )
                    for record in records
                )
                assert first.coverage.all()
                np.testing.assert_allclose(first.mean_vdb, second.mean_vdb, atol=0.011)

        site = sites[0]
        assert cli("backup", site.config, tmp_path / "copy")[0] == 0
        hubs[0].kill()
        hubs[0].wait()
        shutil.rmtree(site.data.path)
        assert cli("backup", site.config, tmp_path / "copy", "--restore")[0] == 0
        with closing(Database(site.data.database_path)) as record, record.reading() as connection:
            saved = {event.id for event in find_events(connection, kind="train")[0]}
        with running("serve", site.config):
            assert saved and wait_for(lambda: site.train_ids() > saved, "a new train after the restore")
        assert len(set(delivered(site))) == len(delivered(site))
