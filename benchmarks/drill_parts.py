"""The drill's real processes and servers, all on loopback, with the handles by which they are broken."""

import asyncio
import resource
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from datetime import datetime
from pathlib import Path

import httpx

from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.simulators.campus import channel_id
from groundwatch.simulators.mail_server import mail_server
from groundwatch.storage.data_folder import DataFolder
from tests.support.influx_server import influxd
from tests.support.parts import free_port

START = "2090-01-01T00:00:00Z"
"""In the future, so that the simulator is paced by `speed`: what is past, it sends at once."""
START_NS = 3_786_912_000 * 10**9
RECIPIENTS = ("first@localhost", "second@localhost")

_DRAIN = """
import sys; from pathlib import Path
from groundwatch.config.root import load_config
from groundwatch.daemon.running import run_daemon
from groundwatch.station.wiring import run_station
run_daemon(run_station(load_config(Path(sys.argv[1])).station, sources=[]))
"""


async def until(condition: Callable[[], object], timeout_s: float = 600) -> bool:
    """The time-out is for a busy computer, on which a daemon may take a minute to start."""
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            while not await asyncio.to_thread(condition):
                await asyncio.sleep(0.2)
            return True
    return False


class Relay:
    """Carries TCP to a port, or fails to."""

    def __init__(self, target_port: int) -> None:
        self.port, self._target_port = free_port(), target_port
        self.cut = False
        self.answer: bytes | None = None
        """Given in the server's place."""
        self.hang_up_after: bytes | None = None
        """The server gets a request that holds this, and the client never gets the reply."""
        self.failures = 0
        self._open: set[asyncio.StreamWriter] = set()

    async def start(self) -> asyncio.Server:
        return await asyncio.start_server(self._carry, "127.0.0.1", self.port)

    def hang_up(self) -> None:
        for writer in list(self._open):
            writer.transport.abort()

    async def finish(self) -> None:
        self.hang_up()
        await until(lambda: not self._open, 10)

    def mend(self) -> None:
        self.cut, self.answer, self.hang_up_after = False, None, None

    async def _carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        ends, doomed = [writer], False

        async def requests(to_server: asyncio.StreamWriter) -> None:
            nonlocal doomed
            tail = b""
            while data := await reader.read(2**16):
                tail = tail[-100:] + data
                doomed = doomed or (self.hang_up_after is not None and self.hang_up_after in tail)
                to_server.write(data)
                await to_server.drain()

        async def replies(from_server: asyncio.StreamReader) -> None:
            while (data := await from_server.read(2**16)) and not doomed:
                writer.write(data)
                await writer.drain()
            self.failures += doomed

        try:
            if self.cut:
                self.failures += 1
            elif answer := self.answer:
                self.failures += 1
                with suppress(TimeoutError):
                    while await asyncio.wait_for(reader.read(2**20), 0.2):
                        pass
                writer.write(answer)
            else:
                from_server, to_server = await asyncio.open_connection("127.0.0.1", self._target_port)
                ends.append(to_server)
                self._open.update(ends)
                ways = [asyncio.create_task(requests(to_server)), asyncio.create_task(replies(from_server))]
                await asyncio.wait(ways, return_when=asyncio.FIRST_COMPLETED)
                for way in ways:
                    way.cancel()
                await asyncio.gather(*ways, return_exceptions=True)
        except OSError:
            self.failures += 1
        finally:
            self._open.difference_update(ends)
            for end in ends:
                end.close()


class Refusals(dict[str, str]):
    """Counts how often the mail server has used one."""

    used = 0

    def __getitem__(self, address: str) -> str:
        self.used += 1
        return super().__getitem__(address)


class Daemon:
    def __init__(self, command: str, config: Path) -> None:
        self.config, self.log = config, config.with_suffix(".log")
        self.unplanned_ends = 0
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, *, without_sources: bool = False) -> None:
        words = ["-c", _DRAIN] if without_sources else ["-m", "groundwatch", self._command]
        # Through a pipe, so that the log goes on while the process can write no file.
        self._process = subprocess.Popen([sys.executable, *words, self.config], stderr=subprocess.PIPE)
        threading.Thread(target=self._copy_log, args=[self._process], daemon=True).start()

    def _copy_log(self, process: subprocess.Popen[bytes]) -> None:
        with process.stderr as lines, self.log.open("ab", buffering=0) as log:
            for line in lines:
                log.write(line)

    @property
    def pid(self) -> int:
        return self._process.pid

    def logged(self, *words: str) -> int:
        text = self.log.read_text(errors="replace") if self.log.exists() else ""
        return sum(map(text.count, words))

    def kill(self) -> None:
        if process := self._process:
            self._process = None
            self.unplanned_ends += process.poll() is not None
            process.kill()
            process.wait()

    def supervise(self) -> None:
        if self._process and self._process.poll() is not None:
            self.kill()
            self.start()

    def limit_writes(self, *, failing: bool) -> None:
        """With a size limit of 0, the kernel refuses every write of this process to any file."""
        _, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        with suppress(ProcessLookupError):
            resource.prlimit(self.pid, resource.RLIMIT_FSIZE, (0 if failing else hard, hard))


