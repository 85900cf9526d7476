import asyncio
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing

import numpy as np
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.core.errors import InputError
from groundwatch.daemon.running import run_together
from groundwatch.monitor.sample_flow import SampleFlow
from groundwatch.storage.waveforms.archive import Archive
from tests.support.tasks import in_background, until

START_NS = 1_800_000_000 * 10**9


def second(channel, number=0, length=1000):
    return Block(channel, START_NS + number * length * 10**6, 1000.0, np.ones(length, dtype=np.float32))


class Analysis:
    """Stands in for the pipeline, to be held up or made to fail."""

    def __init__(self):
        self.calls, self.failures = [], []
        self.may_go_on = threading.Event()
        self.may_go_on.set()

    def catch_up(self, _now_s):
        self.calls.append("catch up")

    def take(self, blocks, _now_s):
        self.calls.append([(block.start_ns - START_NS) // 10**9 for block in blocks])
        self.may_go_on.wait(60)
        if self.failures:
            raise self.failures.pop()

    def close(self):
        pass


class CountingArchive(Archive):
    appends = 0
    failure = None

    def append(self, blocks):
        self.appends += 1
        if self.failure:
            raise self.failure
        return super().append(blocks)


@pytest.fixture
def analysis():
    return Analysis()


@pytest.fixture
def archive(tmp_path):
    with closing(CountingArchive(tmp_path)) as archive:
        yield archive


@asynccontextmanager
async def flowing(archive, analysis):
    with ThreadPoolExecutor(2) as threads:
        flow = SampleFlow(archive, lambda: analysis, lambda *_: None, threads, lambda _: None)
        async with in_background(run_together(flow.keep_archiving(), flow.keep_analysing())):
            try:
                yield flow
            finally:
                analysis.may_go_on.set()


async def test_the_batches_of_many_stations_share_one_write(archive, analysis):
    async with flowing(archive, analysis) as flow:
        await asyncio.gather(*(flow.accept(f"s{number}", [second(f"c{number}")]) for number in range(30)))
        assert archive.appends == 1
        assert archive.end_ns("c29") == START_NS + 10**9


async def test_one_stations_bad_batch_is_refused_alone(archive, analysis):
    bad = Block("bad", START_NS, 1e9, np.ones(10))
    async with flowing(archive, analysis) as flow:
        results = await asyncio.gather(
            flow.accept("a", [bad]), flow.accept("b", [second("good")]), return_exceptions=True
        )
    assert [type(result) for result in results] == [InputError, type(None)]
    assert archive.end_ns("good")


async def test_the_analysis_takes_all_that_waits_at_once_and_no_repeat(archive, analysis):
    analysis.may_go_on.clear()
    async with flowing(archive, analysis) as flow:
        await flow.accept("a", [second("z", 0)])
        await until(lambda: [0] in analysis.calls)
        for number in (0, 1, 2, 2, 3):
            await flow.accept("a", [second("z", number)])
        assert flow.state().lag_s > 0
        analysis.may_go_on.set()
        await until(lambda: [1, 2, 3] in analysis.calls)


async def test_stations_wait_while_the_analysis_is_far_behind(archive, analysis):
    analysis.may_go_on.clear()
    async with flowing(archive, analysis) as flow:
        await flow.accept("a", [second("z")])
        await until(lambda: [0] in analysis.calls)
        await flow.accept("a", [second("y", length=4_000_000)])
        held = asyncio.create_task(flow.accept("a", [second("z", 1)]))
        assert not (await asyncio.wait([held], timeout=0.5))[0]
        analysis.may_go_on.set()
        await held


async def test_a_failing_archive_acknowledges_nothing_and_shows_until_it_works(archive, analysis):
    async with flowing(archive, analysis) as flow:
        archive.failure = OSError(28, "No space left on device")
        with pytest.raises(OSError, match="No space"):
            await flow.accept("a", [second("z")])
        assert "No space left" in flow.state().trouble
        archive.failure = None
        await flow.accept("a", [second("z")])
        assert flow.state().trouble is None


@pytest.mark.slow
async def test_after_a_failing_database_the_analysis_starts_again_from_the_archive(archive, analysis):
    analysis.failures.append(sqlite3.OperationalError("database or disk is full"))
    async with flowing(archive, analysis) as flow:
        await flow.accept("a", [second("z")])
        await until(lambda: flow.state().trouble)
        await until(lambda: analysis.calls.count("catch up") == 2)
        await flow.accept("a", [second("z", 1)])
        await until(lambda: [1] in analysis.calls and not flow.state().trouble)


async def test_any_other_failure_of_the_analysis_ends_the_worker(archive, analysis):
    analysis.failures.append(ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        async with flowing(archive, analysis) as flow:
            await flow.accept("a", [second("z")])
            await until(lambda: len(asyncio.all_tasks()) == 1)
