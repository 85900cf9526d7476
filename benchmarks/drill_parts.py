"""The drill's real processes and servers, all on loopback, with the handles by which they are broken."""

import asyncio
import json
import resource
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing, suppress
from datetime import datetime
from pathlib import Path

import httpx

from benchmarks.drill_daemon import FAULTY, RENAMED, START_NS, Orders
from benchmarks.drill_disk import small_disk
from benchmarks.drill_operator import HEARTBEAT_S, SILENT_S, Operator
from groundwatch.acquisition.link.keys import new_secret_key, public_key_of
from groundwatch.core.times import DAY_NS
from groundwatch.simulators.campus import channel_id
from groundwatch.simulators.mail_server import mail_server
from groundwatch.storage.data_folder import DataFolder
from groundwatch.storage.inspection import open_as_it_is
from tests.support.influx_server import influxd
from tests.support.parts import free_port

RECIPIENTS = ("first@localhost", "second@localhost")
SHEDS = ("east-shed", "west-shed")
"""Buildings with no place on the line, between which the faulty channel moves."""
_UW_TABLES = Path(__file__).parents[1] / "predict" / "uw"


async def until(condition: Callable[[], object], timeout_s: float = 300) -> bool:
    """The time-out is for a busy computer, on which a daemon may take a minute to start."""
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            while not await asyncio.to_thread(condition):
                await asyncio.sleep(0.4)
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
    def __init__(self, role: str, config: Path, *options: str) -> None:
        """`role` is the drill's "hub" or "station", or one of the product's own commands."""
        self.config, self.log = config, config.with_suffix(".log")
        self.name, self.spool = config.stem, config.with_suffix(".spool")
        self.link: Relay
        self.unplanned_ends = 0
        program = "groundwatch" if role in ("serve", "acquire") else "benchmarks.drill_daemon"
        self._words = [sys.executable, "-m", program, role, config, *options]
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, *options: str) -> None:
        # Through a pipe, so that the log goes on while the process can write no file.
        self._process = subprocess.Popen(
            [*self._words, *options], stderr=subprocess.PIPE, cwd=Path(__file__).parents[1]
        )
        threading.Thread(target=self._copy_log, args=[self._process], daemon=True).start()

    def signal(self, number: int) -> None:
        self._process.send_signal(number)

    def stop(self, patience_s: float) -> bool:
        """Tells whether it ended in time."""
        process, self._process = self._process, None
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience_s)
            return True
        process.kill()
        return False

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
    """A hub with InfluxDB and mail, and three stations. Each connection goes through a relay.

    Two stations share the buildings. The third sends the faulty channel, and has a spare.
    """

    def __init__(
        self,
        folder: Path,
        buildings: tuple[str, ...],
        seed: int,
        speed: float,
        digest_s: float = 1,
        rate_hz: float = 250,
    ) -> None:
        self.folder, self.data = folder, DataFolder(folder / "data")
        self.channels = [channel_id(building) for building in buildings]
        self.hub = Daemon("hub", folder / "hub.toml")
        self.stations = [Daemon("station", folder / f"{name}.toml") for name in ("north", "south")]
        self.lab, self.spare = (
            Daemon("station", folder / f"{name}.toml", "faulty") for name in ("lab", "spare")
        )
        self.daemons = [self.hub, *self.stations, self.lab, self.spare]
        self.buildings_of = dict(zip(self.stations, (buildings[::2], buildings[1::2]), strict=True))
        self.refusals, self.operator = Refusals(), Operator(folder / "mail")
        self.secrets = {f"{name}.key": new_secret_key() for name in ("hub", "north", "south", "lab")}
        self.hub_turn = asyncio.Lock()
        """Held by a fault that stops the hub, or that needs it to keep running."""
        self.reading = threading.Lock()
        """Held while the record's file is tampered with, since a reader would keep its old pages alive."""
        self.lab_id, self.lab_building = FAULTY, SHEDS[0]
        self.late_minutes_s: list[int] = []
        """The starts of minutes whose samples came after later ones."""
        self.http_port, self._link_port, self._heartbeat_port = free_port(), free_port(), free_port()
        self._seed, self._digest_s, self.rate_hz = seed, digest_s, rate_hz
        self._orders = {"speed": speed, "rate_hz": rate_hz, "stop_ns": 2**62, "ahead_ns": 0}
        self._orders |= {"samples": None, "tracking_fails": False}

    async def start(
        self, held: AsyncExitStack, *, with_lab: bool = True, fillable: bool = False, **orders: object
    ) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        if fillable:
            held.enter_context(small_disk(self.data.path))
        self._client = held.enter_context(httpx.Client(trust_env=False, timeout=60))
        self.influx = held.enter_context(influxd(self.folder))
        mail_port = await held.enter_async_context(mail_server(self.folder / "mail", refusals=self.refusals))
        self.smtp, self.http = Relay(mail_port), Relay(int(self.influx.url.rpartition(":")[2]))
        for station in self.daemons[1:]:
            station.link = Relay(self._link_port)
        for relay in (self.smtp, self.http, *(station.link for station in self.daemons[1:])):
            held.callback((await relay.start()).close)
            held.push_async_callback(relay.finish)
        held.callback(
            (
                await asyncio.start_server(self.operator.take_heartbeat, "127.0.0.1", self._heartbeat_port)
            ).close
        )
        with (shutil.copytree(_UW_TABLES, self.folder / "site") / "buildings.csv").open("a") as buildings:
            buildings.writelines(f"{each},,,,,,,\n" for each in SHEDS)
        self.write_configurations(with_lab)
        self.order(began_s=time.monotonic(), **orders)
        held.callback(asyncio.create_task(self._supervise()).cancel)
        for daemon in self.daemons:
            held.callback(daemon.kill)
        for daemon in (self.hub, *self.stations, *[self.lab] * with_lab):
            daemon.start()

    def order(self, **changes: object) -> None:
        self._orders |= changes
        (draft := self.folder / "orders.new").write_text(json.dumps(self._orders))
        draft.replace(self.folder / "orders.json")

    def due_ns(self) -> int:
        """The stations' time."""
        return Orders.due_ns(self._orders)

    def get(self, path: str, **parameters: object) -> httpx.Response:
        return self._client.get(f"http://127.0.0.1:{self.http_port}{path}", params=parameters or None)

    def health(self) -> dict | None:
        """None while the hub doesn't answer."""
        try:
            return self.get("/healthz").json()
        except httpx.TransportError:
            return None

    def rows(self, select: str, *values: object) -> list[tuple]:
        """None at all while the record can't be read."""
        with (
            suppress(sqlite3.DatabaseError),
            self.reading,
            closing(open_as_it_is(self.data.database_path)) as connection,
        ):
            return connection.execute(select, values).fetchall()
        return []

    def archived_ns(self, station: Daemon | None = None) -> int:
        """Up to which second the hub has every healthy channel, or this station's, or 0."""
        wanted = list(map(channel_id, self.buildings_of[station])) if station else self.channels
        ends = [
            each["last_sample"]
            for each in (self.health() or {}).get("channels", ())
            if each["channel"] in wanted
        ]
        return min(
            (int(datetime.fromisoformat(end).timestamp()) * 10**9 if end else 0 for end in ends), default=0
        )

    async def _supervise(self) -> None:
        while True:
            await asyncio.sleep(1)
            for daemon in self.daemons:
                daemon.supervise()

    def write_configurations(self, with_lab: bool = True) -> None:
        for name, secret in self.secrets.items():
            (self.folder / name).write_text(secret)
        (self.folder / "heartbeat").write_text(f"http://127.0.0.1:{self._heartbeat_port}/ping")
        keys = {name.removesuffix(".key"): public_key_of(secret) for name, secret in self.secrets.items()}
        for station in self.daemons[1:]:
            name = station.name.replace("spare", "lab")
            station.config.write_text(
                f"[station]\nname = '{name}'\nhub = 'tcp://127.0.0.1:{station.link.port}'\n"
                f"hub_key = '{keys['hub']}'\nsecret_key = {{ file = '{name}.key' }}\n"
                f"spool_dir = '{station.spool.name}'\nspool_limit_mb = 100\n[[station.sources]]\n"
                f"type = 'simulator'\nbuildings = {list(self.buildings_of.get(station, ['wilcox']))}\n"
                f"seed = {self._seed + (station is self.spare)}\n"
            )
        sent = {station.name: list(map(channel_id, each)) for station, each in self.buildings_of.items()}
        tables = [
            f"id = '{channel_id(each)}'\nbuilding = '{each}'"
            for buildings in self.buildings_of.values()
            for each in buildings
        ]
        # The samples are old by the computer's clock. Only a clock that has jumped may find them too old.
        days = (time.time_ns() - START_NS) // DAY_NS + 7
        self.hub.config.write_text(
            f"[hub]\nlisten = 'tcp://127.0.0.1:{self._link_port}'\nsecret_key = {{ file = 'hub.key' }}\n"
            + "".join(
                f"[[hub.stations]]\nname = '{name}'\nkey = '{keys[name]}'\nchannels = {channels}\n"
                for name, channels in (sent | {"lab": [FAULTY, RENAMED]}).items()
            )
            + f"[site]\nfolder = 'site'\n[http]\nport = {self.http_port}\n[retention]\nmin_free_gb = 0\n"
            f"waveform_days = {days}\nsecond_level_days = {days}\n"
            f"[health]\nsilent_s = {SILENT_S}\nclear_s = 0\nignore = ['late', 'station_clock']\n"
            f"heartbeat_url = {{ file = 'heartbeat' }}\nheartbeat_s = {HEARTBEAT_S}\n"
            f"[mail]\nport = {self.smtp.port}\ntls = 'none'\nsender = 'hub@localhost'\n"
            f"recipients = {list(RECIPIENTS)}\ngather_s = 0\ndigest_s = {self._digest_s}\n"
            + self.influx.toml.replace(self.influx.url, f"http://127.0.0.1:{self.http.port}")
            + "".join(
                f"[[channels]]\n{table}\npreset = 'wilcoxon-731'\nsensitivity = 1.0197\n"
                for table in tables + [f"id = '{self.lab_id}'\nbuilding = '{self.lab_building}'"] * with_lab
            )
        )
