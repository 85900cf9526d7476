import json
import re
import shlex
import socket
import stat

import numpy as np
import pytest
import soundfile

from groundwatch.config.root import load_config
from groundwatch.predict.site import uw_site
from tests.support.daemons import get, mail_text, running, smtp_server
from tests.support.influx_server import influxd
from tests.support.parts import free_port, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def check(cli):
    """Gives the exit code, and the sentences by outcome."""

    def run(path, *words):
        code, output, errors = cli("check", path, "--json", *words)
        assert output, errors
        sentences = {"ok": "", "note": "", "fix": ""}
        for finding in json.loads(output)["findings"]:
            sentences[finding["outcome"]] += f"{finding['subject']}: {finding['sentence']}\n"
        return code, sentences

    return run


def on_loopback(path, link, http):
    text = re.sub(r"tcp://[^\"]*:5555", f"tcp://127.0.0.1:{link}", path.read_text())
    path.write_text(text.replace("port = 8000", f"port = {http}"))


@pytest.mark.parametrize("source", ["simulator", "soundcard", "shake", "seedlink"])
@pytest.mark.parametrize("uncommented", [False, True])
def test_what_init_writes_is_valid_and_so_is_each_commented_key(cli, tmp_path, source, uncommented):
    path = tmp_path / "new" / "site.toml"
    assert cli("init", path, "--source", source, "--data-dir", tmp_path / "var")[0] == 0
    if uncommented:
        path.write_text(re.sub(r"(?m)^#(?=\S)", "", path.read_text()))
        for name in ("smtp.password", "influxdb.token"):
            (path.parent / name).write_text("a secret")
    config = load_config(path)
    assert config.station.channels == [channel.id for channel in config.channels] == ["wilcox.z"]
    assert config.hub.data_dir == tmp_path / "var" / "data"
    assert bool(config.mail and config.influxdb) == uncommented
    assert stat.S_IMODE((path.parent / "operator.token").stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--timezone", "Seattle"], "timezone"),
        (["--criterion", "vc-z"], "unknown criterion"),
        (["--building", "optik", "--criterion", "threshold"], "optik has no threshold"),
        (["--building", 'a"b', "--source", "shake"], "short id"),
        (["--source", "seedlink", "--device", "no-port"], "rs.local:18000"),
        (["--role", "station"], "go together"),
        (["--role", "station", "--hub", "127.0.0.1", "--hub-key", "short"], "hub_key"),
    ],
)
def test_init_writes_nothing_for_bad_options(cli, tmp_path, words, cause):
    code, _, errors = cli("init", tmp_path / "site.toml", *words)
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert cause in errors


@pytest.mark.parametrize("source", ["simulator", "shake"])
def test_a_building_that_is_not_at_uw_starts_a_site_of_its_own(cli, tmp_path, source):
    path = tmp_path / "lab.toml"
    words = ("--building", "optik", "--criterion", "vc-d", "--units", "metric", "--source", source)
    assert cli("init", path, *words)[0] == 0
    config = load_config(path)
    ((building,), (setup,)) = config.monitored().site.buildings, config.monitored().setups
    assert (building, setup.building, [each.id for each in setup.criteria]) == ("optik", "optik", ["vc-d"])
    assert (config.units, config.reports.paper, config.display().simulated) == (
        "metric",
        "a4",
        source == "simulator",
    )
    path.write_text(re.sub(r"(?m)^#(?=\[line|usual_|stops|speed_limits|directions)", "", path.read_text()))
    assert load_config(path).monitored().line.stops[0].chainage_ft == pytest.approx(1200 / 0.3048)


def test_the_bundled_tables_are_written_out_as_they_are(cli, tmp_path):
    assert cli("init", tmp_path / "uw.toml", "--tables", "--building", "optik")[0] == 0
    site = load_config(tmp_path / "uw.toml").monitored().site
    assert site.buildings == {**uw_site().buildings, "optik": site.buildings["optik"]}
    assert (site.force_density, site.stops) == (uw_site().force_density, uw_site().stops)


