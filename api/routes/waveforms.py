"""Routes for waveforms: as miniSEED and WAV files, as a trace to plot, and as a narrow-band spectrum."""

import io
from typing import Annotated, Literal

import numpy as np
import soundfile
from fastapi import APIRouter, Depends, Query
from fastapi.responses import StreamingResponse

from groundwatch.acquisition.block import Block
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.events import Event
from groundwatch.analysis.filters.velocity import extremes
from groundwatch.analysis.levels import Levels
from groundwatch.analysis.measurement.narrowband import CONVERSION_S, Peak, diagnose
from groundwatch.api.context import Context, Hub
from groundwatch.api.replies.downloads import download, file_route
from groundwatch.api.replies.events import known_event
from groundwatch.api.replies.refusals import COSTLY
from groundwatch.api.replies.views import Period, Time, View
from groundwatch.api.routes.choice import Channel, period_of
from groundwatch.api.routes.samples import raw_blocks, velocity_stretches
from groundwatch.core.errors import InputError
from groundwatch.core.times import HOUR_NS, MINUTE_NS, SECOND_NS, to_datetime, to_iso
from groundwatch.storage.waveforms.block_cuts import stretches
from groundwatch.storage.waveforms.miniseed import encode
from groundwatch.storage.waveforms.sds import Sds

router = APIRouter(prefix="/api/v1", tags=["waveforms"])

LONGEST_WAVEFORM_NS = HOUR_NS
_AROUND_EVENT_NS = 10 * SECOND_NS
_LONGEST_WHOLE_NS = 3 * MINUTE_NS
"""Of a longer period over a limit, the worst window stands for the whole."""
_MSEED, _WAV = "application/vnd.fdsn.mseed", "audio/wav"
_WAV_SUBTYPES = {"int32": "PCM_32", "float32": "FLOAT", "float64": "DOUBLE"}
_WAV_RATE_ERROR = 1e-4

Units = Annotated[
    Literal["raw", "velocity"],
    Query(description="The samples as they were recorded, or m/s within the channel's bands."),
]


class Segment(View):
    """Unbroken samples, thinned so that every peak stays."""

    time_s: list[float]
    """From the event's centre."""
    velocity_m_s: list[float]


class Trace(View):
    """An event's ground velocity against time, for plotting."""

    centre_ns: Time
    sample_rate_hz: float
    calibration_id: str
    """The channel's present one, which the trace is made with."""
    peak_m_s: float
    segments: list[Segment]
    """From 10 s before the event to 10 s after it. Between two of them is a gap."""


class NarrowBandView(View):
    """An event's narrow-band spectrum, with the frequencies that wheels, axles and ties would cause."""

    frequencies_hz: tuple[float, ...]
    level_vdb: Levels
    """The RMS velocity in each line."""
    speed_mph: float
    speed_origin: Literal["given", "measured", "assumed"]
    wheel_hz: tuple[float, ...]
    """The wheels' rotation rate and its harmonics."""
    axle_envelope_db: Levels
    """By line: what the axles' spacing does to rail roughness."""
    axle_peaks_hz: tuple[float, ...]
    tie_hz: float
    peaks: tuple[Peak, ...]
    """The highest first, each with the marks that it lies on."""


def _event(hub: Hub, event_id: str) -> Event:
    with hub.database.reading() as connection:
        return known_event(connection, event_id)


NamedEvent = Annotated[Event, Depends(_event)]


def _setup_of(hub: Context, event: Event) -> ChannelSetup:
    stays = hub.stays(None, event.channel)
    return next((each for each in stays if each.stays_during(event.centre_ns, event.centre_ns + 1)), stays[0])


def _around(hub: Context, event: Event) -> tuple[ChannelSetup, int, int]:
    setup = _setup_of(hub, event)
    if event.watch and event.end_ns - event.start_ns > _LONGEST_WHOLE_NS:
        return setup, event.window_start_ns - _AROUND_EVENT_NS, event.window_end_ns + _AROUND_EVENT_NS
    return setup, event.start_ns - _AROUND_EVENT_NS, event.end_ns + _AROUND_EVENT_NS


def _blocks(hub: Context, setup: ChannelSetup, start_ns: int, end_ns: int, units: Units) -> list[Block]:
    if units == "raw":
        return raw_blocks(hub.archive, setup.channel, start_ns, end_ns)
    return [
        Block(each.channel, each.start_ns, each.sample_rate_hz, each.samples.astype(np.float32))
        for each in velocity_stretches(hub.archive, setup, start_ns, end_ns)
    ]


def _file_name(first: Block) -> str:
    return f"{first.channel}-{to_datetime(first.start_ns):%Y%m%dT%H%M%SZ}"


def _mseed(hub: Context, blocks: list[Block]) -> StreamingResponse:
    seed_id = Sds(hub.archive.folder).seed_id(blocks[0].channel) or ""
    return download(f"{_file_name(blocks[0])}.mseed", _MSEED, (encode(block, seed_id) for block in blocks))


