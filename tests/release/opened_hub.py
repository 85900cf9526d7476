"""Today's code on a copy of the release's data folder, with a clock that stands still and no analysis."""

from contextlib import closing, contextmanager

from groundwatch.api.context import Context
from groundwatch.config.root import load_config
from groundwatch.monitor.health.status import Health
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.level_history import LevelHistory
from groundwatch.storage.waveforms.archive import Archive
from tests.release.files import recorded
from tests.release.promises import losses
from tests.release.replies import reply_to
from tests.support.records import serving

READINGS = recorded("hub.json.xz")


@contextmanager
def opened_hub(folder, now_ns=READINGS["end_ns"]):
    """Gives the routes' context, and an operator's client of them."""
    config = load_config(folder / "hub.toml")
    monitored, access, data = config.monitored(), config.http.access(), DataFolder(config.hub.data_dir)
    with closing(Database(data.database_path)) as database, closing(Archive(data.waveforms_path)) as archive:
        hub = Context(
            database=database,
            archive=archive,
            history=LevelHistory(database, None),
            site=monitored.site,
            setups=monitored.setups,
            line=monitored.line,
            zone=config.timezone,
            access=access,
            mail=config.mail.settings(access.public_url),
            health=lambda: Health(now_ns),
            clock_ns=lambda: now_ns,
        )
        with serving(hub) as client:
            client.headers["Authorization"] = f"Bearer {(folder / 'operator.token').read_text()}"
            yield hub, client


def lost_from(part, client):
    """What today's replies lack of those that the release gave about one part of the record."""
    replies = READINGS["replies"][part]
    return losses(replies, {route: reply_to(client, route) for route in replies})
