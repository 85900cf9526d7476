"""A hub's folder that holds the results and the samples of a few simulated trains."""

from contextlib import closing
from itertools import groupby

from groundwatch.config.root import load_config
from groundwatch.monitor.limits import with_limits
from groundwatch.monitor.pipeline import Pipeline
from groundwatch.monitor.settings_record import SettingsRecord
from groundwatch.monitor.stays import with_stays
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.simulators.traffic import Traffic
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.events import find_events
from groundwatch.storage.waveforms.archive import Archive
from tests.support.made_events import SECOND_NS

START_NS = 1_779_969_600 * SECOND_NS
"""2026-05-28 12:00 UTC. A train passes Wilcox Hall 75 s later, and then every 150 s."""
SENSITIVITY = 10 / 9.80665


def configure(folder, buildings, *, site="", channel="", sensitivity=SENSITIVITY):
    """`site` and `channel` are further keys of those tables."""
    tables = [f"timezone = 'UTC'\n[hub]\ndata_dir = '.'\n[site]\n{site}\n"]
    tables += [
        f"[[channels]]\nid = '{each}.z'\nbuilding = '{each}'\nquantity = 'acceleration'\n"
        f"sensitivity = {sensitivity}\n{channel}\n"
        for each in buildings
    ]
    (folder / "hub.toml").write_text("".join(tables))
    return folder / "hub.toml"


def opened(config_path):
    return closing(Database(DataFolder(config_path.parent).database_path))


def start_hub(config_path, now_ns=START_NS):
    """What a hub does with its configuration when it starts."""
    monitored = load_config(config_path).monitored()
    with opened(config_path) as database, database.transaction() as connection:
        SettingsRecord(connection, now_ns).take_all(monitored)
        return with_limits(connection, with_stays(connection, monitored))


def measure(config_path, monitored, start_s, end_s):
    campus = campus_of(
        [each.building for each in monitored.setups],
        uw_site(),
        seed=3,
        traffic=Traffic(),
        origin_ns=START_NS,
        sample_rate_hz=400,
        nuisances=(),
    )
    blocks = campus.blocks(START_NS + start_s * SECOND_NS, START_NS + end_s * SECOND_NS)
    with (
        opened(config_path) as database,
        closing(Archive(DataFolder(config_path.parent).waveforms_path)) as archive,
    ):
        pipeline = Pipeline(monitored, database, archive, influx=False, mail=False)
        pipeline.catch_up(0)
        for _, step in groupby(blocks, lambda block: block.start_ns // (30 * SECOND_NS)):
            pipeline.take(archive.append(list(step)), 0)


def stored_events(config_path, **filters):
    """Oldest first."""
    with opened(config_path) as database, database.reading() as connection:
        return find_events(connection, **filters)[0][::-1]
