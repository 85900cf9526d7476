"""One sensor on real ground: long trains, road traffic, and trains that it is taught."""

import numpy as np
from scipy import signal

from benchmarks.scorecard.line import S
from benchmarks.scorecard.real_ground import GEOPHONE
from benchmarks.scorecard.scenes import recorded_ambient
from groundwatch.analysis.analyzer import Analyzer
from groundwatch.analysis.levels import to_energy
from groundwatch.analysis.line import Line
from groundwatch.analysis.sensor import Sensor
from groundwatch.core.units import FT_S_PER_MPH
from groundwatch.monitor.monitored import channel_setup
from groundwatch.offline.examples import event_at, with_examples
from groundwatch.simulators import sensors, trains
from groundwatch.simulators.railway import Drive
from groundwatch.simulators.traffic import SimulatedTrain, Traffic

SHAKE = Sensor("velocity", 3.6e8)
RECORDS = {
    **{f"road_{each}_100hz.mseed": SHAKE for each in ("dense", "single", "quick", "distant")},
    "urban_200hz.mseed": Sensor("velocity", 2.9947e8),
    "geophone_1000hz.mseed": GEOPHONE,
}
FREIGHT_S, FREIGHT_VDB = (255, 570), {6.3: 60.4, 8: 59.3, 10: 59.1}
"""Model-labelled, and from ideal bands over 270-550 s."""
KINDS = {
    "trams": (1, (20, 30), 33),
    "one-car trains": (1, (35, 55), 100),
    "four-car trains": (4, (25, 45), 100),
}
"""Cars, speeds in mph, and the distance in ft."""
_EXAMPLES = 5


def record(path):
    ambient = recorded_ambient(path)
    if ambient.sample_rate_hz > 500:
        return signal.resample_poly(ambient.samples, 1, 2), ambient.sample_rate_hz / 2
    return ambient.samples.copy(), ambient.sample_rate_hz


def analysed(samples, rate_hz, setup, **options):
    analyzer = Analyzer(setup, rate_hz, **options)
    analyzer.feed(0, samples)
    return analyzer.finish().events, analyzer


def trains_in(samples, rate_hz, sensor, building=None, criteria=("vc-c",)):
    setup = channel_setup("lone", sensor, building, [*criteria, *["threshold"] * bool(building)])
    return [each for each in analysed(samples, rate_hz, setup)[0] if each.kind == "train"]


def covered_share(event, period_s):
    return (min(event.end_ns / S, period_s[1]) - max(event.start_ns / S, period_s[0])) / np.ptp(period_s)


def hump_vdb(peak_hz, level_vdb, bands_hz):
    return {band: level_vdb - 3 * np.log2(band / peak_hz) ** 2 for band in bands_hz if band >= 4}


def add_long_train(samples, rate_hz, start_s, cars, speeds_mph, distance_ft, level_vdb, seed):
    """Its speed changes evenly from the first to the last. Gives when its front and its tail pass."""
    length_ft = Line().vehicle.length_ft(cars)
    passing_s = length_ft / np.mean(speeds_mph) / FT_S_PER_MPH
    coarse_s = np.arange(-90.0, passing_s + 90)
    along_mph = np.interp(coarse_s, (0, passing_s), speeds_mph)
    places_ft = np.cumsum(along_mph) * FT_S_PER_MPH
    drive = Drive(coarse_s, places_ft - places_ft[90] - length_ft / 2, along_mph)
    ground = trains.Coupling(0.0, distance_ft, distance_ft, lambda _: level_vdb)
    times_s = np.arange(-89 * rate_hz, (passing_s + 88) * rate_hz) / rate_hz
    train = SimulatedTrain(0, "northbound", speeds_mph[0], cars, 0, False, False)
    velocity = trains.passage(train, drive, ground, Traffic(), times_s, np.random.default_rng(seed))
    samples[round((start_s - 89) * rate_hz) :][: len(velocity)] += sensors.sensed(SHAKE, velocity, rate_hz)
    return start_s, start_s + passing_s


def long_train_found(path, seed):
    """Whether a train of 2 to 15 minutes, added to a road record, is one event that covers 80 % of it."""
    random, (samples, rate_hz) = np.random.default_rng(seed), record(path)
    first_mph = random.uniform(15, 50)
    speeds_mph = first_mph, max(first_mph * random.choice([1, 1, 0.5]), 10)
    cars = round(random.uniform(120, 900) * np.mean(speeds_mph) * FT_S_PER_MPH / Line().vehicle.car_length_ft)
    level_vdb = hump_vdb(
        random.uniform(6, 16), 68, Analyzer(channel_setup("", SHAKE, None), rate_hz).bands_hz
    )
    period_s = add_long_train(
        samples, rate_hz, 200, cars, speeds_mph, random.uniform(60, 300), level_vdb, seed
    )
    found = trains_in(samples, rate_hz, SHAKE)
    return len(found) == 1 and covered_share(found[0], period_s) >= 0.8


