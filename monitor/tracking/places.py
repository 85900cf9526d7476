"""Which channels stand where, and which of them listen for trains."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from groundwatch.analysis.association.legs import Leg
from groundwatch.analysis.association.posts import Post, cruising_speeds_mph, sections_of
from groundwatch.analysis.channel_setup import ChannelSetup, Place
from groundwatch.analysis.detection.bursts import BANDS_HZ
from groundwatch.analysis.detection.evidence import FAMILY_SHARES
from groundwatch.analysis.levels import Array, in_bands
from groundwatch.analysis.search_settings import SEARCH
from groundwatch.monitor.monitored import Monitored
from groundwatch.predict.site import Site

_POSTS_PER_PLACE = 2
"""The second one stands in when the first fails."""
_MOST_POSTS = 24
"""Those nearest to the track. More would cost time, and find no more trains."""


def _by_speed_vdb(site: Site, building: str, speeds_mph: Array) -> Array:
    track = site.building(building).track
    spectra = (
        site.passage_vdb(building, min(each, site.nearest_speed_mph(track, each)))[0]
        for each in speeds_mph.tolist()
    )
    return np.array([in_bands(each, BANDS_HZ) for each in spectra])


def _post(monitored: Monitored, setup: ChannelSetup, place: Place) -> Post:
    site, line = monitored.site, monitored.line
    speeds_mph = cruising_speeds_mph(line)
    identity = setup.channel, place, setup.sentinel, setup.sensor.calibration_id, line
    if setup.building and setup.predicted_vdb:
        return Post(*identity, _by_speed_vdb(site, setup.building, speeds_mph), is_predicted=True)
    predicted = [each for each in site.buildings.values() if site.predicted_vdb(each.id)]
    if not predicted:
        slower_db = 20 * np.log10(np.minimum(speeds_mph / line.usual_speed_mph, 1.0))
        return Post(*identity, np.tile(slower_db[:, None], len(BANDS_HZ)), is_predicted=False)
    # It is taken to be like the building that is nearest to the track, on any of the site's track forms.
    nearest = min(predicted, key=lambda each: math.inf if each.offset_ft is None else each.offset_ft)
    by_chainage = sorted(predicted, key=lambda each: abs((each.chainage_ft or 0.0) - place.chainage_ft))
    tracks = list(dict.fromkeys([*(each.track for each in by_chainage), *site.force_density.tracks]))
    tables = [
        _by_speed_vdb(
            replace(site, buildings={nearest.id: replace(nearest, track=track)}), nearest.id, speeds_mph
        )
        for track in (tracks * len(FAMILY_SHARES))[: len(FAMILY_SHARES)]
    ]
    usual = np.abs(speeds_mph - 1.2 * line.usual_speed_mph).argmin()
    shapes_db = np.nan_to_num([each[usual] for each in tables], nan=-20.0)
    return Post(
        *identity, np.nan_to_num(tables[0] - tables[0][usual]), is_predicted=False, shapes_db=shapes_db
    )


def _by_place(monitored: Monitored) -> dict[Place, list[ChannelSetup]]:
    places = defaultdict(list)
    for setup in monitored.setups:
        if setup.place:
            places[setup.place].append(setup)
    return dict(places)


def listening(monitored: Monitored) -> dict[str, Place]:
    """The channels whose levels are searched for trains, with their places."""
    places = _by_place(monitored)
    # One building by itself has no other station to hear from.
    if len(places) < 2 and not any(setup.sentinel for setup in monitored.setups):
        return {}
    ranked = sorted(
        (rank, not setup.sentinel, place.distance_ft, setup.channel, place)
        for place, here in places.items()
        for rank, setup in enumerate([each for each in here if each.vertical][:_POSTS_PER_PLACE])
        if setup.sentinel or place.distance_ft <= SEARCH.farthest_ft
    )
    return {channel: place for *_, channel, place in ranked[:_MOST_POSTS]}


class ChannelPlaces:
    """A site's channels along the line: the `posts` that are searched, and all `tracked` ones."""

    def __init__(self, monitored: Monitored) -> None:
        self.setups = {setup.channel: setup for setup in monitored.setups}
        self.line = monitored.line
        self.posts = {
            channel: _post(monitored, self.setups[channel], place)
            for channel, place in listening(monitored).items()
        }
        self.sections = sections_of(list(self.posts.values()), self.line)
        self.places = _by_place(monitored) if self.posts else {}
        self.tracked = {setup.channel for here in self.places.values() for setup in here}

    @property
    def longest_run_s(self) -> int:
        ends_ft = float(self.sections[0].places_ft[0]), float(self.sections[-1].places_ft[-1])
        return int(Leg(self.line, *ends_ft).density.shape[1])
