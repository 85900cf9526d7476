"""Runs the guides' commands as they are printed, on a hub that is set up as the technician's guide says.

Only paths, addresses, dates and an event's id are replaced, and a simulator stands in for the sensor.
"""

import json
import os
import re
import ssl
import subprocess
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import numpy as np
import pytest
import soundfile
import trustme

from groundwatch.cli import main
from groundwatch.core.times import SECOND_NS
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SimulatedCampus
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.database import Database
from groundwatch.storage.results.runs import add_approach
from tests.support.daemons import mail_text, running, smtp_server
from tests.support.made_events import made_approach
from tests.support.manual import DOCS, blocks, commands
from tests.support.parts import free_port, program, wait_for

pytestmark = pytest.mark.slow

TECHNICIAN = "guides/technician.md"
PUBLIC_URL = "https://vibration.example.edu"
READER_TOKEN = "the-researchers-token"
HISTORY = timedelta(minutes=20)


class Installation:
    """A hub and its station in `root`, which stands for the computer's root folder."""

    def __init__(self, root, mail_section):
        self.root, self.port, self.daemons = root, free_port(), ExitStack()
        self.config, self.data = root / "etc/groundwatch.toml", root / "var/lib/groundwatch/data"
        self.url, self.is_running = f"http://127.0.0.1:{self.port}", False
        # A zone in which it is about noon, so that the whole history lies in one day.
        self.zone = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+d}")
        self.began = datetime.now(self.zone).replace(microsecond=0) - HISTORY
        self.client = httpx.Client(
            headers={"Authorization": f"Bearer {READER_TOKEN}"}, trust_env=False, timeout=60
        )
        self.replacements = {"$CONFIG": str(self.config)}
        (root / "tmp").mkdir()

        init = next(words for words, _ in commands(TECHNICIAN) if words[:2] == ["gw", "init"])
        assert main([self.local(word) for word in init[1:]]) == 0
        (http,) = blocks(TECHNICIAN, "toml")
        simulator = f"type = 'simulator'\nbuildings = ['wilcox']\nstart = {self.began.isoformat()}\n"
        text = self.config.read_text("utf-8").replace(":5555", f":{free_port()}")
        for old, new in {
            r'type = "soundcard".*?\n\n': simulator,
            r"\[http\]\n.*?\n\n": f"{http}port = {self.port}\n",
            r"\nfull_scale_v = 1.0": "\nsensitivity = 1.0197",
            r"America/Los_Angeles": self.zone.key,
        }.items():
            text, count = re.subn(old, new, text, flags=re.DOTALL)
            assert count == 1, old
        self.config.write_text(f"{text}{mail_section}allowed_domains = ['example.edu']\n", "utf-8")
        self.config.with_name("reader.token").write_text(READER_TOKEN)

    def start(self):
        if not self.is_running:
            self.daemons.enter_context(running("serve", self.config))
            self.daemons.enter_context(running("acquire", self.config))
            self.is_running = True
            wait_for(self.has_caught_up, "the history's analysis")

    def stop(self):
        self.daemons.close()
        self.is_running = False

    def get(self, route):
        try:
            return self.client.get(f"{self.url}/api/v1/{route}").json()
        except httpx.TransportError:
            return {}

    def has_caught_up(self):
        lately = datetime.now(UTC) - timedelta(seconds=25)
        return self.get(f"levels?building=wilcox&start={lately:%FT%TZ}").get("runs")

    def use_a_train(self):
        """Puts a train that exceeded in the place of the guides' event and its dates."""
        # `reprocess` leaves the last six minutes alone.
        settled = datetime.now(UTC) - timedelta(minutes=8)
        self.train = self.get(f"events?kind=train&confirmed=true&end={settled:%FT%TZ}")["events"][0]
        when = datetime.fromisoformat(self.train["centre"]).astimezone(self.zone)
        self.replacements |= {
            "3a265835136f2a62": self.train["id"],
            "2026-03-02 14:32": f"{when:%F %H:%M}",
            "2026-03-02": f"{when:%F}",
            "2026-03-01": f"{when - timedelta(days=1):%F}",
            PUBLIC_URL: self.url,
            "YOUR_TOKEN": READER_TOKEN,
        }

    def local(self, text):
        """A guide's word or file, as it must read on this installation."""
        if text.startswith(("/var/", "/mnt/", "/tmp/")):
            return f"{self.root}{text}"
        return re.sub(
            "|".join(map(re.escape, self.replacements)), lambda old: self.replacements[old[0]], text
        )


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    root = tmp_path_factory.mktemp("computer")
    with smtp_server(root / "mail") as mail_section:
        installation = Installation(root, mail_section)
        with installation.daemons, installation.client:
            installation.start()
            installation.use_a_train()
            yield installation


