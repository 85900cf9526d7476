"""Analyses a set of recorded files as a whole."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path

from groundwatch.acquisition.files import RecordedChannel
from groundwatch.acquisition.files.channel import choose_channels
from groundwatch.analysis.analyzer import SETTLING_S
from groundwatch.analysis.bands import DEFAULT_RANGE_HZ
from groundwatch.analysis.channel_setup import ChannelSetup, Place
from groundwatch.analysis.detection.blind_spots import what_would_help
from groundwatch.analysis.line import Line
from groundwatch.analysis.measurement.stacking import stack
from groundwatch.analysis.runs import Approach, Estimate, Run
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.errors import InputError
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.inputs.recordings import RecordingOptions, open_calibrated
from groundwatch.monitor.monitored import Monitored, channel_setup
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.offline.channel import ChannelJob, ChannelResult
from groundwatch.offline.examples import taught
from groundwatch.offline.narrow_bands import narrow_bands
from groundwatch.offline.train_log import LoggedTrain
from groundwatch.offline.workers import analyze_channels
from groundwatch.predict.estimates import estimate_levels
from groundwatch.predict.site import Site, uw_site


@dataclass(frozen=True)
class SurveyOptions:
    """What the user says about a set of recordings, and asks of their analysis."""

    site: Site = field(default_factory=uw_site)
    building: str | None = None
    """The building of every channel that isn't named in `buildings` or `sentinels`."""
    buildings: Mapping[str, str] = field(default_factory=dict)
    sentinels: Mapping[str, Place] = field(default_factory=dict)
    criteria: Sequence[str] = ()
    range_hz: tuple[float, float] = DEFAULT_RANGE_HZ
    window_s: float | None = None
    speed_mph: float | None = None
    """The speed of all the trains, where it is known."""
    false_alarms_per_day: float = Line.false_alarms_per_day
    mean_between_s: Sequence[float] | None = None
    passages_s: Sequence[float] | None = None
    examples_s: Sequence[float] | None = None
    zone: tzinfo = UTC
    narrow_band: bool = False
    most_processes: int | None = None

    @property
    def line(self) -> Line:
        return self.site.line(
            usual_speed_mph=self.speed_mph or Line.usual_speed_mph,
            false_alarms_per_day=self.false_alarms_per_day,
        )


@dataclass(frozen=True)
class Survey:
    """The results for a set of recordings: each channel's, and the runs that were followed across them."""

    site: Site
    channels: list[ChannelResult]
    runs: list[Run] = field(default_factory=list)
    approaches: list[Approach] = field(default_factory=list)

    @property
    def start_ns(self) -> int:
        return min(each.start_ns for each in self.channels)

    def estimates(self) -> list[Estimate]:
        """The mean train at the site's other buildings."""
        means = []
        for result in self.channels:
            if seen := [each for each in result.events if each.kind == "train" and result.setup.vertical]:
                stacked = stack(seen, result.bands_hz)
                mean = replace(seen[0], train_vdb=stacked.train_vdb, upper_vdb=stacked.upper_vdb)
                borrowed = sum(each.origin == "borrowed" for each in seen) > len(seen) / 2
                origin = "borrowed" if borrowed else "detected"
                means.append(replace(mean, origin=origin, clipped=False, disturbed=False))  # type: ignore[arg-type]
        return estimate_levels(self.site, means, {each.setup.building or "" for each in self.channels})


def _setup(
    recorded: RecordedChannel,
    sensor: Sensor,
    building: str | None,
    place: Place | None,
    options: SurveyOptions,
) -> ChannelSetup:
    setup = channel_setup(
        recorded.id,
        sensor,
        building,
        () if place else options.criteria,
        site=options.site,
        vertical=recorded.vertical,
        range_hz=options.range_hz,
        window_s=options.window_s,
        zone=options.zone,
        place=place,
        sentinel=place is not None,
    )
    if options.speed_mph:
        passing_s = options.line.vehicle.length_ft(None) / (options.speed_mph * FT_S_PER_MPH)
        predicted_vdb = (
            options.site.predicted_vdb(setup.building, options.speed_mph) if setup.building else None
        )
        setup = replace(
            setup, window_s=options.window_s or round(passing_s, 2), predicted_vdb=predicted_vdb or None
        )
    setup = replace(setup, line=options.line)
    if not recorded.has_clock:
        # With no time of day, a limit by day or by night holds throughout.
        setup = replace(setup, criteria=tuple(replace(each, hours=None) for each in setup.criteria))
    return setup


