import numpy as np
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.replay import ReplaySource


@pytest.mark.parametrize(("start_ns", "first_s"), [(None, 100), (0, 0)])
async def test_blocks_come_when_due_and_a_gap_stays_a_gap(start_ns, first_s):
    waits_s = []

    async def sleep(wait_s):
        waits_s.append(wait_s)

    recorded = [Block("x", 100 * 10**9, 10.0, np.arange(40.0)), Block("x", 110 * 10**9, 10.0, np.ones(20))]
    source = ReplaySource(
        recorded, "a.z", speed=4, start_ns=start_ns, clock_s=lambda: sum(waits_s), sleep=sleep
    )
    sent = [
        (b.channel, b.start_ns / 1e9 - first_s, b.samples[0], sum(waits_s)) async for b in source.blocks()
    ]
    assert sent == [("a.z", 0, 0, 0.5), ("a.z", 2, 20, 1.0), ("a.z", 10, 1, 3.0)]


async def test_a_resumed_replay_goes_on_at_once_from_the_next_sample():
    waits_s = []

    async def sleep(wait_s):
        waits_s.append(wait_s)

    recorded = [Block("x", first * 10**8, 10.0, np.arange(first, first + 20.0)) for first in (0, 20)]
    source = ReplaySource(recorded, "a.z", resume_ns=27 * 10**8, clock_s=lambda: sum(waits_s), sleep=sleep)
    sent = [block async for block in source.blocks()]
    assert sent[0].start_ns == 27 * 10**8
    assert np.concatenate([block.samples for block in sent]).tolist() == list(range(27, 40))
    assert sum(waits_s) == pytest.approx(1.3)
