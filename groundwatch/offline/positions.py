"""From analysed files and the surveyor's log to the positions that a survey report describes."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from groundwatch.analysis.events import Event
from groundwatch.analysis.line import Line
from groundwatch.analysis.measurement.narrowband import NarrowBand
from groundwatch.core.times import to_datetime
from groundwatch.offline.channel import ChannelResult
from groundwatch.offline.survey import Survey
from groundwatch.offline.train_log import LoggedTrain, match_log
from groundwatch.reports.monitoring.facts import place_names
from groundwatch.reports.survey.groups import SurveyTrain, averaged
from groundwatch.reports.survey.position import Recording, SurveyPosition


def _when(event: Event, result: ChannelResult, zone: tzinfo, *, pooled: bool) -> str:
    if result.start_ns:
        return f"{to_datetime(event.centre_ns).astimezone(zone):%Y-%m-%d %H:%M:%S}"
    return f"{result.setup.channel}, " * pooled + f"{event.centre_ns / 1e9:.1f} s"


def _as_logged(event: Event, when: str, logged: LoggedTrain, usual: LoggedTrain) -> SurveyTrain:
    direction, cars = (
        logged.direction or usual.direction or event.direction,
        logged.cars or usual.cars or event.cars,
    )
    speed_mph = logged.speed_mph or event.speed_mph
    return SurveyTrain(
        replace(event, direction=direction, cars=cars, speed_mph=speed_mph), when, logged.condition
    )


def _clearest(
    trains: Sequence[SurveyTrain], results: Sequence[ChannelResult]
) -> tuple[int, NarrowBand] | None:
    def over_ambient_db(train: SurveyTrain) -> float:
        measured, ambient = np.array([train.event.measured_vdb, train.event.ambient_vdb], dtype=np.float64)
        return float(np.nansum(measured - ambient))

    spectra = {event_id: spectrum for each in results for event_id, spectrum in each.narrow_bands.items()}
    best = max(
        (each for each in averaged(trains) if each.event.id in spectra), key=over_ambient_db, default=None
    )
    return (trains.index(best) + 1, spectra[best.event.id]) if best else None


def _by_run(
    places: Sequence[Sequence[ChannelResult]], matches: Sequence[dict[str, LoggedTrain]]
) -> dict[str, LoggedTrain]:
    """Each run's row in the log. The first place that matches decides, since the others' times differ."""
    found: dict[str, LoggedTrain] = {}
    for results, matched in zip(places, matches, strict=True):
        for event in (each for result in results for each in result.events):
            if event.run_id and event.id in matched and matched[event.id] not in found.values():
                found.setdefault(event.run_id, matched[event.id])
    return found


def _places(channels: Sequence[ChannelResult], *, pooled: bool) -> list[Sequence[ChannelResult]]:
    return [channels] if pooled else [[each] for each in channels]


def logged_trains(
    channels: Sequence[ChannelResult], log: Sequence[LoggedTrain], zone: tzinfo, *, pooled: bool
) -> dict[str, LoggedTrain]:
    """The log's row for each event that matches one, by event id."""
    places = _places(channels, pooled=pooled)
    matches = [match_log(log, results, zone) for results in places]
    by_run = _by_run(places, matches)
    return {
        event.id: logged
        for results, matched in zip(places, matches, strict=True)
        for event in (each for result in results for each in result.events)
        if (logged := by_run.get(event.run_id) if event.run_id else matched.get(event.id))
    }


def positions_of(
    survey: Survey, line: Line, zone: tzinfo, log: Sequence[LoggedTrain], usual: LoggedTrain, *, pooled: bool
) -> list[SurveyPosition]:
    """The survey's positions: one for each channel, with its trains as the log describes them.

    `usual` holds for trains of which the log doesn't say. With `pooled`, all channels are one position.
    """
    places = _places(survey.channels, pooled=pooled)
    names = place_names(survey.site, [results[0].setup for results in places])
    matched = logged_trains(survey.channels, log, zone, pooled=pooled)
    positions = []
    for name, results in zip(names, places, strict=True):
        trains, found = [], set()
        for result in results:
            for event in (each for each in result.events if each.kind == "train"):
                logged = matched.get(event.id, usual)
                trains.append(_as_logged(event, _when(event, result, zone, pooled=pooled), logged, usual))
                found.add(logged)
        position = SurveyPosition(
            name,
            [
                Recording(each.setup, each.sample_rate_hz, each.start_ns, each.trace, each.gaps, each.advice)
                for each in results
            ],
            bands_hz=tuple(
                sorted(
                    {band for each in results for band in each.bands_hz}
                    | {band for each in results[0].setup.criteria for band in each.limit_vdb}
                )
            ),
            trains=trains,
            usual_cars=line.vehicle.usual_cars,
            missed=[each.when for each in log if each not in found],
            narrow_band=_clearest(trains, results),
            periods=[event for each in results for event in each.events if event.over_limit],
        )
        positions.append(position)
    return positions