def _long_enough(
    channels: list[tuple[RecordedChannel, Sensor]], tell: Callable[[str], None]
) -> list[tuple[RecordedChannel, Sensor]]:
    """Leaves out channels too short to settle, unless all are.

    A short run that was appended to a file mustn't keep the others from being analysed.
    """
    short = [each for each, _ in channels if each.sample_count <= SETTLING_S * each.sample_rate_hz]
    if len(short) == len(channels):
        return channels
    for each in short:
        tell(
            f"left out: {each.id}: the record is too short for the {SETTLING_S} s in which the filters settle"
        )
    return [pair for pair in channels if pair[0] not in short]


def _jobs(channels: Sequence[tuple[RecordedChannel, Sensor]], options: SurveyOptions) -> list[ChannelJob]:
    recordings = [recorded for recorded, _ in channels]
    buildings = {
        each.id: building
        for name, building in options.buildings.items()
        for each in choose_channels(recordings, name)
    }
    places = {
        each.id: place
        for name, place in options.sentinels.items()
        for each in choose_channels(recordings, name)
    }
    jobs = []
    for recorded, sensor in channels:
        place = places.get(recorded.id)
        building = None if place else buildings.get(recorded.id, options.building)
        setup = _setup(recorded, sensor, building, place, options)
        jobs.append(
            ChannelJob(
                recorded,
                setup,
                options.mean_between_s,
                options.passages_s,
                keeps_levels=bool(options.examples_s),
            )
        )
    return jobs


def analyze_files(
    paths: Sequence[Path],
    recording: RecordingOptions,
    options: SurveyOptions,
    tell: Callable[[str], None],
    *,
    progress: bool = False,
    logged: Callable[[Sequence[ChannelResult]], Mapping[str, LoggedTrain]] = lambda _: {},
) -> Survey:
    """Opens and analyses the files, and follows trains across them where their places allow it.

    `tell` hears warnings, and what was understood of each channel. `logged` gives trains by event id.
    """
    if options.mean_between_s and not options.mean_between_s[0] < options.mean_between_s[1]:
        raise InputError("--window must end after it starts")
    jobs = _jobs(_long_enough(open_calibrated(paths, recording, tell), tell), options)
    analyze = partial(analyze_channels, progress=progress, most_processes=options.most_processes)
    monitored = Monitored(options.site, tuple(job.setup for job in jobs), options.line)
    if options.passages_s is None and ChannelPlaces(monitored).posts:
        if options.examples_s:
            raise InputError(
                "--examples is for a sensor by itself. Several places learn their trains unaided"
            )
        # The record takes long to import, and one building by itself has no use for it.
        from groundwatch.offline.tracking import analyze_along_line

        if not all(job.recorded.has_clock for job in jobs):
            tell("not every channel has a clock, so those without are taken to start at the same instant")
        survey = Survey(options.site, *analyze_along_line(jobs, monitored, analyze))
    else:
        results = analyze(jobs)
        if options.examples_s:
            results = taught(results, options.examples_s, tell)
        elif options.passages_s is None:
            results = [replace(each, advice=what_would_help(each.setup, each.bands_hz)) for each in results]
        survey = Survey(options.site, results)
    speeds_mph = {event_id: train.speed_mph for event_id, train in logged(survey.channels).items()}
    for number, (job, result) in enumerate(zip(jobs, survey.channels, strict=True)):
        for warning in result.warnings:
            tell(warning)
        if options.narrow_band:
            events = [
                replace(each, speed_mph=speeds_mph.get(each.id) or each.speed_mph) for each in result.events
            ]
            spectra = narrow_bands(job.recorded, job.setup.sensor, events, options.line)
            survey.channels[number] = replace(result, narrow_bands=spectra)
    return survey
