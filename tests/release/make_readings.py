"""What the release itself reads back from its data folder, and what it delivers from there."""

# isort: skip_file
import asyncio
from contextlib import closing, contextmanager
from dataclasses import replace

from analysis.findings import Findings
from api.times import to_iso
from groundwatch.cli import main
from groundwatch.config.root import load_config
from simulators.mail_server import mail_server
from storage.archive import Archive
from storage.database import Database
from storage.events import get_event
from storage.health import usual_floors
from storage.influx_outbox import oldest, queue_findings
from storage.influx_server import InfluxSettings
from storage.levels import read_gaps, read_levels
from storage.runs import get_run
from tests.api.records import serving
from tests.mail_office import read_maildir
from tests.release.files import record, unpack
from tests.release.json_output import printed_json
from tests.release.line_protocol import influx_stand_in
from tests.release.mails import contents_of
from tests.release.make_hub import END_NS, MIDNIGHT_NS, SECOND_NS, START_NS, TOKEN, context_of, mailer_of
from tests.release.replies import first_announcement, reply_to, stored_part, table_columns
from tests.release.schemas import routes
from tests.release.values import plain
from tests.storage.delivery import deliver

_MAIL_DUE_NS = END_NS + 3 * 3600 * SECOND_NS
"""By then every digest is due, and no mail has been given up."""


@contextmanager
def _opened(folder, out, now_ns=END_NS):
    config = load_config(unpack("hub", folder, out) / "hub.toml")
    with (
        closing(Database(folder / "hub/groundwatch.sqlite")) as database,
        closing(Archive(folder / "hub/waveforms")) as archive,
    ):
        yield context_of(config, database, archive, lambda: now_ns)


def _rows(hub, query):
    with hub.database.reading() as connection:
        return connection.execute(query).fetchall()


def _replies(hub, client):
    period = f"start={to_iso(START_NS)}&end={to_iso(END_NS)}"
    remarked = _rows(hub, "SELECT event_id FROM notes UNION SELECT event_id FROM earlier_results")
    by_channel = {
        "levels": [f"levels?{period}", f"levels/grid?{period}&steps=31"],
        "waveforms": [f"waveform.mseed?{period}"],
    }
    wanted = {
        "events": ["events?limit=1000"],
        "notes and earlier results": [f"events/{event_id}" for (event_id,) in remarked],
        "runs": ["runs?limit=1000", *(f"runs/{each}" for (each,) in _rows(hub, "SELECT id FROM runs"))],
        "approaches": ["approaches"],
        "baseline": ["baseline"],
        "subscriptions": ["subscriptions"],
        "silences": ["silences"],
        "mail log": ["mail/log?limit=500"],
    } | {
        part: [f"{route}&channel={setup.channel}" for route in each for setup in hub.setups]
        for part, each in by_channel.items()
    }
    return {
        part: {route: stored_part(reply_to(client, route)) for route in each} for part, each in wanted.items()
    }


def _record(folder, out):
    with _opened(folder, out) as hub, serving(hub) as client, hub.database.reading() as connection:
        client.headers["Authorization"] = f"Bearer {TOKEN}"
        assert reply_to(client, "approaches")["approaches"]
        events = [get_event(connection, each) for (each,) in _rows(hub, "SELECT id FROM events")]
        floor = ["wilcox.z", hub.setups[0].sensor.calibration_id, 0]
        tokens = _rows(hub, "SELECT address, confirm_token, unsubscribe_token FROM mail_subscriptions")
        record(out / "interfaces/routes.json.xz", routes(client.get("/openapi.json").json()))
        record(out / "interfaces/columns.json", table_columns(client, to_iso(START_NS), to_iso(END_NS)))
        baseline = printed_json(main, "baseline hub.toml", folder)
        readings = {
            "start": to_iso(START_NS),
            "end": to_iso(END_NS),
            "end_ns": END_NS,
            "replies": _replies(hub, client),
            "announcement": first_announcement(client),
            "events": {event.id: plain(event) for event in events},
            "floors": {"of": floor, "are": plain(usual_floors(connection, *floor))},
            "links": {address: {"confirm": one, "unsubscribe": other} for address, one, other in tokens},
            "printed": {
                "baseline hub.toml": {key: baseline[key] for key in ("start", "end", "groups")},
                **{
                    line: printed_json(main, line, folder)
                    for line in ("calibrate hub.toml --history", "status hub.toml --history 36500")
                },
            },
        }
    record(out / "hub.json.xz", readings)


async def _mail(folder, out):
    with _opened(folder, out, _MAIL_DUE_NS) as hub:
        queued = {each for (each,) in _rows(hub, "SELECT message_id FROM mails WHERE state = 'queued'")}
        mailed = "SELECT event_id, recipient FROM mail_items WHERE state = 'mailed'"
        before = set(_rows(hub, mailed))
        assert _rows(hub, "SELECT 1 FROM mail_arrivals")
        assert _rows(hub, "SELECT 1 FROM mail_items WHERE state = 'held'")
        async with mail_server(folder / "maildir") as port:
            await mailer_of(hub, port).step()
        mails = list(map(contents_of, read_maildir(folder / "maildir")))
        waiting = {
            "due_ns": _MAIL_DUE_NS,
            "queued": {each["id"]: each for each in mails if each["id"] in queued},
            "exceedances": sorted(set(_rows(hub, mailed)) - before),
            "attachments": [each["attachments"] for each in mails if each["attachments"]],
        }
    assert len(waiting["queued"]) == len(queued)
    assert all(waiting.values())
    record(out / "mail.json.xz", waiting)


async def _points(folder, out):
    with _opened(folder, out) as hub, influx_stand_in() as (url, waiting):
        assert _rows(hub, "SELECT 1 FROM influx_backlog")
        await deliver(hub.database, InfluxSettings(url, "groundwatch"))
        by_kind = "SELECT min(id) FROM events GROUP BY kind, verdict, confirmed, building IS NULL"
        given = {
            "events": [each for (each,) in _rows(hub, by_kind)],
            "runs": [each for (each,) in _rows(hub, "SELECT min(id) FROM runs GROUP BY direction, rough")],
            "levels": ["chemistry.z", MIDNIGHT_NS, MIDNIGHT_NS + 3 * SECOND_NS],
            "gaps": ["chemistry.z", START_NS, END_NS],
        }
        with hub.database.transaction() as connection:
            events = [get_event(connection, each) for each in given["events"]]
            runs = [get_run(connection, each) for each in given["runs"]]
            found = Findings(read_levels(connection, *given["levels"]), read_gaps(connection, *given["gaps"]))
            queue_findings(connection, replace(found, events=events[1:], runs=runs[1:]), "chemistry")
            queue_findings(connection, Findings(withdrawn_events=events[:1], withdrawn_runs=runs[:1]), None)
            lines = oldest(connection, 10**6).lines
    record(out / "influx.json.xz", {"waiting": waiting, "given": given, "lines": lines})


def write(scratch, out):
    _record(scratch / "record", out)
    asyncio.run(_mail(scratch / "mail", out))
    asyncio.run(_points(scratch / "points", out))