@pytest.fixture
def site(installed):
    installed.start()
    return installed


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Runs a guide's commands, which must all succeed, and gives what each kind of command printed.

    `by_hand` maps the start of a command to what the test does in its place.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(page, local=str, by_hand=None):
        printed = {}
        for printed_words, is_manual in commands(page):
            line = " ".join(printed_words)
            stand_ins = [action for start, action in (by_hand or {}).items() if line.startswith(start)]
            words = [os.path.expandvars(local(word)) for word in printed_words]
            if stand_ins or is_manual:
                for action in stand_ins:
                    action()
            elif words[0] == "export":
                monkeypatch.setenv(*words[1].split("=", 1))
            elif words[0] == "curl":
                reply = subprocess.run(words, check=True, capture_output=True, text=True)
                printed.setdefault("curl", []).append(reply.stdout)
            else:
                assert words[0] in ("groundwatch", "gw"), f"fence it as `sh manual`: {line}"
                code, out, err = cli(*words[1:])
                assert code == 0, f"{line}\n{out}{err}"
                printed.setdefault(words[1], []).append(" ".join(out.split()))
        return printed

    return run


def starts_with(path, signature):
    return Path(path).read_bytes().startswith(signature)


def test_each_guide_is_run_here():
    assert {page.stem for page in (DOCS / "guides").iterdir()} == {
        "researcher",
        "operator",
        "technician",
        "consultant",
    }


def test_the_researcher_learns_that_a_train_passed_and_subscribes(site, follow):
    (glitches,) = blocks("guides/researcher.md", "csv")
    Path("glitches.csv").write_text(site.local(glitches))
    printed = follow("guides/researcher.md", site.local)

    minute, against_vc_d, _, anomalies, plan = printed["query"]
    assert "disturbed:" in minute
    assert site.train["id"] in minute
    assert "VC-D" in against_vc_d
    assert starts_with("minute.png", b"\x89PNG")
    assert "1 of 1" in anomalies
    assert "grid 7" in Path("marked.csv").read_text()
    assert "a run of 90 minutes" in plan
    wait_for(
        lambda: f"{PUBLIC_URL}/mail/confirm/" in mail_text(site.root / "mail"),
        "the link to confirm",
    )


def test_the_operator_sends_evidence_and_changes_a_limit(site, follow):
    def raise_the_threshold():
        table = (site.root / "tmp/uw/uw-site/thresholds.csv").read_text()
        raised = re.sub(r"(?m)^wilcox,.*", lambda row: re.sub(r"\d+", "70", row[0]), table)
        site.config.with_name("agreed.csv").write_text(raised)
        (section,) = blocks("guides/operator.md", "toml")
        site.config.write_text(f"{site.config.read_text('utf-8')}{section}", "utf-8")

    assert site.get(f"events/{site.train['id']}")["verdict"] == "exceeds"
    # `reprocess` reads the configuration itself, so the test can spare the time of a restart.
    printed = follow("guides/operator.md", site.local, {"sudo systemctl restart": raise_the_threshold})

    assert "fingerprint" in printed["verify"][0].lower()
    assert site.get(f"events/{site.train['id']}")["verdict"] == "complies"
    assert site.get("baseline")["baseline"]["groups"]
    assert "Limits agreed with the agency" in printed["report"][0]
    assert starts_with(site.root / "tmp/day.pdf", b"%PDF")


