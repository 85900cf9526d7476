"""The product as a user installs it: outside the checkout, and beside scripts with common names."""

import json
import re
import select
import subprocess
import sys
import sysconfig
import time
import tomllib
import venv
from contextlib import closing
from datetime import datetime, timedelta

import httpx
import pytest

from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.runs import add_approach
from tests.release.files import unpack
from tests.release.opened_hub import READINGS
from tests.release.promises import losses
from tests.release.replies import reply_to
from tests.support.daemons import mail_text, running
from tests.support.made_events import made_approach
from tests.support.manual import CHECKOUT, DOCS, blocks
from tests.support.parts import free_port, share_compiled_loops, wait_for

pytestmark = pytest.mark.slow

(OLD_PAGE,) = READINGS["replies"]["events"].values()
OLD_EVENTS = {each["id"]: each for each in OLD_PAGE["events"]}
END = datetime.fromisoformat(READINGS["end"])
# A restart analyses the last minutes again, and may revise or withdraw their events.
SETTLED = END - timedelta(minutes=10)
# The demo takes long, and pip builds the same wheel from git.
wheel_only = pytest.mark.parametrize("python", ["wheel"], indirect=True)


def output(*words, cwd):
    return subprocess.run(words, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module", params=["wheel", "git"])
def python(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    pip, offline = (sys.executable, "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    package = f"git+{CHECKOUT.as_uri()}"
    if request.param == "wheel":
        output(*pip, "wheel", *offline, CHECKOUT, cwd=folder)
        (package,) = folder.glob("*.whl")
    venv.create(folder / "env")
    python = folder / "env/bin/python"
    # Dependencies come from the test environment. Its .pth file for the checkout is not read.
    (site,) = folder.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    output(python, "-m", "pip", "install", "--ignore-installed", *offline, package, cwd=folder)
    assert str(site) in output(python, "-c", "import groundwatch; print(groundwatch.__file__)", cwd=folder)
    share_compiled_loops(site)
    return python


@pytest.fixture(scope="module")
def scripts(python):
    (folder := python.parents[2] / "scripts").mkdir()
    for name in ("analysis", "api", "predict", "storage", "simulators", "core", "monitor", "reports"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('the user\\'s {name}.py was imported')")
    return folder


def examples(page):
    return blocks(page, "python")


def first_line(python, folder, script, prompt=lambda: None):
    """Some examples listen for ever, and hear only what `prompt` sends once they have connected."""
    (folder / "example.py").write_text(script)
    with subprocess.Popen([python, "-u", "example.py"], cwd=folder, stdout=subprocess.PIPE, text=True) as run:
        try:
            wait_for(lambda: prompt() or select.select([run.stdout], [], [], 0.5)[0], "the example's output")
            return run.stdout.readline()
        finally:
            run.kill()


def test_every_example_of_the_manual_is_run_here():
    counts = {page.name: len(examples(page)) for page in DOCS.rglob("*.md")}
    assert {name: count for name, count in counts.items() if count} == {
        "analyze.md": 1,
        "api.md": 1,
        "line.md": 1,
        "researcher.md": 1,
        "storage.md": 1,
    }


def test_a_file_is_analysed_beside_a_users_scripts(python, scripts):
    (example,) = examples("analyze.md")
    (scripts / "example.py").write_text(f"{example}print(len(levels), 'bands')")
    assert "20 bands" in output(python, "example.py", cwd=scripts)

    (scripts / "floor.txt").write_text("\n".join(f"{n / 500} {n % 8}" for n in range(10_000)))
    flags = ("--quantity", "velocity", "--sensitivity", "1e6", "--building", "wilcox")
    printed = output(python.with_name("groundwatch"), "analyze", "floor.txt", *flags, cwd=scripts)
    assert "Wilcox Hall threshold" in printed


@pytest.fixture(scope="module")
def demo(python, scripts):
    """On the release's folder. Gives a client with the old token, and the first new events mailed."""
    data, port = (unpack("hub", scripts) / "hub").rename(scripts / "data"), free_port()
    headers = {"Authorization": f"Bearer {json.loads((data / 'demo.json').read_text())['token']}"}

    def newly_mailed():
        linked = set(re.findall(r"/events/(\w+)", mail_text(data / "mail"))) - set(OLD_EVENTS)
        events = (reply_to(client, f"events/{each}") for each in linked)
        return [each for each in events if datetime.fromisoformat(each["start"]) > END]

    with (
        running("demo", "--port", port, "--data-dir", data, python=python, cwd=scripts),
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False, timeout=60
        ) as client,
    ):
        yield client, wait_for(newly_mailed, "a new train's mail")


@wheel_only
def test_a_new_train_is_stored_shown_and_mailed(demo):
    client, mailed = demo
    listed = reply_to(client, f"events?kind=train&start={READINGS['end']}&limit=1000")["events"]
    assert {each["id"] for each in mailed} & {each["id"] for each in listed}


@wheel_only
def test_old_events_are_served_as_they_were(demo):
    client, _ = demo
    settled = {key: each for key, each in OLD_EVENTS.items() if datetime.fromisoformat(each["end"]) < SETTLED}
    listed = reply_to(client, f"events?end={READINGS['end']}&limit=1000")["events"]
    assert losses(settled, {each["id"]: each for each in listed}) == []


@wheel_only
def test_the_last_old_events_are_still_known(demo):
    client, _ = demo
    for key, event in OLD_EVENTS.items():
        if datetime.fromisoformat(event["end"]) >= SETTLED:
            assert reply_to(client, f"events/{key}")["id"] == key


@wheel_only
def test_the_old_token_shows_the_old_subscriptions(demo):
    client, _ = demo
    old = READINGS["replies"]["subscriptions"]["subscriptions"]["subscriptions"]
    today = reply_to(client, "subscriptions")["subscriptions"]
    assert {each["id"] for each in old if each["state"] == "confirmed"} <= {each["id"] for each in today}


@wheel_only
def test_the_manuals_examples_run_on_the_demo(python, scripts, demo):
    client, (event, *_) = demo
    feed = tomllib.loads((scripts / "data/demo.toml").read_text("utf-8"))["line"]["feed"]

    def here(example):
        example = example.replace(":8000", f":{client.base_url.port}").replace("tcp://127.0.0.1:5556", feed)
        return example.replace("2026-05-28T20:26:00", event["start"])

    pages = ("api.md", "guides/researcher.md", "line.md", "storage.md")
    stream, frames, zeromq, archive = (here(each) for page in pages for each in examples(page))
    with closing(Database(DataFolder(scripts / "data").database_path)) as database:

        def announce():
            with database.transaction() as connection:
                add_approach(connection, made_approach(time.time_ns()))

        assert first_line(python, scripts, stream, announce).startswith("pause at 20")
        assert first_line(python, scripts, zeromq, announce).startswith("Pause at 20")
    assert first_line(python, scripts, f"{archive}print(stream[0].stats.sampling_rate)") == "1000.0\n"
    (scripts / "example.py").write_text(frames)
    assert output(python, "example.py", cwd=scripts)
    assert (scripts / "train.mseed").stat().st_size


@pytest.mark.parametrize("name", ["hammer", "shake", "seedlink"])
def test_the_simulators_keep_their_own_commands(python, tmp_path, name):
    assert "--seed" in output(python, "-m", f"simulators.{name}", "--help", cwd=tmp_path)
