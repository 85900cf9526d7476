import json
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from groundwatch.acquisition.link import Receiver
from groundwatch.acquisition.live import sound_card
from groundwatch.acquisition.live.pc_clock import Reading
from groundwatch.acquisition.live.portaudio import Buffer, InputDevice, choose_device
from groundwatch.acquisition.live.sound_card import Digitiser, SoundCardSource
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.errors import InputError
from tests.support.parts import free_port
from tests.support.sound_server import DEVICE, RATE_HZ, SoundServer
from tests.support.tasks import collecting, in_background, until

pytestmark = pytest.mark.slow

EPOCH_NS = 1_800_000_000 * 10**9


def buffers(first_s, end_s, *, after_loss=False, level=0.5):
    """A 10 Hz sine at 8 kHz, in prompt buffers of 0.1 s."""
    for tenth in range(round(first_s * 10), round(end_s * 10)):
        frames = level * np.sin(2 * np.pi * 10 * (tenth / 10 + np.arange(800)[:, None] / 8000))
        arrival_ns = (tenth + 1) * 10**8
        yield Buffer(frames.astype(np.float32), Reading(arrival_ns, EPOCH_NS + arrival_ns), after_loss)
        after_loss = False


def gaps_s(blocks):
    spans = [((a.end_ns - EPOCH_NS) / 1e9, (b.start_ns - EPOCH_NS) / 1e9) for a, b in pairwise(blocks)]
    return [(start, end) for start, end in spans if abs(end - start) >= 0.0005]


def test_an_overflow_is_a_gap_and_the_samples_either_side_have_their_true_times():
    digitiser = Digitiser(["a.z"], 8000, notices := Remarks())
    blocks = digitiser.take([*buffers(0, 3), *buffers(3.2, 6, after_loss=True)]) + digitiser.finish()
    assert gaps_s(blocks) == [(2.964, 3.236)]
    for block in blocks:
        times_s = (block.start_ns - EPOCH_NS) / 1e9 + np.arange(len(block.samples)) / 1000
        np.testing.assert_allclose(block.samples, 0.5 * np.sin(2 * np.pi * 10 * times_s), atol=1e-5)
    assert [notice.kind for notice in notices.latest] == ["overflow"]


def test_a_loss_that_the_driver_hides_is_found_by_the_clock():
    digitiser = Digitiser(["a.z"], 8000, notices := Remarks())
    blocks = digitiser.take([*buffers(0, 3), *buffers(3.5, 30)])
    ((start_s, end_s),) = gaps_s(blocks)
    assert end_s - start_s == pytest.approx(0.5)
    assert "0.50 s off the PC's clock" in notices.latest[0].sentence


def test_under_a_driver_that_flags_no_loss_the_gap_is_where_the_loss_was():
    digitiser = Digitiser(["a.z"], 8000, notices := Remarks(), hides_losses=True)
    blocks = digitiser.take([*buffers(0, 3), *buffers(3.1, 8)])
    assert gaps_s(blocks) == [(2.964, 3.236)]
    assert [notice.kind for notice in notices.latest] == ["overflow"]


def test_full_scale_is_noticed():
    Digitiser(["a.z"], 8000, notices := Remarks()).take(list(buffers(0, 1, level=1)))
    assert [(notice.kind, notice.channel) for notice in notices.latest] == [("overload", "a.z")]


async def test_a_card_that_goes_quiet_is_closed_and_opened_again(monkeypatch):
    monkeypatch.setattr(sound_card, "_POLL_S", 0)
    opened, closed = [], []

    class Quiet:
        rate_hz, ended, hides_losses = 8000, False, False

        def __init__(self, *_):
            opened.append(self)
            self.waiting = list(buffers(10 * len(opened), 10 * len(opened) + 2))

        def drain(self):
            waiting, self.waiting = self.waiting, []
            return waiting

        def close(self):
            closed.append(self)

    source = SoundCardSource("card", {"a.z": 1}, notices := Remarks(), retry_after_s=0, open_capture=Quiet)
    async with collecting(source) as blocks:
        await until(lambda: len(closed) >= 2)
    assert gaps_s(blocks)[0] == (11.964, 20.036)
    assert [notice.kind for notice in notices.latest[:3]] == ["source_lost", "source_back", "source_lost"]


DEVICES = [
    InputDevice(0, "Line (USB Audio)", "MME", 2, 44_100),
    InputDevice(1, "Line (USB Audio)", "Windows WASAPI", 2, 48_000),
    InputDevice(2, "default", "ALSA", 32, 44_100),
    InputDevice(3, "sysdefault", "ALSA", 32, 44_100),
]


