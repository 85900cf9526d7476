"""`predict mobility` and `predict lsr`."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from groundwatch.analysis.bands import edges_hz
from groundwatch.analysis.sensor import Geophone, Sensor
from groundwatch.inputs.recordings import RecordingOptions
from groundwatch.inputs.site import load_site
from groundwatch.simulators.hammer import Ground, hammer_force, hammer_test, write_wav
from groundwatch.simulators.sensors import sensed
from groundwatch.site_tests.hammer_records import HitSettings, measure_hits
from groundwatch.site_tests.layout import Placement, open_takes

WAV = "--force 1 --force-sensitivity 1e-5 --quantity velocity --sensitivity 1e4"
QUIET = Ground(ambient_vdb=-40)


def record(offsets_ft, hits=3, seed=0, ground=QUIET, double=()):
    random = np.random.default_rng(seed)
    return hammer_test(ground, offsets_ft, hammer_force(hits, random, double=double), random)


def true_psr_db(offset_ft, band_hz=63):
    return 10 * np.log10(QUIET.band_energy(band_hz, np.array([offset_ft]))[0])


def at_63_hz(result, key, name):
    return [each[name][result["bands_hz"].index(63)] for each in result[key]]


def test_on_two_real_hits_h1_and_coherence_are_scipys(recordings, predict):
    path, options = recordings / "labview.lvm", RecordingOptions()
    hits, sums = measure_hits(
        open_takes([path], options),
        [Placement(1, None, options)] * 2,
        HitSettings(None, 1.0, 7.5, 0.15, None),
    )
    assert [(round(hit.time_s * 1024), hit.fault) for hit in hits] == [(85, None), (8276, None)]
    result = predict("mobility --force-sensitivity 1 --window 7.5 --offsets 1,2", path)

    rate_hz, length = 1024, 7680
    columns = np.loadtxt(path, skiprows=22, encoding="latin-1")
    force, *responses = np.concatenate([columns[peak - 51 :][:length] for peak in (85, 8276)]).T
    settings = {"fs": rate_hz, "window": "boxcar", "nperseg": length, "noverlap": 0, "detrend": False}
    frequencies_hz, force_power = signal.welch(force, **settings)
    for total, point, response in zip(sums, result["points"], responses, strict=True):
        h1 = signal.csd(force, response, **settings)[1] / force_power
        coherence = signal.coherence(force, response, **settings)[1]
        assert total.spectra.h1[1:] == pytest.approx(h1[1:], rel=1e-5)
        assert total.spectra.coherence[1:] == pytest.approx(coherence[1:], abs=1e-5)
        for band_hz, psr_db in zip(result["bands_hz"], point["psr_db"], strict=True):
            lines = slice(*np.searchsorted(frequencies_hz, edges_hz(band_hz)))
            mobility = np.abs(h1[lines]) / (2 * np.pi * frequencies_hz[lines]) * 4.44822 / 2.54e-8
            assert psr_db == pytest.approx(
                10 * np.log10(np.average(mobility**2, weights=coherence[lines])), abs=0.01
            )


@pytest.mark.parametrize(
    ("heading", "per_newton"), [("Hammer (lbf)", 0.224809), ("F [kN]", 1e-3), ("force_n", 1)]
)
def test_the_force_and_all_units_are_taken_from_a_files_headings(predict, heading, per_newton):
    force, velocity = record([50]).T
    columns = [np.arange(len(force)) / 1000, velocity / 10, force * 1e5 * per_newton]
    np.savetxt(
        "test.csv", np.transpose(columns), "%.7g", ",", header=f"time_s,z (mm/s),{heading}", comments=""
    )
    result = predict("mobility test.csv --offsets 50")
    assert at_63_hz(result, "points", "psr_db") == pytest.approx([true_psr_db(50)], abs=0.05)


def test_files_add_their_hits_and_a_clipped_sensor_loses_only_its_own(predict):
    first, second = record([25, 100], double=[1]), record([25, 100], seed=1)
    second[:, 1] = second[:, 1].clip(max=0.3 * second[:, 1].max())
    write_wav("first.wav", first)
    write_wav("second.wav", second)
    result = predict(f"mobility first.wav second.wav {WAV} --offsets 25,100")
    assert [hit["fault"] for hit in result["hits"]] == [None, "double", None, None, None, None]
    assert [point["hits"] for point in result["points"]] == [2, 5]
    assert "left out as clipped: 3" in result["warnings"][0]
    assert at_63_hz(result, "points", "psr_db") == pytest.approx(
        [true_psr_db(25), true_psr_db(100)], abs=0.05
    )


def test_channels_may_each_have_a_file(predict):
    for name, samples in zip(("f.wav", "v.wav"), record([50]).T, strict=True):
        write_wav(name, samples)
    result = predict(f"mobility f.wav v.wav {WAV} --offsets 50")
    assert at_63_hz(result, "points", "psr_db") == pytest.approx([true_psr_db(50)], abs=0.05)


def test_a_single_hit_has_no_coherence(predict, refusal):
    write_wav("test.wav", record([50, 100], hits=1))
    point = predict(f"mobility test.wav {WAV} --offsets 50,100 --csv psr.csv")["points"][0]
    assert (set(point["coherence"]), set(point["reliable"])) == ({None}, {False})
    assert "no band is reliable" in refusal("lsr psr.csv")


def test_a_basement_sensor_gives_the_buildings_response_and_the_monitors_lsr(predict):
    write_wav("test.wav", record([25, 60, 120, 240, 90]) * [1, 1, 1, 1, 1, 0.5 * 100])
    Path("layout.csv").write_text(
        "channel,offset_ft,building,sensitivity\n6,90,Lab,1e6\n2,25,,\n3,60,,\n4,120,,\n5,240,,\n"
    )
    Path("buildings.csv").write_text("building,offset_ft\nlab,90\nother,10\n")
    predict(f"mobility test.wav {WAV} --layout layout.csv --depth-ft 100 --csv psr.csv")
    result = predict("lsr psr.csv --buildings buildings.csv --basement --method physical --csv lsr.csv")
    assert result["building_response_db"]["lab"][result["bands_hz"].index(63)] == pytest.approx(-6, abs=0.5)
    for building in load_site(Path(), {}).buildings.values():
        surface_db = 10 * np.log10(QUIET.line_energy(63, building.offset_ft, np.zeros(1), 379.5)[0])
        assert building.lsr_db[63] == pytest.approx(surface_db - 6, abs=0.6)


def test_a_layout_mixes_geophones_and_accelerometers(predict):
    force, velocity = record([50]).T
    sensors = (Sensor("velocity", 2.0, Geophone(100, 0.7)), Sensor("acceleration", 1e-3))
    write_wav("test.wav", np.column_stack([force, *(sensed(each, velocity, 1000) for each in sensors)]))
    Path("layout.csv").write_text("channel,offset_ft,quantity,sensitivity\n2,50,,2e4\n3,50,acceleration,10\n")
    result = predict(
        "mobility test.wav --force 1 --force-sensitivity 1e-5 --geophone 100,0.7 --layout layout.csv"
    )
    assert at_63_hz(result, "points", "psr_db") == pytest.approx([true_psr_db(50)] * 2, abs=0.05)


def test_a_line_of_impacts_is_summed(predict):
    names = []
    for along_ft in (-60, -30, 0, 30, 60):
        write_wav("run.wav", record([np.hypot(40, along_ft)], hits=2))
        names.append(f"at{along_ft}.csv")
        predict(f"mobility run.wav {WAV} --offsets 40 --along-ft={along_ft} --csv {names[-1]}")
    result = predict("lsr --method sum --plot sum.svg", *names)
    true_db = 10 * np.log10(QUIET.line_energy(63, 40, np.zeros(1), 150)[0])
    assert at_63_hz(result, "receivers", "lsr_db") == pytest.approx([true_db], abs=0.1)
    assert result["train_length_ft"] == 150
    assert "cover 150 ft of the train's 379.5 ft" in result["warnings"][0]


def test_point_source_responses_may_come_as_a_column_for_each_band(predict):
    Path("psr.csv").write_text("offset_m,depth_m,63\n3.048,0,-20\n30.48,0,-40\n304.8,0,-60\n9,30,50\n")
    result = predict("lsr psr.csv --offsets 100 --train-length 200 --depths 0 10")
    assert result["receivers"][0]["lsr_db"] == pytest.approx([10 * np.log10(np.pi / 200)], abs=0.01)


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (lambda x: x, "--quantity velocity --sensitivity 1 --offsets 5,9", "no force channel"),
        (lambda x: x[:, 0], f"{WAV} --offsets 5", "needs a force channel"),
        (lambda x: x, "--force 1 --offsets 5,9", "--force-sensitivity"),
        (lambda x: x, f"{WAV} --force 9 --offsets 5,9", "no channel '9'"),
        (lambda x: x, f"{WAV} --offsets 5", "has 2 sensor channels"),
        (lambda x: x, WAV, "Give --offsets"),
        (lambda x: x, f"{WAV} --channel 1 --offsets 5", "is the force"),
        (lambda x: x[:1000], f"{WAV} --offsets 5,9", "no hits were found"),
        (lambda x: x, f"{WAV} --offsets 5,9 --window 4", "no hits can be used: 1 double, 1 incomplete"),
        (lambda x: x.clip(max=0.05), f"{WAV} --offsets 5,9", "no hits can be used: 3 clipped"),
        (lambda x: x * [1, 0, 0], f"{WAV} --offsets 5,9", "no sensor has a response"),
    ],
)
def test_an_unusable_recording_is_refused_with_its_cause(refusal, change, flags, cause):
    write_wav("test.wav", change(record([25, 50])))
    assert cause in refusal(f"mobility test.wav {flags}")


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        ("offset_ft,63\n50,3\n", "", "one offset only (50 ft)"),
        ("offset_ft,depth_ft,63\n50,100,3\n90,,0\n", "", "line 3: depth_ft has no value"),
        ("offset_ft,63\n50,3\n-9,3\n", "", "line 3: offset_ft can't be negative"),
        (
            "offset_ft,band_hz,psr_db\n50,63,3\n50,63,4\n",
            "",
            "line 3: this sensor's 63 Hz band is given twice",
        ),
        ("offset_ft,63\n50,3\n90,0\n", "--method sum", "one impact position only"),
        ("offset_ft,63\n50,3\n90,0\n", "--offsets 2000", "predict soil"),
        ("offset_ft,63\n50,3\n90,0\n", "--offsets 0 --method quadratic", "use the physical method"),
        ("offset_ft,63\n50,3\n90,0\n", "--basement", "needs a sensor with a building"),
    ],
)
def test_an_unusable_table_is_refused_with_its_cause(refusal, table, flags, cause):
    Path("psr.csv").write_text(table)
    assert cause in refusal(f"lsr psr.csv {flags}")
