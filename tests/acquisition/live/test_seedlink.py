import asyncio
import contextlib
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import UTCDateTime
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from pymseed import DataEncoding, MS3Record

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.live.seedlink import SeedLinkSource, record_blocks
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.errors import InputError
from groundwatch.simulators.seedlink import SeedLinkServer
from tests.support.parts import free_port
from tests.support.tasks import collecting, until

pytestmark = pytest.mark.slow

START_NS = 1_600_000_000 * 10**9
STREAM = "XX.SIM.00.EHZ"


def ramp(first, end, start_ns=START_NS):
    return Block("", start_ns + first * 10**7, 100.0, np.arange(first, end, dtype=np.int32))


def source(port, notices=None, ends_ns=None, streams=None, **options):
    streams = streams or {"a.z": STREAM}
    return SeedLinkSource(
        "127.0.0.1", port, streams, ends_ns or {}, notices or Remarks(), retry_after_s=0.02, **options
    )


def counts(blocks, channel="a.z"):
    return [count for block in blocks if block.channel == channel for count in block.samples.tolist()]


@pytest.mark.parametrize("protocol", [3, 4])
async def test_it_resumes_where_it_stopped_after_an_outage_and_after_a_restart(protocol):
    server, port, notices = SeedLinkServer(protocol), free_port(), Remarks()
    async with collecting(source(port, notices)) as blocks:
        async with server.listening(port):
            await until(lambda: server.clients)
            server.add(STREAM, ramp(0, 1234))
            await until(lambda: len(counts(blocks)) == 1234)
        server.add(STREAM, ramp(1234, 3050))
        await until(lambda: notices.latest and notices.latest[-1].kind != "source_back")
        async with server.listening(port):
            await until(lambda: len(counts(blocks)) >= 3050)
    assert "source_back" in [notice.kind for notice in notices.latest]
    server.add(STREAM, ramp(3050, 5000))
    async with server.listening(port), collecting(source(port, ends_ns={"a.z": blocks[-1].end_ns})) as more:
        await until(lambda: len(counts(more)) >= 1950)
    assert counts(blocks + more) == list(range(5000))
    assert blocks[0].start_ns == START_NS
    assert all(earlier.end_ns == later.start_ns for earlier, later in pairwise(blocks + more))


async def first_second(server, port, blocks):
    """One record is delivered, and then the server hangs up."""
    async with server.listening(port):
        await until(lambda: server.clients)
        server.add(STREAM, ramp(0, 100))
        await until(lambda: len(counts(blocks)) == 100)


@pytest.mark.parametrize("protocol", [3, 4])
@pytest.mark.parametrize("times", ["refused", "ignored"])
async def test_a_server_that_serves_no_time_is_resumed_by_number_also_after_a_restart(
    protocol, times, tmp_path
):
    # Protocol 3's numbers wrap round after the first record.
    server, port, path = SeedLinkServer(protocol, times, 2**24 - 1), free_port(), tmp_path / "numbers.json"
    async with collecting(source(port, numbers_path=path)) as blocks:
        await first_second(server, port, blocks)
        server.add(STREAM, ramp(100, 2000))
        async with server.listening(port):
            await until(lambda: len(counts(blocks)) >= 2000)
    server.add(STREAM, ramp(2000, 3000))
    restarted = source(port, ends_ns={"a.z": blocks[-1].end_ns}, numbers_path=path)
    async with server.listening(port), collecting(restarted) as more:
        await until(lambda: len(counts(more)) >= 1000)
    assert counts(blocks + more) == list(range(3000))


@pytest.mark.parametrize("protocol", [3, 4])
@pytest.mark.parametrize("saved", [b"\0\0", b"[]", b'{"version": 1, "numbers": {"XX_SIM": "x"}}'])
async def test_with_no_number_and_its_time_refused_it_takes_new_data(protocol, saved, tmp_path):
    server, port = SeedLinkServer(protocol, "refused"), free_port()
    (path := tmp_path / "numbers.json").write_bytes(saved)
    async with collecting(source(port, ends_ns={"a.z": START_NS}, numbers_path=path)) as blocks:
        await first_second(server, port, blocks)
    assert counts(blocks) == list(range(100))


@pytest.mark.parametrize("protocol", [3, 4])
@pytest.mark.parametrize("first_number", [0, 500], ids=["another record's number", "an unknown number"])
async def test_a_server_that_counts_afresh_is_resumed_by_time(protocol, first_number):
    server, port = SeedLinkServer(protocol, first_number=first_number), free_port()
    async with collecting(source(port)) as blocks:
        await first_second(SeedLinkServer(protocol), port, blocks)
        server.add(STREAM, ramp(100, 2000))
        async with server.listening(port):
            await until(lambda: server.streams_begun)
            server.add(STREAM, ramp(2000, 2100))
            await until(lambda: len(counts(blocks)) >= 2100)
    assert counts(blocks) == list(range(2100))


