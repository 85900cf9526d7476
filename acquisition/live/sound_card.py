"""A sound card or USB input as a source."""

import asyncio
import importlib
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping, Sequence

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.live.decimator import OUTPUT_RATE_HZ, Decimator
from groundwatch.acquisition.live.hidden_losses import LossFinder
from groundwatch.acquisition.live.portaudio import Buffer, Capture
from groundwatch.acquisition.live.presence import Presence
from groundwatch.acquisition.live.sample_clock import SampleClock
from groundwatch.acquisition.station_report import Remarks
from groundwatch.core.errors import InputError

_POLL_S = 0.1
_SILENT_POLLS = 50
"""So many empty polls mean an unplug: some drivers go quiet then, and don't end the stream."""
_FULL_SCALE = 0.999


class Digitiser:
    """Turns the buffers of one open input into timed blocks at 1000 Hz. Lost samples become a gap."""

    def __init__(
        self, channels: Sequence[str], rate_hz: int, notices: Remarks, hides_losses: bool = False
    ) -> None:
        self._losses = LossFinder(rate_hz) if hides_losses else None
        self._channels, self._rate_hz, self._notices = channels, rate_hz, notices
        self._begin_run()

    def _begin_run(self) -> None:
        self._decimator, self.clock, self._frames = Decimator(self._rate_hz), SampleClock(OUTPUT_RATE_HZ), 0

    def take(self, buffers: Sequence[Buffer]) -> list[Block]:
        blocks: list[Block] = []
        for buffer in self._losses.sift(buffers) if self._losses else buffers:
            if buffer.after_loss and self._frames:
                blocks += self.finish()
                self._notice("overflow", "lost samples because the PC didn't keep up: they are a gap")
            self._check_overload(buffer)
            self._frames += len(buffer.frames)
            self._decimator.feed(buffer.frames)
            self.clock.observe(self._frames / self._rate_hz, buffer.arrival)
            if self.clock.settled:
                blocks += self._blocks(final=False)
        return blocks

    def finish(self) -> list[Block]:
        """Ends the unbroken run, and gives its last blocks."""
        blocks = list(self._blocks(final=True))
        self._begin_run()
        return blocks

    def _blocks(self, *, final: bool) -> Iterator[Block]:
        for elapsed_s, frames in self._decimator.blocks(final=final):
            start_ns = self.clock.start_ns(elapsed_s)
            if self.clock.slipped_s:
                self._notice(
                    "overflow",
                    f"was {abs(self.clock.slipped_s):.2f} s off the PC's clock, and its time has been reset: "
                    "it loses samples or doesn't run at its stated rate",
                )
            for channel, samples in zip(self._channels, frames.T, strict=True):
                yield Block(channel, start_ns, float(OUTPUT_RATE_HZ), samples.copy())

    def _check_overload(self, buffer: Buffer) -> None:
        """Reports clipping in the raw input, since that of a sound above 500 Hz is lost in decimation."""
        for column in np.flatnonzero(np.abs(buffer.frames).max(axis=0) >= _FULL_SCALE):
            channel = self._channels[int(column)]
            self._notices.add(
                "overload", channel, f"The input of {channel} reached full scale: lower its gain"
            )

    def _notice(self, kind: str, trouble: str) -> None:
        self._notices.add(kind, self._channels[0], f"The sound card of {self._channels[0]} {trouble}")


class SoundCardSource:
    """Records from a sound card, and reopens it whenever it is lost. Full scale is 1.

    `inputs` gives each channel's input, counted from 1.
    """

    def __init__(
        self,
        device: str,
        inputs: Mapping[str, int],
        notices: Remarks,
        *,
        rate_hz: int | None = None,
        retry_after_s: float = 2.0,
        open_capture: Callable[[str, Sequence[int], int | None], Capture] = Capture,
    ) -> None:
        self._channels, self._notices, self._retry_after_s = list(inputs), notices, retry_after_s
        self._open = lambda: open_capture(device, list(inputs.values()), rate_hz)
        self._presence = Presence(f"The sound card {device!r}", self._channels[0], notices)
        self._offset_s: float | None = None

    def clock_offsets_s(self) -> dict[str, float]:
        return {} if self._offset_s is None else dict.fromkeys(self._channels, self._offset_s)

    async def blocks(self) -> AsyncGenerator[Block, None]:
        # The import takes seconds on a small PC, which must not pass while a device is running.
        await asyncio.to_thread(importlib.import_module, "scipy.signal")
        while True:
            try:
                capture = await asyncio.to_thread(self._open)
            except InputError as error:
                self._presence.lost(str(error))
                await asyncio.sleep(self._retry_after_s)
                continue
            try:
                digitiser = Digitiser(self._channels, capture.rate_hz, self._notices, capture.hides_losses)
                silent_polls = 0
                while not capture.ended and silent_polls < _SILENT_POLLS:
                    await asyncio.sleep(_POLL_S)
                    buffers = capture.drain()
                    silent_polls = 0 if buffers else silent_polls + 1
                    for block in await asyncio.to_thread(digitiser.take, buffers):
                        self._presence.heard()
                        self._offset_s = digitiser.clock.offset_s
                        yield block
                for block in digitiser.take(capture.drain()) + digitiser.finish():
                    yield block
                self._offset_s = None
                self._presence.lost("it has stopped. Is it unplugged?")
            finally:
                await asyncio.to_thread(capture.close)
            await asyncio.sleep(self._retry_after_s)
