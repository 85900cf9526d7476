"""A real InfluxDB on loopback."""

import subprocess
from contextlib import contextmanager

import httpx

from tests.support.parts import free_port, program, wait_for


class InfluxServer:
    database = "groundwatch"
    username = "hub"
    password = "test-password"

    def __init__(self, folder):
        self._program = program("influxd", "influxdb")
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        (folder / "password").write_text(self.password)
        (folder / "influxd.toml").write_text(
            "reporting-enabled = false\nreporting-disabled = true\n"
            f"bind-address = '127.0.0.1:{free_port()}'\n"
            f"[meta]\ndir = '{folder / 'meta'}'\n"
            f"[data]\ndir = '{folder / 'data'}'\nwal-dir = '{folder / 'wal'}'\n"
            "[monitor]\nstore-enabled = false\n"
            f"[http]\nbind-address = '{address}'\nauth-enabled = true\nmax-body-size = 200000\n"
        )
        self.toml = (
            f"[influxdb]\nurl = '{self.url}'\ndatabase = '{self.database}'\nusername = '{self.username}'\n"
            f"password = {{ file = '{folder / 'password'}' }}\n"
        )
        """The section of a hub's configuration that points here."""

    def start(self):
        with (self._folder / "log").open("ab") as log:
            command = [self._program, "run", "-config", self._folder / "influxd.toml"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

    def wait_until_up(self):
        wait_for(self._answers, "influxd")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def query(self, influxql):
        """The rows as dicts, with `time` in ns."""
        reply = httpx.post(
            f"{self.url}/query",
            data={"q": influxql, "db": self.database, "epoch": "ns"},
            auth=(self.username, self.password),
            trust_env=False,
            timeout=30,
        )
        (result,) = reply.raise_for_status().json()["results"]
        assert "error" not in result, result["error"]
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            return httpx.get(f"{self.url}/ping", trust_env=False).is_success
        except httpx.TransportError:
            return False


@contextmanager
def influxd(tmp_path):
    """A running server that asks for a password, with an empty database."""
    server = InfluxServer(tmp_path / "influxd")
    server.start()
    try:
        server.wait_until_up()
        server.query(f"CREATE USER {server.username} WITH PASSWORD '{server.password}' WITH ALL PRIVILEGES")
        server.query(f"CREATE DATABASE {server.database}")
        yield server
    finally:
        server.stop()
