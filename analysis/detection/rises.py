"""Records the rises that the trigger takes into its background: a machine's start, or a tone that passes."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event, Watch, derived_id, watch_anchor_ns
from groundwatch.analysis.frames import (
    FRAME_NS,
    FRAMES_PER_S,
    Frames,
    Mask,
    Period,
    column_means,
    running_means,
)
from groundwatch.analysis.levels import Array
from groundwatch.analysis.measurement.ambient import Ambient
from groundwatch.analysis.measurement.window import measure_window
from groundwatch.core.phrases import duration

_FOLLOWED = 120 * FRAMES_PER_S
"""A rise that lasts this long is a machine."""
_FIRST = 12 * FRAMES_PER_S
"""A rise's size is taken from its first so many frames. Whatever else rises meanwhile is part of it."""
_BACK = 8 * FRAMES_PER_S
"""A rise has ended when the mean of this many frames is back under half its height in dB."""
_LEAD = 2 * FRAMES_PER_S
_MACHINE_RATIO, _PASSING_RATIO = 4.0, 10.0
"""Real ground wanders: by up to 6 dB for minutes, and by up to 10 dB for a while."""


@dataclass(frozen=True, eq=False)
class Rise:
    """A lasting rise in some bands, which the trigger has taken into its background."""

    frame: int
    bands: Mask
    background: Array
    """Every band's background before the rise."""


class RiseRecorder:
    """Follows each rise until it has ended or has proved to be a machine, and makes its event."""

    def __init__(
        self, setup: ChannelSetup, bands_hz: tuple[float, ...], frames: Frames, settled: int
    ) -> None:
        self._setup, self._bands_hz, self._frames, self._settled = setup, bands_hz, frames, settled
        self._waiting: deque[Rise] = deque()
        self._covered = settled
        self._machine_until = 0

    @property
    def is_following(self) -> bool:
        return bool(self._waiting)

    def advance(
        self, rises: list[Rise], spans: Iterable[Period], decided: int, *, final: bool
    ) -> list[Event]:
        """Takes the trigger's new rises, and gives the events of those that have been followed far enough.

        `spans` holds the recent detections that start before the frame `decided`.
        """
        self._waiting += rises
        events = []
        while self._waiting and (final or self._waiting[0].frame + _FOLLOWED + _BACK <= decided):
            rise = self._waiting.popleft()
            if rise.frame < self._covered or not (event := self._event(rise)):
                continue
            start, end = event.start_ns // FRAME_NS, event.end_ns // FRAME_NS
            if event.watch == Watch("machine"):
                # A machine that runs up slowly is one start.
                is_new, self._machine_until = rise.frame >= self._machine_until, rise.frame + _FOLLOWED // 2
            else:
                spans = list(spans)
                is_new = not any(low < end - _LEAD and high > start + _LEAD for low, high in spans)
            if is_new:
                events.append(event)
                self._covered = max(end, rise.frame + _FIRST)
        return events

    def _event(self, rise: Rise) -> Event | None:
        first = rise.frame - _LEAD
        ratios = self._frames.energy(first, rise.frame + _FOLLOWED + _BACK) / rise.background
        sizes = np.where(rise.bands, np.nan_to_num(column_means(ratios[_LEAD : _LEAD + _FIRST])), 0.0)
        band = int(sizes.argmax())
        if sizes[band] < _MACHINE_RATIO:
            return None
        # Halfway up, in decibels.
        ratio, halfway = ratios[:, band], np.sqrt(sizes[band])
        start = int(np.argmax(ratio > halfway))
        back = start + _FIRST + np.flatnonzero(running_means(ratio[start + _FIRST :], _BACK) < halfway)
        what = f"The level rose by {10 * np.log10(sizes[band]):.0f} dB at {self._bands_hz[band]:g} Hz"
        if len(back) and sizes[band] < _PASSING_RATIO:
            return None
        if len(back):
            end = int(np.flatnonzero(ratio[: back[0] + _BACK // 4] > halfway)[-1]) + 1
            reason = f"{what} for {duration((end - start) / FRAMES_PER_S)}, and came back."
        elif np.nanquantile(running_means(ratio[start:], _LEAD), 1 / 3) < _MACHINE_RATIO:
            # Traffic that never quite lets up is no machine, and its bursts are detected.
            return None
        else:
            end = start + _FIRST
            reason = f"{what} and stayed up, as when a machine starts. From here on it is the background."
        start_ns, end_ns = (first + start) * FRAME_NS, (first + end) * FRAME_NS

        none = np.full(len(self._bands_hz), np.nan)
        ambient = Ambient(rise.background, rise.background, none, none, np.zeros(len(none)), none, 60.0)
        event = measure_window(
            self._setup,
            self._bands_hz,
            self._frames,
            ambient,
            (start_ns + end_ns) // 2,
            self._settled,
            window_s=max((end - start) / FRAMES_PER_S, 1.0),
        )
        anchor_ns = watch_anchor_ns(start_ns, "rise")
        return replace(
            event,
            id=derived_id(event.channel, anchor_ns),
            anchor_ns=anchor_ns,
            kind="other",
            origin="detected",
            reason=reason,
            watch=Watch("rise" if len(back) else "machine"),
        )