def test_init_never_overwrites(cli, tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert cli("init", tmp_path / "site.toml")[0] == 2
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_a_hub_and_a_station_set_up_as_init_says_reach_a_first_measurement(cli, check, tmp_path):
    hub, station, link, http = tmp_path / "a/hub.toml", tmp_path / "b/station.toml", free_port(), free_port()
    _, command, _ = cli("init", hub, "--role", "hub")
    words = shlex.split(command.replace("HOST", "127.0.0.1").replace("soundcard", "simulator"))
    code, tables, errors = cli(*words[1:], station)
    assert code == 0, errors
    hub.write_text(hub.read_text() + tables)
    for path in (hub, station):
        on_loopback(path, link, http)
    code, found = check(hub)
    assert (code, found["fix"]) == (0, "")
    assert "nobody is told" in found["note"]
    assert "can't be reached" in check(station)[1]["fix"]

    with running("serve", hub):
        wait_for(lambda: get(http, "health"), "the hub")
        code, found = check(station)
        assert (code, found["fix"]) == (0, "")
        assert "wilcox.z: 1000 samples a second" in found["ok"]
        assert "takes this station's channels" in found["ok"]
        with running("acquire", station):
            wait_for(lambda: get(http, "health")["channels"][0]["last_sample"], "samples")
            assert "the station is running" in check(station)[1]["note"]
            assert "hub: is running" in check(hub)[1]["ok"]
            code, output, _ = cli("status", hub)
            assert output.startswith("All is well")
            assert re.search(r"wilcox\.z +wilcox\S* +1000", output)
            code, _, errors = cli("calibrate", hub, "--tone", "1 g", "--seconds", 2, "--frequency", 80)
            assert code == 2
            assert re.search("from the hub's archive.*no clear tone", errors, re.S)


def test_check_tries_influxdb_and_mail_and_shows_no_secret(check, tmp_path):
    path = tmp_path / "site.toml"
    with influxd(tmp_path) as influx, smtp_server(tmp_path / "mail") as mail:
        text = (
            f"[hub]\nlisten = 'tcp://127.0.0.1:{free_port()}'\n[http]\nport = "
            f"{free_port()}\n{influx.toml}{mail}[[channels]]\nid = 'wilcox.z'\nbuilding = 'wilcox'\npreset = "
            "'shake'\n"
        )
        path.write_text(text)
        code, found = check(path)
        assert (code, found["fix"]) == (0, "")
        assert "can't measure 50, 63, 80, 100 Hz" in found["note"]
        assert "The hub can send mail" in mail_text(tmp_path / "mail")
        (tmp_path / "influxd" / "password").write_text("wrong-password")
        path.write_text(text.replace("tls = 'none'", "tls = 'starttls'"))
        code, found = check(path)
    assert code == 1
    assert re.fullmatch(r"InfluxDB: .*password.*\nmail: operator@localhost: .*TLS.*\n", found["fix"])
    assert "wrong-password" not in str(found)


def test_check_says_what_to_fix_in_sensors_ports_and_folders(check, tmp_path):
    soundfile.write(tmp_path / "flat.wav", np.zeros(3000), 1000)
    soundfile.write(tmp_path / "loud.wav", np.tile([0.9, -0.9], 1500), 1000)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (tmp_path / "site.toml").write_text(
            f"[hub]\ndata_dir = 'flat.wav/data'\n[http]\nport = {taken.getsockname()[1]}\n"
            + "".join(
                f"[[station.sources]]\ntype = 'replay'\npath = '{name}.wav'\nchannel = '{name}'\nspeed = "
                "100\n"
                for name in ("flat", "loud", "absent")
            )
            + f"[[station.sources]]\ntype = 'seedlink'\nserver = '127.0.0.1:{free_port()}'\n"
            "channels = { far = 'AM.R1234.00.EHZ' }\n"
            "[[channels]]\nid = 'loud'\nquantity = 'velocity'\nsensitivity = 1\nclip_level = 0.5\n"
        )
        code, found = check(tmp_path / "site.toml", "--wait", 1)
    assert code == 1
    for words in (
        "flat: the samples don't move",
        "loud: the input clips",
        "absent.wav: no such file",
        "far: no samples came",
        "flat: the station sends it, but it has no [[channels]] table",
        "data: can't write in",
        "Address already in use",
    ):
        assert words in found["fix"]
