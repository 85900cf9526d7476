import numpy as np
import pytest
from scipy import signal

from groundwatch.analysis.bands import edges_hz
from groundwatch.analysis.levels import to_energy, to_vdb
from groundwatch.analysis.sensor import Geophone, Sensor
from groundwatch.core.errors import InputError
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SimulatedCampus
from groundwatch.simulators.campus_source import CampusSource

S = 10**9
NOW_NS = 1_800_000_000 * S
SITE = uw_site()
FLAT = Sensor("velocity", 1.0)


def campus(*names, seed=1, **options):
    return SimulatedCampus([SITE.building(name) for name in names or ["wilcox"]], SITE, seed=seed, **options)


def record(simulated, start_ns, end_ns):
    blocks = [block for block in simulated.blocks(start_ns, end_ns) if block.channel == "wilcox.z"]
    return np.concatenate([block.samples for block in blocks]).astype(float)


def welch_vdb(samples, band_hz, gain=np.ones_like):
    frequencies_hz, density = signal.welch(samples, 1000, nperseg=min(len(samples), 32000))
    inside = (frequencies_hz >= edges_hz(band_hz)[0]) & (frequencies_hz < edges_hz(band_hz)[1])
    return to_vdb((density[inside] / gain(frequencies_hz[inside]) ** 2).sum() * frequencies_hz[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sensor", "gain"),
    [
        (FLAT, np.ones_like),
        (Sensor("acceleration", 1.02), lambda f: 1.02 * 2 * np.pi * f),
        (
            Sensor("velocity", 28.8, Geophone(4.5, 0.7)),
            lambda f: 28.8 * f**2 / np.hypot(4.5**2 - f**2, 2 * 0.7 * 4.5 * f),
        ),
    ],
)
def test_ambient_lies_at_the_threshold_through_each_sensor(sensor, gain):
    samples = record(campus(trains=False, nuisances=(), sensor=sensor), 0, 1800 * S)
    for band_hz, level_vdb in SITE.building("wilcox").threshold_vdb.items():
        assert welch_vdb(samples, band_hz, gain) == pytest.approx(level_vdb, abs=0.6)


@pytest.mark.slow
def test_passages_average_to_the_prediction_and_alternate_in_direction():
    passages = campus().passages("wilcox", 0, 9000 * S)
    assert [each.direction for each in passages] == ["northbound", "southbound"] * 30
    for band_hz, level_vdb in SITE.predicted_vdb("wilcox").items():
        mean_vdb = to_vdb(to_energy([each.level_vdb[band_hz] for each in passages]).mean())
        assert mean_vdb == pytest.approx(level_vdb, abs=0.8 if band_hz < 20 else 0.3)


def test_the_truth_is_what_the_samples_hold_and_a_train_rises_and_falls():
    busy, quiet = campus(sensor=FLAT), campus(sensor=FLAT, trains=False)
    (passage,) = busy.passages("wilcox", 0, 150 * S)
    span = passage.centre_ns - 30 * S, passage.centre_ns + 30 * S
    train = record(busy, *span) - record(quiet, *span)
    band = signal.sosfiltfilt(signal.butter(12, edges_hz(80), "band", fs=1000, output="sos"), train)
    assert to_vdb(np.mean(band[25500:34500] ** 2)) == pytest.approx(passage.level_vdb[80], abs=0.4)
    for tail in (band[:9000], band[-9000:]):
        assert to_vdb(np.mean(tail**2)) < passage.level_vdb[80] - 15


def test_a_train_reaches_buildings_in_the_order_of_its_direction():
    simulated = campus("wilcox", "chemistry")
    here, there = (simulated.passages(name, 0, 300 * S) for name in ("wilcox", "chemistry"))
    delays_s = [(far.centre_ns - near.centre_ns) / S for near, far in zip(here, there, strict=True)]
    assert delays_s == pytest.approx([870 / 44, -870 / 44], abs=0.01)


@pytest.mark.parametrize("rate_hz", [100, 1000, 2048])
def test_samples_depend_on_seed_and_time_and_not_on_how_they_are_asked_for(rate_hz):
    whole = record(campus(sample_rate_hz=rate_hz), NOW_NS, NOW_NS + 200 * S)
    other, cut_ns = campus("chemistry", "wilcox", sample_rate_hz=rate_hz), NOW_NS + 77_123_456_789
    late, early = record(other, cut_ns, NOW_NS + 200 * S), record(other, NOW_NS, cut_ns)
    assert len(whole) == 200 * rate_hz
    assert np.array_equal(whole, np.concatenate([early, late]))
    assert not np.array_equal(whole, record(campus(seed=2, sample_rate_hz=rate_hz), NOW_NS, NOW_NS + 200 * S))


@pytest.mark.parametrize(
    ("name", "low_hz", "high_hz"),
    [("doors", 14, 36), ("footsteps", 10, 19), ("fan", 29, 30), ("truck", 7, 15)],
)
def test_each_nuisance_stands_out_of_the_ambient_at_its_own_frequency(name, low_hz, high_hz):
    quiet = record(campus(trains=False, nuisances=(), sensor=FLAT), 0, 900 * S)
    added = record(campus(trains=False, nuisances=[name], sensor=FLAT), 0, 900 * S) - quiet
    frequencies_hz, density = signal.welch(added, 1000, nperseg=4000)
    assert low_hz <= frequencies_hz[density.argmax()] <= high_hz
    assert np.abs(added).max() > quiet.std() / 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"nuisances": ["cat"]}, "cat"), ({"sample_rate_hz": 10}, "100 Hz")],
)
def test_a_bad_setting_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        campus(**options)


@pytest.mark.parametrize(("start_s", "waited_s"), [(-60, 4), (1000, 10)])
async def test_the_source_sends_the_past_at_once_and_paces_the_rest(start_s, waited_s):
    now_ns = NOW_NS

    async def sleep(seconds):
        nonlocal now_ns
        now_ns += round(seconds * S)

    start_ns = end_ns = NOW_NS + start_s * S
    async for block in CampusSource(campus(), start_ns, 10, clock_ns=lambda: now_ns, sleep=sleep).blocks():
        assert block.start_ns == end_ns
        end_ns = block.end_ns
        if end_ns >= start_ns + 100 * S:
            break
    assert (now_ns - NOW_NS) / S == pytest.approx(waited_s, abs=0.3)
