"""What `check` points out in a configuration that is valid."""

import json
from pathlib import Path

import pytest

from groundwatch.checks.units import unit_may_write
from tests.support.parts import free_port

MAIL = "[mail]\nsender = 'hub@localhost'\nrecipients = ['operator@localhost']\n"
CHANNEL = "[[channels]]\nid = 'a.z'\nquantity = 'velocity'\nsensitivity = 1\nbuilding = 'wilcox'\n"


@pytest.fixture
def notes(cli, tmp_path):
    """Gives the notes by subject. `text` goes on from the [http] table."""

    def run(text):
        ports = f"[hub]\nlisten = 'tcp://127.0.0.1:{free_port()}'\n[http]\nport = {free_port()}\n"
        (tmp_path / "hub.toml").write_text(ports + text)
        _, output, errors = cli("check", tmp_path / "hub.toml", "--json", "--no-mail")
        assert output, errors
        findings = json.loads(output)["findings"]
        return {each["subject"]: each["sentence"] for each in findings if each["outcome"] == "note"}

    return run


def test_links_that_open_only_on_the_hub_are_pointed_out(notes):
    assert "opens only on this computer" in notes(MAIL + CHANNEL)["public_url"]
    assert "public_url" not in notes(CHANNEL)
    assert "public_url" not in notes(
        f"public_url = 'https://hub.example'\nopen_reading = true\n{MAIL}{CHANNEL}"
    )


def test_a_building_that_new_thresholds_leave_out_is_pointed_out(notes, tmp_path):
    (tmp_path / "limits.csv").write_text("building,63,80\nbagley,40,40\n")
    site = "[site]\nthresholds = 'limits.csv'\n"
    assert "has no limit" in notes(site + CHANNEL)["wilcox"]
    assert "wilcox" not in notes(f"{site}{CHANNEL}criteria = ['vc-c']\n")


def test_a_lone_sensor_with_no_prediction_is_told_what_would_help(notes):
    assert (
        "point out five trains" in notes(CHANNEL.replace("building = 'wilcox'", "criteria = ['vc-c']"))["a.z"]
    )
    assert "a.z" not in notes(CHANNEL)


def test_a_building_with_only_a_horizontal_sensor_is_pointed_out(notes):
    assert "has no limit" in notes(f"{CHANNEL}vertical = false\n")["wilcox"]
    assert "wilcox" not in notes(CHANNEL)


@pytest.mark.parametrize(
    ("folder", "drop_in", "advice"),
    [
        ("/var/lib/groundwatch/data", "", None),
        ("/srv/ground data", "", 'ReadWritePaths="/srv/ground data"'),
        ("/srv/ground data/hub", '[Service]\nReadWritePaths=/mnt "/srv/ground data"\n', None),
        ("/srv/data", "[Service]\nReadWritePaths=-/srv\n", None),
        ("/srv/data", "[Service]\n#ReadWritePaths=/srv\n", "ReadWritePaths="),
        ("/srv/data", "[Service]\nReadWritePaths=/srv\nReadWritePaths=\n", "ReadWritePaths="),
        ("/home/ada/data", "[Service]\nReadWritePaths=/home/ada\n", "hides /home/ada/data"),
    ],
)
def test_a_folder_that_the_unit_shuts_out_is_pointed_out(tmp_path, folder, drop_in, advice):
    (tmp_path / "run/systemd/system").mkdir(parents=True)
    (drop_ins := tmp_path / "etc/systemd/system/groundwatch-hub.service.d").mkdir(parents=True)
    (drop_ins / "override.conf").write_text(drop_in)
    found = unit_may_write("data", Path(folder), "groundwatch-hub", tmp_path)
    assert [advice in each.sentence for each in found] == ([True] if advice else [])


def test_without_systemd_no_unit_is_mentioned(tmp_path):
    assert list(unit_may_write("data", Path("/srv/data"), "groundwatch-hub", tmp_path)) == []