class Rig:
    """A station and a hub with InfluxDB and mail. Each connection goes through a relay."""

    def __init__(
        self, folder: Path, buildings: tuple[str, ...], seed: int, speed: float, digest_s: float = 1
    ) -> None:
        self.folder, self.data = folder, DataFolder(folder / "data")
        self.channels = [channel_id(building) for building in buildings]
        self.hub = Daemon("serve", folder / "hub.toml")
        self.station = Daemon("acquire", folder / "station.toml")
        self.refusals = Refusals()
        self.secrets = {"hub.key": new_secret_key(), "station.key": new_secret_key()}
        self._buildings, self._seed, self._speed, self._digest_s = buildings, seed, speed, digest_s
        self._http_port, self._link_port = free_port(), free_port()

    async def start(self, held: AsyncExitStack) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self._client = held.enter_context(httpx.Client(trust_env=False, timeout=30))
        self.influx = held.enter_context(influxd(self.folder))
        mail_port = await held.enter_async_context(mail_server(self.folder / "mail", refusals=self.refusals))
        self.link, self.smtp = Relay(self._link_port), Relay(mail_port)
        self.http = Relay(int(self.influx.url.rpartition(":")[2]))
        for relay in (self.link, self.smtp, self.http):
            held.callback((await relay.start()).close)
            held.push_async_callback(relay.finish)
        self._write_configurations()
        held.callback(asyncio.create_task(self._supervise()).cancel)
        for daemon in (self.hub, self.station):
            held.callback(daemon.kill)
            daemon.start()

    def channel_healths(self) -> list[dict]:
        """None at all while the hub doesn't answer."""
        try:
            return self._client.get(f"http://127.0.0.1:{self._http_port}/healthz").json()["channels"]
        except httpx.TransportError:
            return []

    def archived_ns(self) -> int:
        """Up to which second the hub has every channel, or 0."""
        ends = [each["last_sample"] for each in self.channel_healths()]
        return min(
            (int(datetime.fromisoformat(end).timestamp()) * 10**9 if end else 0 for end in ends), default=0
        )

    async def _supervise(self) -> None:
        while True:
            await asyncio.sleep(1)
            self.hub.supervise()
            self.station.supervise()

    def _write_configurations(self) -> None:
        for name, secret in self.secrets.items():
            (self.folder / name).write_text(secret)
        hub_key, station_key = map(public_key_of, self.secrets.values())
        self.station.config.write_text(
            f"[station]\nname = 'drill'\nhub = 'tcp://127.0.0.1:{self.link.port}'\nhub_key = '{hub_key}'\n"
            "secret_key = { file = 'station.key' }\nspool_limit_mb = 100\n"
            f"[[station.sources]]\ntype = 'simulator'\nbuildings = {list(self._buildings)}\n"
            f"seed = {self._seed}\nspeed = {self._speed}\nstart = {START}\n"
        )
        self.hub.config.write_text(
            f"[hub]\nlisten = 'tcp://127.0.0.1:{self._link_port}'\nsecret_key = {{ file = 'hub.key' }}\n"
            "max_ahead_s = false\n"
            f"[[hub.stations]]\nname = 'drill'\nkey = '{station_key}'\nchannels = {self.channels}\n"
            f"[http]\nport = {self._http_port}\n[retention]\nmin_free_gb = 0\n"
            f"[mail]\nport = {self.smtp.port}\ntls = 'none'\nsender = 'hub@localhost'\n"
            f"recipients = {list(RECIPIENTS)}\ngather_s = 0\ndigest_s = {self._digest_s}\n"
            + self.influx.toml.replace(self.influx.url, f"http://127.0.0.1:{self.http.port}")
            + "".join(
                f"[[channels]]\nid = '{channel_id(building)}'\nbuilding = '{building}'\n"
                "preset = 'wilcoxon-731'\nsensitivity = 1.0197\n"
                for building in self._buildings
            )
        )
