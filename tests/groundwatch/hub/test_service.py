"""The hub as a real process."""

import json
import mailbox
import socket

import httpx
import pytest
import zmq
from prometheus_client.parser import text_string_to_metric_families

from groundwatch.storage.data_folder import DataFolder
from tests.support.daemons import get, mail_text, running, smtp_server
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow

CHANNEL = (
    "[[channels]]\nid = 'wilcox.z'\nbuilding = 'wilcox'\npreset = 'wilcoxon-731'\nsensitivity = 1.0197\n"
)


def hub_sections(link, http):
    return f"[hub]\nlisten = 'tcp://127.0.0.1:{link}'\nmax_ahead_s = false\n[http]\nport = {http}\n"


def station_sections(link, buildings, pace=""):
    return (
        f"[station]\nhub = 'tcp://127.0.0.1:{link}'\n"
        f"[[station.sources]]\ntype = 'simulator'\nbuildings = {buildings}\n{pace}\n"
    )


def test_a_passage_reaches_the_api_and_the_mail_whatever_a_stranger_sends(tmp_path):
    link, http, config = free_port(), free_port(), tmp_path / "site.toml"
    with smtp_server(tmp_path / "mail") as mail:
        pace = "speed = 200\nstart = 2090-01-01T00:00:00Z"
        config.write_text(
            hub_sections(link, http) + mail + CHANNEL + station_sections(link, ["wilcox"], pace)
        )
        with (
            running("acquire", config),
            running("serve", config) as hub,
            zmq.Context() as context,
            context.socket(zmq.DEALER) as stranger,
        ):
            stranger.linger = 0
            stranger.connect(f"tcp://127.0.0.1:{link}")
            stranger.send(b"garbage")
            assert stranger.poll(90_000)
            text = wait_for(lambda: mail_text(tmp_path / "mail"), "a mail")
            events = get(http, "events", verdict="exceeds")["events"]
            assert any(event["id"] in text and event["confirmed"] for event in events)
    assert hub.returncode == 0


def test_silent_and_unconfigured_channels_are_mailed_once_across_a_kill_and_shown_everywhere(cli, tmp_path):
    link, http, config = free_port(), free_port(), tmp_path / "site.toml"
    (tmp_path / "token").write_text(token := "a-token-of-the-operators")

    def faults():
        return {(each["kind"], each["subject"]) for each in get(http, "health").get("faults", [])}

    def subjects():
        return sorted(mail["Subject"].rpartition("] ")[2] for mail in mailbox.Maildir(tmp_path / "mail"))

    with smtp_server(tmp_path / "mail") as mail, (tmp_path / "log").open("w") as log:
        hub_text = hub_sections(link, http) + "operator_tokens = [{ file = 'token' }]\n" + mail + CHANNEL
        config.write_text(hub_text + "[health]\nsilent_s = 1\n")
        with running("serve", config, stderr=log) as hub:
            wait_for(lambda: subjects() == ["Fault: wilcox.z: no data"], "the first mail")
            wait_for(lambda: get(http, "health")["hub"]["mail_outbox"] == 0, "an empty outbox")
            answers = {
                path: httpx.get(f"http://127.0.0.1:{http}{path}", trust_env=False)
                for path in ("/healthz", "/healthz?strict=true", "/metrics", "/openapi.json")
            }
            assert "FAULT  wilcox.z: no data" in cli("status", config)[1]
            hub.kill()
        changed = hub_text.replace("1.0197", "1.1") + "[health]\nclear_s = 0\n"
        config.write_text(changed + station_sections(link, ["wilcox", "chemistry"]))
        with running("serve", config, stderr=log), running("acquire", config):
            wait_for(lambda: faults() == {("unanalysed", "chemistry.z")}, "the station's channels")
            wait_for(
                lambda: len({mail["Message-ID"] for mail in mailbox.Maildir(tmp_path / "mail")}) == 4, "mail"
            )
            known, stray = get(http, "health")["channels"]

    *told, restart = sorted(set(subjects()))
    assert restart.startswith("The hub is back after about")
    assert told == [
        "Fault over: wilcox.z: no data",
        "Fault: chemistry.z: archived but not analysed",
        "Fault: wilcox.z: no data",
    ]
    assert (stray["channel"], stray["calibration_id"], stray["sample_rate_hz"]) == ("chemistry.z", None, 1000)
    assert [answers[path].status_code for path in ("/healthz", "/healthz?strict=true")] == [200, 503]
    assert answers["/healthz"].json()["status"] == "degraded"
    metrics = {
        family.name: family.samples for family in text_string_to_metric_families(answers["/metrics"].text)
    }
    assert [each.labels for each in metrics["groundwatch_fault"]] == [
        {"kind": "silent", "subject": "wilcox.z"}
    ]
    assert token not in (tmp_path / "log").read_text() + "".join(each.text for each in answers.values())
    assert "wilcox.z: no data, until " in cli("status", config, "--history", 1)[1]
    history = json.loads(cli("calibrate", config, "--history", "--json")[1])["calibrations"]
    assert [each["sensor"]["sensitivity"] for each in history] == [1.0197, 1.1]
    assert history[1]["calibration_id"] == known["calibration_id"] != history[0]["calibration_id"]


def test_a_second_hub_can_not_open_the_data_folder(cli, tmp_path):
    (tmp_path / "site.toml").write_text(hub_sections(free_port(), free_port()) + CHANNEL)
    with DataFolder(tmp_path / "data").lock():
        code, _, errors = cli("serve", tmp_path / "site.toml")
    assert code == 2
    assert "another hub is using" in errors
    assert not DataFolder(tmp_path / "data").database_path.exists()


@pytest.mark.parametrize(
    ("which", "cause"), [("link", "can't listen for stations"), ("http", "can't serve HTTP")]
)
def test_a_port_in_use_is_refused_by_name(cli, tmp_path, which, cause):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = {"link": free_port(), "http": free_port(), which: taken.getsockname()[1]}
        (tmp_path / "site.toml").write_text(hub_sections(**ports) + CHANNEL)
        code, _, errors = cli("serve", tmp_path / "site.toml")
    assert code == 2
    assert cause in errors
    assert str(ports[which]) in errors


@pytest.mark.parametrize(
    ("text", "cause"), [("", "[[channels]]"), (CHANNEL.replace("'wilcox'", "'nowhere'"), "nowhere")]
)
def test_a_hub_with_nothing_to_monitor_does_not_start(cli, tmp_path, text, cause):
    (tmp_path / "site.toml").write_text(text)
    code, _, errors = cli("serve", tmp_path / "site.toml")
    assert code == 2
    assert cause in errors