@pytest.mark.parametrize(
    ("wanted", "index"), [("usb wasapi", 1), ("Line (USB Audio), MME", 0), ("default", 2)]
)
def test_a_device_is_chosen_by_words_of_its_name(wanted, index):
    assert choose_device(DEVICES, wanted).index == index


@pytest.mark.parametrize(
    ("wanted", "cause"), [("usb", "several.*MME.*WASAPI"), ("focusrite", "unplugged.*sysdefault")]
)
def test_a_name_that_fits_none_or_several_lists_the_choices(wanted, cause):
    with pytest.raises(InputError, match=cause):
        choose_device(DEVICES, wanted)


@pytest.fixture
def server():
    with tempfile.TemporaryDirectory() as folder:
        yield SoundServer(Path(folder))


def tone_and_rest(block, frequency_hz):
    """The amplitude at one frequency, and the RMS of everything else."""
    phases = 2 * np.pi * frequency_hz * np.arange(len(block.samples)) / 1000
    waves = np.column_stack([np.sin(phases), np.cos(phases)])
    parts = np.linalg.lstsq(waves, block.samples)[0]
    return np.hypot(*parts), np.std(block.samples - waves @ parts)


async def test_through_portaudio_tones_reach_the_hub_before_and_after_an_unplug(server, tmp_path):
    times_s = np.arange(RATE_HZ) / RATE_HZ
    left = 0.25 * np.sin(2 * np.pi * 20 * times_s) + 0.5 * np.sin(2 * np.pi * 1063 * times_s)
    sound = np.tile(np.column_stack([left, 0.125 * np.sin(2 * np.pi * 63 * times_s)]).astype("f4"), (120, 1))
    hub, blocks, reports = f"tcp://127.0.0.1:{free_port()}", [], []
    (tmp_path / "station.toml").write_text(
        f'[station]\nhub = "{hub}"\n[[station.sources]]\ntype = "soundcard"\ndevice = "{DEVICE}"\n'
        f'rate_hz = {RATE_HZ}\nchannels = {{ "right.z" = 2, "left.z" = 1 }}\n'
    )

    async def accept(_, received):
        blocks.extend(received)

    def heard(channel, frequency_hz, amplitude, since):
        found = [tone_and_rest(b, frequency_hz) for b in blocks[since:] if b.channel == channel]
        return any(abs(level - amplitude) < 1e-4 and rest < 1e-5 for level, rest in found)

    def both_heard(since):
        return heard("left.z", 20, 0.25, since) and heard("right.z", 63, 0.125, since)

    def states():
        return (
            [n.kind for n in reports[-1].notices if n.kind in ("source_lost", "source_back")]
            if reports
            else []
        )

    command = [sys.executable, "-m", "groundwatch"]
    async with in_background(Receiver(hub, accept, report=reports.append).run()):
        with server.plugged_in(sound):
            listing = subprocess.check_output([*command, "devices", "--json"], env=server.environment)
            assert DEVICE in [device["name"] for device in json.loads(listing)["devices"]]
            station = subprocess.Popen(
                [*command, "acquire", tmp_path / "station.toml"], env=server.environment
            )
            try:
                await until(lambda: both_heard(0))
            except BaseException:
                station.kill()
                raise
        try:
            await until(lambda: states()[-1:] == ["source_lost"])
            before = len(blocks)
            with server.plugged_in(sound):
                await until(lambda: both_heard(before) and states()[-1] == "source_back")
                assert set(reports[-1].clock_offset_s) == {"left.z", "right.z"}
                station.terminate()
                assert station.wait(60) == 0
        finally:
            station.kill()
    for earlier, later in pairwise(block for block in blocks if block.channel == "left.z"):
        assert later.start_ns > earlier.end_ns - 500_000


def test_the_callbacks_queue_is_bounded_and_marks_what_it_drops(server):
    """ALSA's null device delivers as fast as it is read."""
    script = """
import time
from groundwatch.acquisition.live.portaudio import Capture
capture = Capture("unpaced", [1], 8000)
while True:
    time.sleep(0.2)
    buffers = capture.drain()
    assert sum(len(buffer.frames) for buffer in buffers) <= 10 * 8000
    if any(buffer.after_loss for buffer in buffers):
        break
capture.close()
"""
    subprocess.run([sys.executable, "-c", script], env=server.environment, check=True, timeout=90)