@pytest.fixture
def proxy(site, tmp_path):
    """nginx with the guide's configuration, on loopback. Gives its address and its authority's file."""
    nginx, port, authority = program("nginx", "nginx"), free_port(), trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "fullchain.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    (server,) = blocks(TECHNICIAN, "nginx")
    assert re.findall(r"listen .*", server) == ["listen 443 ssl;"]
    server = server.replace("listen 443", f"listen 127.0.0.1:{port}").replace(":8000", f":{site.port}")
    server = server.replace("/etc/ssl/groundwatch", str(tmp_path))
    folders = "".join(
        f"{each}_temp_path temp;" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}\n"
        f"http {{ access_log off; {folders}\n{server}}}"
    )
    with subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            wait_for((tmp_path / "nginx.pid").exists, "nginx", timeout_s=20)
            yield f"https://127.0.0.1:{port}", tmp_path / "authority.pem"
        finally:
            process.terminate()


@pytest.fixture
def outsider(proxy):
    url, authority = proxy
    verify = ssl.create_default_context(cafile=authority)
    with httpx.Client(base_url=f"{url}/api/v1", verify=verify, trust_env=False, timeout=10) as client:
        yield client


def sign_in(client):
    origin = f"https://{client.base_url.netloc.decode()}"
    return client.post("session", json={"token": READER_TOKEN}, headers={"Origin": origin})


def test_through_the_proxy_reading_and_subscribing_need_a_token(outsider):
    subscription = {"address": "other@example.edu"}
    assert outsider.get("events").status_code == 401
    assert outsider.post("subscriptions", json=subscription).status_code == 401
    assert "Secure" in sign_in(outsider).headers["set-cookie"]
    assert outsider.get("events").json()["events"]
    assert outsider.post("subscriptions", json=subscription).status_code == 202


def test_the_live_feed_comes_through_the_proxy_at_once(site, outsider):
    sign_in(outsider)
    approach = made_approach(time.time_ns())
    with (
        closing(Database(DataFolder(site.data).database_path)) as database,
        outsider.stream("GET", "approaches/stream") as stream,
    ):
        with database.transaction() as connection:
            add_approach(connection, approach)
        line = next(each for each in stream.iter_lines() if each.startswith("data:"))
    assert json.loads(line[5:])["run_id"] == approach.run_id


def test_links_in_exceedance_mails_lead_to_the_public_address(site):
    wait_for(lambda: f"{PUBLIC_URL}/events/" in mail_text(site.root / "mail"), "an exceedance mail")
    assert "127.0.0.1" not in mail_text(site.root / "mail")


def test_the_technician_checks_backs_up_and_restores(site, proxy, follow, monkeypatch):
    url, authority = proxy
    monkeypatch.setenv("CURL_CA_BUNDLE", str(authority))
    by_hand = {
        "gw init": lambda: None,  # `Installation` has run it.
        "sudo systemctl stop": site.stop,
        "sudo mv": lambda: site.data.rename(site.data.with_name("data-old")),
    }
    printed = follow(TECHNICIAN, lambda word: site.local(word.replace(PUBLIC_URL, url)), by_hand)

    assert "FIX" not in printed["check"][0]
    assert "All is well" in printed["status"][0]
    assert printed["curl"] == ['{"status":"ok"}']
    assert site.data.with_name("data-old").is_dir()
    with (
        closing(Database(DataFolder(site.data).database_path)) as database,
        database.transaction() as restored,
    ):
        assert restored.execute("SELECT 1 FROM events WHERE id = ?", [site.train["id"]]).fetchone()


def test_the_consultant_finds_the_trains_in_a_recording_and_predicts(follow):
    site = uw_site()
    loud = replace(site.building("wilcox"), track="standard")
    campus = SimulatedCampus([loud], replace(site, buildings={"wilcox": loud}), seed=1, nuisances=())
    samples = np.concatenate([block.samples for block in campus.blocks(0, 300 * SECOND_NS)])
    soundfile.write("basement.wav", samples, 1000, "FLOAT")
    (log,) = blocks("guides/consultant.md", "csv")
    Path("log.csv").write_text(log)
    printed = follow("guides/consultant.md")

    against_vc_e, against_threshold = printed["analyze"]
    assert "2 trains" in against_vc_e
    assert "2 trains" in against_threshold
    assert "exceeds" in against_threshold
    assert starts_with("basement.png", b"\x89PNG")
    assert starts_with("survey.pdf", b"%PDF")
    assert "Wilcox Hall" in printed["predict"][0]
    assert len(Path("impacts.csv").read_text().splitlines()) == 3
