"""Sound cards and USB inputs as PortAudio offers them."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from groundwatch.acquisition.live.decimator import OUTPUT_RATE_HZ, Frames
from groundwatch.acquisition.live.pc_clock import Reading, read_clocks
from groundwatch.core.errors import InputError

_LONGEST_QUEUE_S = 10.0
_DEVICE_BUFFER_S = 0.2
"""How long the callback can be kept waiting before the device overflows."""
_CALLBACKS_PER_S = 50
_NEVER_FLAG_OVERFLOWS = ("Windows WASAPI", "Windows DirectSound")


@dataclass(frozen=True)
class InputDevice:
    index: int
    """Changes when devices are plugged in, so it is never configured."""
    name: str
    host_api: str
    inputs: int
    default_rate_hz: int

    @property
    def full_name(self) -> str:
        return f"{self.name}, {self.host_api}"


@dataclass(frozen=True)
class Buffer:
    """The samples of one callback, and when they arrived."""

    frames: Frames
    arrival: Reading
    after_loss: bool
    """Samples are missing before these."""


def _sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        raise InputError("PortAudio isn't installed. On Debian: sudo apt-get install libportaudio2") from None
    except Exception as error:
        # The import starts PortAudio, and the class of its error is lost with the module.
        raise InputError(f"PortAudio doesn't start: {error}") from None
    return sounddevice


def input_devices() -> list[InputDevice]:
    """The inputs that are present now. Looking again closes any stream of this process."""
    library = _sounddevice()
    # PortAudio lists devices only when it starts, and sounddevice has no public way to restart it.
    with suppress(library.PortAudioError):
        library._terminate()
    try:
        library._initialize()
    except library.PortAudioError as error:
        raise InputError(f"PortAudio doesn't start: {error}") from None
    return [
        InputDevice(
            device["index"],
            device["name"],
            library.query_hostapis(device["hostapi"])["name"],
            device["max_input_channels"],
            round(device["default_samplerate"]),
        )
        for device in library.query_devices()
        if device["max_input_channels"]
    ]


def choose_device(devices: Sequence[InputDevice], wanted: str) -> InputDevice:
    """The device of this name, or else the one whose name and host API hold all of these words."""
    text = wanted.casefold()
    matches = [each for each in devices if text in (each.name.casefold(), each.full_name.casefold())] or [
        each for each in devices if all(word in each.full_name.casefold() for word in text.split())
    ]
    if len(matches) == 1:
        return matches[0]
    names = "; ".join(each.full_name for each in matches or devices) or "none"
    if matches:
        raise InputError(f"{wanted!r} fits several inputs, so give more of the name: {names}")
    raise InputError(f"no input is called {wanted!r}: it is unplugged, in use or misspelt. Present: {names}")


class Capture:
    """An open input. The callback only copies and queues; the queue is bounded."""

    def __init__(self, wanted: str, inputs: Sequence[int], rate_hz: int | None) -> None:
        """`inputs` count from 1, and become the buffers' columns in this order."""
        device, library = choose_device(input_devices(), wanted), _sounddevice()
        if max(inputs) > device.inputs:
            raise InputError(f"{device.full_name} has {device.inputs} inputs, and no input {max(inputs)}")
        self.rate_hz = rate_hz or device.default_rate_hz
        if self.rate_hz < OUTPUT_RATE_HZ:
            raise InputError(f"{device.full_name} runs at {self.rate_hz} Hz: set rate_hz to 1000 or more")
        self.hides_losses = device.host_api in _NEVER_FLAG_OVERFLOWS
        self._columns = [number - 1 for number in inputs]
        self._queue: deque[Buffer] = deque()
        self._lost = False
        self.ended = False
        try:
            self._stream = library.InputStream(
                device=device.index,
                # Asked for one channel, a sound server mixes left and right.
                channels=max(*inputs, min(2, device.inputs)),
                samplerate=self.rate_hz,
                blocksize=self.rate_hz // _CALLBACKS_PER_S,
                dtype="float32",
                latency=_DEVICE_BUFFER_S,
                dither_off=True,
                callback=self._take,
                finished_callback=self._end,
            )
            self._stream.start()
        except library.PortAudioError as error:
            raise InputError(f"{device.full_name} doesn't open at {self.rate_hz} Hz: {error}") from None

    def _take(self, frames: Frames, _count: int, _time: object, status: Any) -> None:
        # An underflow means that PortAudio has made samples up.
        if status.input_underflow or len(self._queue) >= _LONGEST_QUEUE_S * _CALLBACKS_PER_S:
            self._lost = True
            return
        self._queue.append(
            Buffer(frames[:, self._columns], read_clocks(), self._lost or status.input_overflow)
        )
        self._lost = False

    def _end(self) -> None:
        self.ended = True

    def drain(self) -> list[Buffer]:
        return [self._queue.popleft() for _ in range(len(self._queue))]

    def close(self) -> None:
        self._stream.close(ignore_errors=True)