def _wav(blocks: list[Block], units: Units) -> StreamingResponse:
    whole, *more = stretches(blocks)
    if more:
        raise InputError(
            f"the samples break off at {to_iso(whole.end_ns)}, which WAV can't show: use miniSEED"
        )
    rate_hz = round(whole.sample_rate_hz)
    if abs(rate_hz / whole.sample_rate_hz - 1) > _WAV_RATE_ERROR:
        raise InputError(f"WAV can't hold a rate of {whole.sample_rate_hz:g} Hz: use miniSEED")
    contents = io.BytesIO()
    with soundfile.SoundFile(
        contents, "w", rate_hz, 1, _WAV_SUBTYPES[whole.samples.dtype.name], format="WAV"
    ) as file:
        file.date = to_iso(whole.start_ns)
        file.comment = "velocity in m/s" if units == "velocity" else "raw units"
        file.write(whole.samples)
    return download(f"{_file_name(whole)}.wav", _WAV, [contents.getvalue()])


@router.get("/waveform.mseed", dependencies=[COSTLY], **file_route(_MSEED))
def waveform_mseed(hub: Hub, setup: Channel, period: Period, units: Units = "raw") -> StreamingResponse:
    """Samples as miniSEED: at most an hour and 4 million, by default the last minute. Gaps stay gaps."""
    return _mseed(hub, _blocks(hub, setup, *period_of(setup, period, MINUTE_NS, LONGEST_WAVEFORM_NS), units))


@router.get("/waveform.wav", dependencies=[COSTLY], **file_route(_WAV))
def waveform_wav(hub: Hub, setup: Channel, period: Period, units: Units = "raw") -> StreamingResponse:
    """Samples as WAV, which is refused across a gap. The file's date tag is the first sample's time."""
    return _wav(_blocks(hub, setup, *period_of(setup, period, MINUTE_NS, LONGEST_WAVEFORM_NS), units), units)


@router.get("/events/{event_id}/waveform.mseed", **file_route(_MSEED))
def event_mseed(hub: Hub, event: NamedEvent, units: Units = "raw") -> StreamingResponse:
    """An event's samples as miniSEED, from 10 s before it to 10 s after it."""
    return _mseed(hub, _blocks(hub, *_around(hub, event), units))


@router.get("/events/{event_id}/waveform.wav", **file_route(_WAV))
def event_wav(hub: Hub, event: NamedEvent, units: Units = "raw") -> StreamingResponse:
    """An event's samples as WAV, from 10 s before it to 10 s after it."""
    return _wav(_blocks(hub, *_around(hub, event), units), units)


@router.get("/events/{event_id}/waveform")
def event_trace(
    hub: Hub, event: NamedEvent, points: Annotated[int, Query(ge=100, le=100_000)] = 4000
) -> Trace:
    """Calibrated ground velocity within the channel's bands, for plotting."""
    setup, start_ns, end_ns = _around(hub, event)
    found = velocity_stretches(hub.archive, setup, start_ns, end_ns)
    total, segments = sum(len(each.samples) for each in found), []
    for stretch in found:
        velocity = np.asarray(stretch.samples, dtype=np.float64)
        kept = extremes(velocity, points * len(velocity) // total)
        time_s = (stretch.start_ns - event.centre_ns) / 1e9 + kept / stretch.sample_rate_hz
        segments.append(
            Segment(time_s=time_s.round(5).tolist(), velocity_m_s=velocity[kept].round(13).tolist())
        )
    return Trace(
        centre_ns=event.centre_ns,
        sample_rate_hz=found[0].sample_rate_hz,
        calibration_id=setup.sensor.calibration_id,
        peak_m_s=max(float(np.abs(each.samples).max()) for each in found),
        segments=segments,
    )


@router.get("/events/{event_id}/narrowband")
def event_narrowband(
    hub: Hub,
    event: NamedEvent,
    speed_mph: Annotated[float | None, Query(ge=1, le=200, description="Default: the train's own.")] = None,
) -> NarrowBandView:
    """The spectrum of 10 s about the centre, with wheel, axle and tie frequencies marked."""
    setup, half_ns = _setup_of(hub, event), round(CONVERSION_S / 2 * 1e9)
    blocks = raw_blocks(hub.archive, event.channel, event.centre_ns - half_ns, event.centre_ns + half_ns)
    longest = max(stretches(blocks), key=lambda each: len(each.samples))
    speed = speed_mph or event.speed_mph or hub.line.usual_speed_mph
    found = diagnose(longest.samples, longest.sample_rate_hz, setup.sensor, speed, hub.line.vehicle)
    origin = "given" if speed_mph else "measured" if event.speed_mph else "assumed"
    return NarrowBandView.of(found, speed_origin=origin)
