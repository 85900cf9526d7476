import numpy as np
import pytest
import zmq
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Mailbox

from tests.daemons import get, mail_text, running
from tests.influx_server import influxd
from tests.parts import free_port, wait_for

CHANNEL = (
    '[[channels]]\nid = "wilcox.z"\nbuilding = "wilcox"\nquantity = "acceleration"\nsensitivity = 1.0197\n'
)


def test_one_passage_reaches_the_api_influxdb_and_the_mail_and_a_killed_hub_carries_on(tmp_path):
    http, link = free_port(), f"tcp://127.0.0.1:{free_port()}"
    smtp = Controller(Mailbox(tmp_path / "mail"), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    smtp.start()
    config = tmp_path / "site.toml"

    def trains():
        return get(http, "events", kind="train").get("events", [])

    with influxd(tmp_path) as influx:
        config.write_text(
            f'[hub]\nlisten = "{link}"\n[http]\nport = {http}\n{CHANNEL}{influx.toml}'
            f'[mail]\nport = {smtp.port}\ntls = "none"\nsender = "hub@localhost"\n'
            f'recipients = ["operator@localhost"]\ngather_s = 0\n[station]\nhub = "{link}"\n'
            '[[station.sources]]\ntype = "simulator"\nbuildings = ["wilcox"]\nspeed = 50\n'
            "start = 2100-01-01T00:00:00Z\n"
        )
        with running("acquire", config):
            with (
                running("serve", config) as hub,
                zmq.Context() as context,
                context.socket(zmq.DEALER) as stranger,
            ):
                stranger.linger = 0
                stranger.connect(link)
                stranger.send(b"garbage")
                assert stranger.poll(90_000)
                event = wait_for(trains, "a train")[-1]
                assert event["verdict"] == "exceeds"
                rows = wait_for(
                    lambda: influx.query(f"SELECT * FROM events WHERE id = '{event['id']}'"), "InfluxDB"
                )
                assert [row["verdict"] for row in rows] == ["exceeds"]
                wait_for(lambda: event["id"] in mail_text(tmp_path / "mail"), "the mail")
                seen = len(trains())
                hub.kill()
            with running("serve", config):
                wait_for(lambda: len(trains()) >= seen + 2, "more trains")
                assert -np.diff([each["centre_s"] for each in trains()]) == pytest.approx(150, abs=100)
                history = get(
                    http,
                    "levels",
                    channel="wilcox.z",
                    start="2100-01-01T00:00:00Z",
                    end="2100-01-01T05:00:00Z",
                )
                assert [run["start"] for run in history["runs"]] == ["2100-01-01T00:00:10Z"]
                assert history["gaps"] == []
    smtp.stop()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CHANNEL + "sensitivty = 1", "channels[1].sensitivty: unknown key"),
        (CHANNEL.replace('"wilcox"', '"nowhere"'), "nowhere"),
        ("[http]\nport = 0", "http.port"),
        ('[mail]\npassword = "hunter2"', "mail.password: a secret stays out"),
        ("[http", "not TOML"),
        (
            '[mail]\nsender = "a@b"\nrecipients = ["c@d"]\ntls = "none"\nusername = "u"\n'
            'password = { file = "site.toml" }',
            "a password needs tls",
        ),
    ],
)
def test_a_bad_configuration_is_refused_by_its_key(cli, tmp_path, text, cause):
    (tmp_path / "site.toml").write_text(text)
    code, _, errors = cli("serve", tmp_path / "site.toml")
    assert code == 2
    assert cause in errors
    assert "hunter2" not in errors
