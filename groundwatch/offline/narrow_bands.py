"""The narrow-band spectrum of each passage in a recording."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.files import RecordedChannel
from groundwatch.analysis.events import Event
from groundwatch.analysis.line import Line
from groundwatch.analysis.measurement.narrowband import CONVERSION_S, NarrowBand, diagnose
from groundwatch.analysis.measurement.window import window_around
from groundwatch.analysis.sensor import Sensor


def narrow_bands(
    recorded: RecordedChannel, sensor: Sensor, events: Sequence[Event], line: Line
) -> dict[str, NarrowBand]:
    """Each train's spectrum by event id, from a second reading of the files.

    A passage with a gap in it, or at the record's end, has none.
    """
    waiting = deque(
        sorted((each for each in events if each.kind == "train"), key=lambda each: each.centre_ns)
    )
    rate_hz, recent, spectra = recorded.sample_rate_hz, deque[Block](), {}
    for block in recorded.blocks(lambda _: None):
        recent.append(block)
        while waiting and (window := window_around(waiting[0].centre_ns, CONVERSION_S))[1] <= block.end_ns:
            event, parts = waiting.popleft(), [each.after(window[0]) for each in recent]
            samples = np.concatenate(
                [each.samples[: max(round((window[1] - each.start_ns) * rate_hz / 1e9), 0)] for each in parts]
            )
            if len(samples) >= CONVERSION_S * rate_hz - 2 and np.isfinite(samples).all():
                speed_mph = event.speed_mph or line.usual_speed_mph
                spectra[event.id] = diagnose(samples, rate_hz, sensor, speed_mph, line.vehicle)
        if not waiting:
            break
        while recent[0].end_ns < block.end_ns - CONVERSION_S * 1e9:
            recent.popleft()
    return spectra