def taught_score(path, kind, seed, longest_s=2400):
    """Of the trains after the examples, how many there are and are found; the false ones; and the hours.

    They are 10 dB over the record's mean level in their strongest bands together.
    """
    random, (samples, rate_hz), sensor = np.random.default_rng(seed), record(path), RECORDS[path.name]
    samples, setup = samples[: round(longest_s * rate_hz)], channel_setup("lone", sensor, None)
    analyzer, (cars, speeds_mph, distance_ft) = analysed(samples, rate_hz, setup)[1], KINDS[kind]
    ambient_vdb = dict(zip(analyzer.bands_hz, analyzer.mean_vdb(), strict=True))
    peak_hz = random.choice([10, 16, 25, 31.5, *[50, 63] * (rate_hz > 100)])
    shape_db = {
        band: level + random.normal(0, 2) for band, level in hump_vdb(peak_hz, 0, ambient_vdb).items()
    }
    strong = [band for band, db in shape_db.items() if db > max(shape_db.values()) - 3]
    own, mean = (to_energy([each[band] for band in strong]).sum() for each in (shape_db, ambient_vdb))
    # The simulator's levels are those of four cars.
    gain_db = 10 + 6 * (cars == 1) - 10 * np.log10(own / mean)
    times_s = np.arange(90, len(samples) / rate_hz - 90, 90)
    times_s += random.uniform(0, 25, len(times_s))
    for time_s in times_s:
        own_db = gain_db + random.normal(0, 1.5)
        level_vdb = {band: db + own_db + random.normal(0, 1) for band, db in shape_db.items()}
        train = SimulatedTrain(0, "northbound", random.uniform(*speeds_mph), cars, 0, False, False)
        velocity = trains.velocity(train, level_vdb, distance_ft, rate_hz, random)
        first = round(time_s * rate_hz) - len(velocity) // 2
        samples[first : first + len(velocity)] += sensors.sensed(sensor, velocity, rate_hz)
    analyzer = Analyzer(setup, rate_hz)
    analyzer.feed(0, samples)
    # Nobody gives an example's time exactly.
    result, told_ns = (
        analyzer.finish(),
        [round((each + random.uniform(-2, 2)) * S) for each in times_s[:_EXAMPLES]],
    )
    examples = [event for each in told_ns if (event := event_at(result.events, each))]
    found = [
        each for each in with_examples(result.events, result.levels, told_ns, setup) if each.kind == "train"
    ]
    close = np.abs(np.subtract.outer(times_s, [each.centre_ns / S for each in found])) < 6
    false = np.count_nonzero(~close.any(axis=0) & [each.id not in {e.id for e in examples} for each in found])
    return (
        len(times_s) - _EXAMPLES,
        int(close[_EXAMPLES:].any(axis=1).sum()),
        int(false),
        len(samples) / rate_hz / 3600,
    )


def report(recordings, seed):
    for event in trains_in(*record(recordings / "freight_100hz.mseed"), SHAKE):
        errors_db = [
            round(event.train_vdb[event.bands_hz.index(b)] - vdb, 1) for b, vdb in FREIGHT_VDB.items()
        ]
        print(f"  freight: {covered_share(event, FREIGHT_S):.0%}, {event.standing}, off by {errors_db} dB")
    roads = [recordings / name for name, sensor in RECORDS.items() if sensor is SHAKE]
    found = [long_train_found(roads[each % len(roads)], seed + each) for each in range(20)]
    print(f"  modelled freight trains: {sum(found)} of {len(found)}")
    for name, sensor in RECORDS.items():
        for building in (None, "wilcox"):
            false = trains_in(*record(recordings / name), sensor, building)
            print(f"  {name} as {building}: {len(false)} false, {sum(e.confirmed for e in false)} confirmed")
    for number, kind in enumerate(KINDS):
        scores = np.array(
            [
                taught_score(recordings / name, kind, seed + 200 + 10 * number + at)
                for at, name in enumerate(RECORDS)
            ]
        )
        added, found, false, hours = scores.sum(axis=0)
        print(
            f"  taught {kind}: {found:.0f} of {added:.0f}, {false:.0f} false in {hours:.1f} h; "
            f"by record {scores[:, :3].astype(int).tolist()}",
            flush=True,
        )
