"""Modelled callbacks of a driver that flags no overflow. Each buffer's samples are its true number."""

import numpy as np
import pytest

from groundwatch.acquisition.live.hidden_losses import LossFinder
from groundwatch.acquisition.live.pc_clock import Reading
from groundwatch.acquisition.live.portaudio import Buffer

RATE_HZ, FRAMES, CALLBACK_S = 1000, 20, 0.02


def sifted(lost=(), stall_s=(0, 0), together=1, ppm=0, count=1500):
    """The numbers that come out, and those marked as after a loss. `together` buffers arrive at once."""
    random, buffers, arrival_s = np.random.default_rng(0), [], 0.0
    for number in range(count):
        due_s = (number // together + 1) * together * CALLBACK_S * (1 + ppm / 1e6) + random.uniform(0, 0.016)
        arrival_s = max(arrival_s, stall_s[1] if stall_s[0] <= due_s < stall_s[1] else due_s)
        if number not in lost:
            frames = np.full((FRAMES, 1), number, np.float32)
            buffers.append(Buffer(frames, Reading(round(arrival_s * 1e9), 0), False))
    passed = list(LossFinder(RATE_HZ).sift(buffers))
    return [int(each.frames[0, 0]) for each in passed], [
        int(each.frames[0, 0]) for each in passed if each.after_loss
    ]


@pytest.mark.parametrize("together", [1, 5])
@pytest.mark.parametrize("trouble", [{}, {"stall_s": (10, 13)}, {"ppm": 600}, {"ppm": -600}])
def test_jitter_a_stall_or_a_poor_crystal_is_no_loss(trouble, together):
    numbers, marked = sifted(together=together, **trouble)
    assert numbers == list(range(1500))
    assert marked == []


@pytest.mark.parametrize("together", [1, 5])
@pytest.mark.parametrize(
    "trouble",
    [
        {"lost": range(500, 505)},
        {"lost": range(510, 550), "stall_s": (10, 11)},
        {"lost": range(500, 540), "stall_s": (10, 11)},
    ],
    ids=["no stall", "the newest are dropped in a stall", "the oldest are"],
)
def test_a_loss_is_marked_where_it_is_and_costs_little_more(trouble, together):
    numbers, marked = sifted(together=together, **trouble)
    assert marked == [numbers[row + 1] for row in np.flatnonzero(np.diff(numbers) != 1)]
    assert len(marked) == 1
    assert set(range(1500)) - set(numbers) <= set(range(495, 560))


def test_two_losses_of_60_ms_within_a_second_are_both_marked():
    numbers, marked = sifted(lost=[*range(500, 503), *range(540, 543)])
    assert marked == [numbers[row + 1] for row in np.flatnonzero(np.diff(numbers) != 1)]
    assert len(marked) == 2
