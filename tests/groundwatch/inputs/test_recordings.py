import json

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy import signal
from scipy.io import savemat

from groundwatch.analysis.bands import edges_hz
from groundwatch.core.errors import InputError
from groundwatch.inputs.recordings import RecordingOptions, open_calibrated

GEOPHONE_POLES = [-22.211059 + 22.211059j, -22.211059 - 22.211059j]
PHONE = "t (s),Acceleration x (g),Acceleration z (g),Temperature (°C)\n0,1,2,3\n0.01,2,1,3\n"


def levels(cli, *words):
    code, out, err = cli("analyze", *words, "--json")
    assert code == 0, err
    [channel] = json.loads(out)["channels"]
    return dict(zip(channel["bands_hz"], channel["level_vdb"], strict=True))


def calibrated(path, **options):
    told = []
    return open_calibrated([path], RecordingOptions(**options), told.append), "\n".join(told)


@pytest.fixture
def record(tmp_path):
    header = {"network": "XX", "station": "LAB", "channel": "GPZ", "sampling_rate": 1000}
    trace = obspy.Trace(
        np.arange(100, dtype=np.int32), {**header, "starttime": obspy.UTCDateTime(2025, 3, 1)}
    )
    trace.write(str(tmp_path / "record.mseed"), "MSEED")
    return tmp_path / "record.mseed"


def station_xml(folder, *epochs):
    channels = [Channel(code, "", 0, 0, 0, 0, response=response, **dates) for code, response, dates in epochs]
    inventory = Inventory([Network("XX", [Station("LAB", 0, 0, 0, channels=channels)])])
    inventory.write(str(folder / "station.xml"), "STATIONXML")
    return folder / "station.xml"


def response(zeros, poles, gain, unit="M/S", at_hz=100):
    s = 2j * np.pi * at_hz
    factor = abs(np.prod(s - np.array(poles)) / np.prod(s - np.array(zeros)))
    made = Response.from_paz(zeros, poles, gain, at_hz, "M/S", "COUNTS", at_hz, normalization_factor=factor)
    made.response_stages[0].input_units = made.instrument_sensitivity.input_units = unit
    return made


def test_a_shakes_miniseed_and_its_datagrams_give_the_same_levels(cli, recordings):
    flags = ("--channel", "EHZ", "--quantity", "velocity", "--sensitivity", 4e8)
    datagrams = levels(cli, recordings / "shake_earthquake.udp.txt", *flags)
    assert datagrams == pytest.approx(levels(cli, recordings / "shake_earthquake.mseed", *flags), abs=0.011)
    assert datagrams[10] > 20


def test_a_resp_file_gives_the_levels_of_obspys_response_removal(cli, recordings):
    sac, resp = recordings / "earthquake.sac", recordings / "earthquake.resp"
    found = levels(cli, sac, "--response", resp, "--window", 30, 300)
    [trace] = obspy.read(sac)
    trace.remove_response(
        obspy.read_inventory(resp), output="VEL", water_level=None, pre_filt=(0.2, 0.5, 44, 48)
    )
    expected = {}
    for band_hz in (band_hz for band_hz, level in found.items() if level is not None):
        sections = signal.butter(6, edges_hz(band_hz), "bandpass", fs=100, output="sos")
        lag = round(640 / band_hz)
        velocity = signal.sosfilt(sections, trace.data)[3000 + lag : 30000 + lag]
        expected[band_hz] = 10 * np.log10(np.mean(velocity**2) / 2.54e-8**2)
    assert len(expected) >= 13
    assert {band_hz: found[band_hz] for band_hz in expected} == pytest.approx(expected, abs=0.3)


def test_a_geophones_poles_are_known_and_the_rest_is_tabled(record, tmp_path):
    poles = [*GEOPHONE_POLES, -2 * np.pi * 200]
    xml = station_xml(tmp_path, ("GPZ", response([0j, 0j], poles, 2.5e8), {}))
    [(_, sensor)], told = calibrated(record, response=xml)
    assert (sensor.geophone.natural_hz, sensor.geophone.damping) == pytest.approx((5, 0.707), rel=1e-3)
    _, exact = signal.freqs_zpk([0, 0], poles, 1, 2 * np.pi * np.array([100, 1, 5, 160, 400]))
    assert [sensor.gain(hz) for hz in (100, 1, 5, 160, 400)] == pytest.approx(
        2.5e8 * abs(exact / exact[0]), rel=2e-3
    )
    assert "5 Hz geophone" in told


@pytest.mark.parametrize(
    ("unit", "quantity", "per_m_s"),
    [
        ("M/S**2", "acceleration", 4e5 * 20 * np.pi),
        ("NM/S", "velocity", 4e14),
        ("M", "velocity", 4e5 / (20 * np.pi)),
        ("m/s^2", "acceleration", 4e5 * 20 * np.pi),
        ("g", "acceleration", 4e5 * 20 * np.pi / 9.80665),
        ("NM/SEC**2", "acceleration", 4e14 * 20 * np.pi),
        ("um/s", "velocity", 4e11),
        ("um", "velocity", 4e11 / (20 * np.pi)),
    ],
)
def test_a_responses_own_unit_is_followed(record, tmp_path, unit, quantity, per_m_s):
    xml = station_xml(tmp_path, ("GPZ", response([], [-1e6], 4e5, unit), {}))
    [(_, sensor)], told = calibrated(record, response=xml)
    assert (sensor.quantity, sensor.gain(10)) == (quantity, pytest.approx(per_m_s, rel=1e-3))
    assert "times its stated sensitivity" not in told


