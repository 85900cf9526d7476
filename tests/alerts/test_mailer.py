import mailbox
from dataclasses import replace
from datetime import UTC

from alerts.mailer import Mailer, MailSettings
from simulators.mail_server import mail_server
from storage.database import Database
from storage.events import add_events
from storage.mail_outbox import queue_exceedances
from tests.daemons import mail_text
from tests.made_events import CENTRE_NS, made_event


async def test_close_exceedances_make_one_mail_that_outlives_a_failure_and_a_restart(tmp_path):
    database, names = Database(tmp_path / "db"), {"wilcox": "Wilcox Hall"}
    verdicts = ("exceeds", "complies", "exceeds")
    events = [made_event(centre_ns=CENTRE_NS + n * 10**11, verdict=each) for n, each in enumerate(verdicts)]
    async with mail_server(tmp_path / "mail") as port:
        settings = MailSettings(
            "127.0.0.1", port, "starttls", None, None, "a@localhost", ("b@localhost",), 10, 900
        )
        mailer = Mailer(database, settings, names, UTC)
        for now_s, event in zip((0, 5, 10), events, strict=True):
            with database.transaction() as connection:
                queue_exceedances(connection, add_events(connection, [event]))
            await mailer.step(now_s)
        assert mail_text(tmp_path / "mail") == "", "this server has no TLS, and there is no fallback"
        mailer = Mailer(database, replace(settings, tls="none"), names, UTC)
        await mailer.step(0)
        await mailer.step(1000)
    (mail,) = mailbox.Maildir(tmp_path / "mail")
    assert (
        " ".join(mail["Subject"].split())
        == "Wilcox Hall: 63 Hz band 11.0 dB over the limit (worst of 2 exceedances)"
    )
    assert [event.id in mail_text(tmp_path / "mail") for event in events] == [True, False, True]
