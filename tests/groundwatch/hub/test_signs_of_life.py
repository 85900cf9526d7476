"""The heartbeat and systemd's watchdog, against real sockets."""

import asyncio
import socket
import sys
from contextlib import asynccontextmanager

import pytest

from groundwatch.daemon.running import keep_going
from groundwatch.daemon.watchdog import feed_watchdog
from groundwatch.hub.heartbeat import send_heartbeats
from tests.support.tasks import in_background, until

pytestmark = pytest.mark.slow


@asynccontextmanager
async def beating(status, is_monitoring):
    requests, reports = [], []

    async def answer(reader, writer):
        requests.append((await reader.readuntil(b"\r\n\r\n")).split(b" HTTP")[0])
        writer.write(b"HTTP/1.1 %d X\r\nContent-Length: 0\r\nConnection: close\r\n\r\n" % status)
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/ping/token"
        async with in_background(
            send_heartbeats(url, 0.02, is_monitoring, lambda *each: reports.append(each))
        ):
            yield requests, reports


async def test_the_heartbeat_goes_out_only_while_monitoring_works():
    answers = [False] * 5 + [True] * 2 + [False] * 5
    async with beating(200, lambda: bool(answers) and answers.pop()) as (requests, reports):
        await until(lambda: not answers)
    assert requests == [b"GET /ping/token"] * 2
    assert reports == []


async def test_a_refused_heartbeat_is_reported_without_its_address():
    async with beating(404, lambda: True) as (_, reports):
        await until(lambda: reports)
    assert reports[0][2].startswith("Its server answers 404.")
    assert "token" not in reports[0][2]


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
async def test_the_watchdog_is_fed_only_while_the_daemon_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "20000")
    answers = [False, False, True, False]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("notify")
        manager.setblocking(False)
        async with in_background(feed_watchdog(lambda: bool(answers) and answers.pop())):
            await until(lambda: not answers)
        assert manager.recv(100) == b"READY=1"
        assert manager.recv(100) == b"WATCHDOG=1"
        with pytest.raises(BlockingIOError):
            manager.recv(100)


async def test_a_background_job_that_fails_is_reported_and_started_again():
    failures = []

    async def job():
        raise ZeroDivisionError

    async with in_background(keep_going(job, failures.append)):
        await until(lambda: len(failures) == 2)
    assert isinstance(failures[1], ZeroDivisionError)