def test_a_responses_rate_and_dip_are_held_against_the_records(record, tmp_path):
    xml = station_xml(tmp_path, ("GPZ", response([], [-1e6], 4e5), {"dip": 10, "sample_rate": 100}))
    _, told = calibrated(record, response=xml)
    assert "is for 100 Hz, and the record has 1000 Hz" in told
    assert "dip of 10°, but the channel is taken as vertical; --vertical" in told


def test_bands_far_down_a_roll_off_are_not_measured(record, tmp_path):
    xml = station_xml(tmp_path, ("GPZ", response([], [-2 * np.pi * 50] * 4, 1e6, "M/S**2", 1), {}))
    [(_, sensor)], _ = calibrated(record, response=xml)
    assert [sensor.covers(band_hz) for band_hz in (1, 50, 200)] == [True, True, False]


def test_the_response_of_the_records_channel_and_date_is_chosen(record, tmp_path):
    change = obspy.UTCDateTime(2024, 1, 1)
    old = ("GPZ", response([], [-1e6], 1e6), {"end_date": change})
    new = ("GPZ", response([], [-1e6], 2e6), {"start_date": change})
    north = ("GPN", response([], [-1e6], 3e6), {})
    [(_, sensor)], _ = calibrated(record, response=station_xml(tmp_path, north, old, new))
    assert sensor.sensitivity == pytest.approx(2e6, rel=1e-3)
    for epochs, message in (
        ([north, old], "no single period"),
        ([north, ("GPE", *north[1:])], "no response for XX.LAB..GPZ; it describes XX.LAB..GPN"),
        ([("GPZ", response([], [-1e6], 1, "PA"), {})], "not to ground motion"),
    ):
        with pytest.raises(InputError, match=message):
            calibrated(record, response=station_xml(tmp_path, *epochs))


def test_a_response_is_refused_beside_flags_or_if_it_is_none(record, tmp_path):
    (tmp_path / "notes").write_text("400 V/m/s")
    with pytest.raises(InputError, match="neither StationXML nor RESP"):
        calibrated(record, response=tmp_path / "notes")
    with pytest.raises(InputError, match="leave out --quantity"):
        calibrated(record, response=tmp_path / "notes", sensitivity=1)


def test_what_was_understood_is_told(record):
    _, told = calibrated(record, quantity="velocity", sensitivity=4e8)
    assert told == (
        "XX.LAB..GPZ: miniSEED, 100 samples at 1000 Hz, 0.1 s from 2025-03-01 00:00:00.000 UTC, "
        "no unit stated; velocity, 4e+08 file units per m/s"
    )


def test_a_channel_of_something_else_is_left_out_and_flags_that_contradict_the_file_are_told(tmp_path):
    (path := tmp_path / "phone.csv").write_text(PHONE, "utf-8")
    pairs, told = calibrated(path)
    assert (len(pairs), "left out: Temperature: the units are not known ('°C'" in told) == (2, True)
    [(recorded, sensor)], told = calibrated(path, channel="Z", sensitivity=1)
    assert (recorded.id, sensor.sensitivity) == ("Acceleration z", 1)
    assert "the file says g, but the flags say otherwise" in told


@pytest.mark.parametrize(
    ("name", "cause"), [("slow_1hz.mseed3", "too slow for any band"), ("short.uff", "too short")]
)
def test_a_readable_record_that_cannot_be_analysed_says_why(cli, recordings, name, cause):
    code, _, err = cli("analyze", recordings / name)
    assert (code, cause in err) == (2, True)


def test_the_flags_give_the_direction_the_start_and_the_layout(cli, tmp_path):
    rows = np.round(np.sin(np.arange(2400) / 4), 3).reshape(-1, 2)
    (path := tmp_path / "a.csv").write_text("x1 (mm/s),x2 (mm/s)\n" + "".join(f"{a},{b}\n" for a, b in rows))
    flags = ("--rate", 200, "--columns", "samples", "--file-start", "2025-03-13T14:30:00+01:00")
    code, _, err = cli("analyze", path, *flags, "--vertical", "all")
    assert code == 0
    assert "2400 samples at 200 Hz, 12 s from 2025-03-13 13:30:00.000 UTC, in mm/s" in err
    assert "not vertical" not in err


def test_a_run_too_short_to_settle_leaves_the_others_to_be_analysed(cli, tmp_path):
    tone = np.sin(np.arange(2000))
    savemat(
        path := tmp_path / "a.mat", {"a": tone, "b": tone[:500], "fs_a": 100, "fs_b": 200, "unit": "mm/s"}
    )
    code, out, err = cli("analyze", path, "--json")
    assert (code, len(json.loads(out)["channels"])) == (0, 1)
    assert "left out: b: the record is too short" in err
