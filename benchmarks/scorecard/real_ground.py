"""Real recordings, from the folder that GROUNDWATCH_RECORDINGS names."""

from dataclasses import replace

import numpy as np

from benchmarks.scorecard.line import S
from groundwatch.acquisition.files import open_recordings
from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.criteria import building_threshold
from groundwatch.analysis.levels import as_spectrum
from groundwatch.analysis.sensor import Geophone, Sensor
from groundwatch.monitor.monitored import channel_setup, place_of
from groundwatch.predict.site import uw_site
from groundwatch.simulators import sensors, trains
from groundwatch.simulators.traffic import SimulatedTrain

GEOPHONE = Sensor("velocity", 2.57698e8, Geophone(5, 0.707))
EARTHQUAKES = {
    "shake_earthquake.mseed": Sensor("velocity", 3.9965e8),
    "earthquake.sac": Sensor("velocity", 8.38861e8),
}
PHONE_TRAINS_S = {"station_phone_g4.csv": (118.1, 127.0), "station_phone_g7.csv": (116.7, 123.7)}
"""Labelled by Luo Mingzhang, Dan Danhui and Wang Wenzhao (doi:10.5281/zenodo.19648127)."""


def geophone_samples(recordings):
    (channel,) = open_recordings([recordings / "geophone_1000hz.mseed"], warn=print)
    return np.concatenate([block.samples for block in channel.blocks()]).astype(np.float64)


def analysed(samples, setup, **options):
    analyzer = Analyzer(setup, 1000, **options)
    analyzer.feed(0, samples)
    return analyzer.finish().events, analyzer


def timetable_windows(samples, headway_s):
    """Windows on ground with no train, judged against the record's own mean level."""
    setup = channel_setup("geophone", GEOPHONE, "wilcox")
    _, analyzer = analysed(samples, setup)
    limit = building_threshold("Own mean", as_spectrum(analyzer.bands_hz, analyzer.mean_vdb()))
    times_ns = [time_s * S for time_s in range(60, len(samples) // 1000 - 60, headway_s)]
    return analysed(samples, replace(setup, criteria=(limit,)), passages_ns=times_ns)[0]


def added_trains(samples, seed, louder_db=0.0, flats=False):
    """Gives how many were added, how many were found, and how many trains were false.

    Each train has a spectrum of its own, drawn about the prediction with 6 dB in each band.
    """
    site, random, samples = uw_site(), np.random.default_rng(seed), samples.copy()
    times_s = np.arange(100, len(samples) / 1000 - 100, 150)
    times_s += random.uniform(0, 40, len(times_s))
    for time_s in times_s:
        level_vdb = {
            band: level + louder_db + random.normal(0, 6)
            for band, level in site.predicted_vdb("wilcox").items()
        }
        train = SimulatedTrain(0, "northbound", random.uniform(25, 45), 4, 0, rough=flats, flats=flats)
        velocity = trains.velocity(
            train, level_vdb, place_of(site.building("wilcox")).distance_ft, 1000, random
        )
        samples[round(time_s * 1000) - len(velocity) // 2 :][: len(velocity)] += sensors.sensed(
            GEOPHONE, velocity, 1000
        )
    events, _ = analysed(samples, channel_setup("geophone", GEOPHONE, "wilcox"))
    close = (
        np.abs(np.subtract.outer(times_s, [each.centre_ns / S for each in events if each.kind == "train"]))
        < 5
    )
    return len(times_s), int(close.any(axis=1).sum()), int((~close.any(axis=0)).sum())


def file_events(path, sensor, building=None):
    """By channel: each event's kind, start and end in s."""
    found = {}
    for channel in open_recordings([path], warn=lambda _: None):
        analyzer = Analyzer(channel_setup(channel.id, sensor, building), channel.sample_rate_hz)
        for block in channel.blocks():
            analyzer.feed(block.start_ns, block.samples)
        found[channel.id] = [
            (each.kind, (each.start_ns - channel.start_ns) / S, (each.end_ns - channel.start_ns) / S)
            for each in analyzer.finish().events
        ]
    return found


def report(recordings):
    samples = geophone_samples(recordings)
    for building in ("wilcox", None):
        kinds = [each.kind for each in analysed(samples, channel_setup("geophone", GEOPHONE, building))[0]]
        print(f"  geophone as {building}: {kinds.count('train')} false trains in {len(kinds)} events")
    for headway_s in (150, 60, 20):
        windows = timetable_windows(samples, headway_s)
        exceeding, confirmed = (
            sum(each.verdict == "exceeds" for each in windows),
            sum(each.confirmed for each in windows),
        )
        print(f"  {len(windows)} windows {headway_s} s apart: {exceeding} candidates, {confirmed} confirmed")
    for name, seeds, options in (
        ("ordinary", range(100, 120), {}),
        ("20 dB louder", range(120, 125), {"louder_db": 20}),
        ("with flats", range(125, 130), {"flats": True}),
    ):
        added, found, false = np.sum([added_trains(samples, seed, **options) for seed in seeds], axis=0)
        print(f"  added trains, {name}: {found} of {added} found, {false} false in {len(seeds)} records")
    for name, sensor in EARTHQUAKES.items():
        kinds = [
            kind
            for building in (None, *uw_site().buildings)
            for events in file_events(recordings / name, sensor, building).values()
            for kind, *_ in events
        ]
        print(f"  {name}, as each building and as none: {kinds.count('train')} trains in {len(kinds)} events")
    for name, (start_s, end_s) in PHONE_TRAINS_S.items():
        for channel, events in file_events(recordings / name, Sensor("acceleration", 1.0)).items():
            during = [each for each in events if each[1] < end_s and each[2] > start_s]
            print(f"  {name}, {channel}, train at {start_s}-{end_s} s: {during}")