@pytest.mark.parametrize("times", ["served", "refused", "ignored"])
async def test_a_real_gap_at_the_resumption_costs_nothing_that_follows_it(times):
    server, port = SeedLinkServer(times=times), free_port()
    async with collecting(source(port)) as blocks:
        await first_second(server, port, blocks)
        server.add(STREAM, ramp(500, 3000))
        async with server.listening(port):
            await until(lambda: server.streams_begun >= 3)
            server.add(STREAM, ramp(3000, 3100))
            await until(lambda: len(counts(blocks)) >= 2700)
    assert counts(blocks) == [*range(100), *range(500, 3100)]


@pytest.mark.parametrize("protocol", [3, 4])
async def test_only_the_configured_streams_are_taken(protocol):
    server, port = SeedLinkServer(protocol), free_port()
    streams = {"a.z": "XX.SIM..EHZ", "b.z": "YY.OTHER.10.HHZ"}
    async with server.listening(port), collecting(source(port, streams=streams)) as blocks:
        await until(lambda: server.clients)
        for number, stream in enumerate([STREAM, "XX.SIM..EHN", *streams.values()]):
            server.add(stream, ramp(10 * number, 10 * number + 10))
        await until(lambda: counts(blocks, "b.z"))
    assert (counts(blocks), counts(blocks, "b.z")) == (list(range(20, 30)), list(range(30, 40)))


async def test_a_record_from_the_future_doesnt_silence_the_channel():
    server, port = SeedLinkServer(), free_port()
    async with server.listening(port), collecting(source(port, clock_ns=lambda: START_NS)) as blocks:
        await until(lambda: server.clients)
        for block in (ramp(0, 10, 2 * START_NS), ramp(10, 20)):
            server.add(STREAM, block)
        await until(lambda: len(blocks) == 2)
    assert blocks[1].start_ns == START_NS + 10**8


@pytest.mark.parametrize(
    "stream", [b"", b"SL000001" + bytes(512), b"SL0", b"<html>"], ids=["silence", "junk", "stall", "web"]
)
async def test_a_server_that_misbehaves_is_reported_and_tried_again(stream):
    visits = []

    async def serve(reader, writer):
        visits.append(writer)
        writer.write(b"SeedLink v3.1\r\nTest\r\n" + b"OK\r\n" * 3 + stream)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        port, notices = server.sockets[0].getsockname()[1], Remarks()
        async with collecting(source(port, notices, silent_after_s=0.05)) as blocks:
            await until(lambda: len(visits) > 1)
        for writer in visits:
            writer.close()
    assert (blocks, notices.latest[0].kind) == ([], "source_lost")


def record(rate_hz=100.0):
    template = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    template.formatversion, template.sourceid = 2, "FDSN:XX_SIM_00_E_H_Z"
    template.samprate, template.starttime = rate_hz, START_NS
    return next(template.generate(np.arange(50, dtype=np.int32), "i"))


@pytest.mark.parametrize(("given_hz", "taken_hz"), [(99.9991, 100), (62.5, 62.5), (0.1, 0.1)])
def test_a_measured_rate_counts_as_the_nominal_one(given_hz, taken_hz):
    assert record_blocks(record(given_hz), {STREAM: "a.z"})[0].sample_rate_hz == pytest.approx(taken_hz, 1e-7)


@settings(max_examples=400)
@given(st.integers(0, 140), st.binary(min_size=1, max_size=4))
def test_a_damaged_record_raises_nothing_but_input_error(start, damage):
    data = record()
    with contextlib.suppress(InputError):
        for block in record_blocks(data[:start] + damage + data[start + len(damage) :], {STREAM: "a.z"}):
            assert block.start_ns >= 0


async def test_obspys_client_understands_the_simulator():
    server, port = SeedLinkServer(), free_port()
    server.add(STREAM, ramp(0, 100))

    def fetch():
        connection = SeedLinkConnection(timeout=60)
        connection.set_sl_address(f"127.0.0.1:{port}")
        connection.add_stream("XX", "SIM", "00EHZ", -1, None)
        connection.begin_time = UTCDateTime(ns=START_NS)
        try:
            return connection.collect().get_trace()
        finally:
            connection.close()

    async with server.listening(port):
        trace = await asyncio.to_thread(fetch)
    assert (trace.id, trace.stats.starttime.ns, trace.data.tolist()) == (STREAM, START_NS, list(range(100)))
