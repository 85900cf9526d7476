import math

import pytest

from groundwatch.config.root import load_config
from groundwatch.core.errors import InputError

CHANNEL = '[[channels]]\nid = "wilcox.z"\n'
PLAIN = CHANNEL + 'quantity = "acceleration"\nsensitivity = 1.0197\n'


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "site.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_a_windows_editor_is_read(load, tmp_path, encoding):
    (tmp_path / "token").write_bytes("sixteen-characters\r\n".encode(encoding))
    text = "# m/s²\n[http]\noperator_tokens = [{ file = 'token' }]\n" + PLAIN
    config = load(text.replace("\n", "\r\n"), encoding)
    assert (config.channels[0].id, config.secrets()) == ("wilcox.z", ["sixteen-characters"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "sensitivty = 1", "channels[1].sensitivty: unknown key; did you mean sensitivity?"),
        ("[retention]\nwaveforms_days = 1", "did you mean waveform_days?"),
        (PLAIN + PLAIN, "wilcox.z is given more than once"),
        (PLAIN.replace("[[channels]]", "[channels]"), "double brackets"),
        ("[http]\nport = 0", "http.port"),
        ("timezone = 'Seattle'", "timezone"),
        ("[health]\nignore = ['noise']", "noise_floor"),
        ('[mail]\npassword = "hunter2"', "mail.password: a secret stays out"),
        ("[http", "not TOML"),
        ('[hub]\ndata_dir = "C:\\Users\\data"', "single quotes"),
        (CHANNEL, "give quantity and sensitivity, or a preset"),
        (CHANNEL + "preset = 'wilcox'", "there are wilcoxon-731"),
        (CHANNEL + "preset = 'wilcoxon-731'", "gives volts"),
        (CHANNEL + "preset = 'shake'\nquantity = 'acceleration'", "measures velocity"),
        (CHANNEL + "preset = 'shake'\nfull_scale_v = 1", "analogue"),
        (PLAIN + "full_scale_v = 1", "leave full_scale_v out"),
        (PLAIN + "geophone = [4.5, 0.7]", "a geophone measures velocity"),
        (PLAIN + "valid_hz = [40, 1]", "lowest frequency"),
        (PLAIN + "response = [[10, 0], [5, -3]]", "rising order"),
        (PLAIN + "response = 'absent.csv'", "absent.csv"),
    ],
)
def test_a_bad_configuration_is_refused_by_its_key(load, text, cause):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert cause in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "gain_at_20_hz", "clip_level", "highest_hz"),
    [
        ("preset = 'wilcoxon-731'\nfull_scale_v = 2", 10 / 9.80665 / 2 * 2 * math.pi * 20, 0.98, 250),
        ("preset = 'wilcoxon-731'\nfull_scale_v = 10", 10 / 9.80665 / 10 * 2 * math.pi * 20, 0.5, 250),
        ("preset = 'seismometer-2hz'\nsensitivity = 88\nclip_level = 5", 88, 5, 40),
        ("preset = 'geophone-4.5hz'\nfull_scale_v = 0.1\nvalid_hz = [2, 160]", 288, 0.98, 160),
        ("preset = 'shake'", 3.9965e8, 0.98 * 2**23, 40),
    ],
)
def test_a_preset_gives_whatever_is_left_out(load, keys, gain_at_20_hz, clip_level, highest_hz):
    (setup,) = load(f"{CHANNEL}range_hz = [1, 400]\n{keys}").monitored().setups
    assert setup.sensor.gain(20) == pytest.approx(gain_at_20_hz, rel=1e-3)
    assert setup.sensor.clip_level == pytest.approx(clip_level)
    assert setup.bands_hz(1000)[-1] == highest_hz


@pytest.mark.parametrize(
    "table",
    [
        "frequency_hz,gain_db\n2,-14.5\n100,0\n",
        "Frequency (Hz);Gain [dB]\r\n100;0\r\n2;-14,5\r\n",
        "Hz\tdB\n2\t-14.5\n100\t0",
    ],
)
def test_a_response_table_is_read_from_a_file(load, tmp_path, table):
    (tmp_path / "card.csv").write_text(table)
    assert load(PLAIN + "response = 'card.csv'").channels[0].sensor().response_db == ((2, -14.5), (100, 0))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("frequency_hz,gain\n2,0.2\n100,1\n", "needs one column 'gain_db'"),
        ("frequency_hz,gain_db\n0,-40\n100,0\n", "line 2: the frequency must be above 0"),
        ("frequency_hz,gain_db\n2,-4\n2,-5\n", "line 3: 2 Hz is there twice"),
        ("frequency_hz,gain_db\n2,-4\n", "two or more"),
    ],
)
def test_a_bad_response_table_is_refused_by_its_line(load, tmp_path, table, cause):
    (tmp_path / "card.csv").write_text(table)
    with pytest.raises(InputError, match=cause):
        load(PLAIN + "response = 'card.csv'")


def test_metric_keys_stand_for_those_in_feet_and_mph(load):
    text = "[line]\nusual_speed_km_h = 80.4672\nspeed_range_km_h = [16.09344, 160.9344]\n"
    text += "wheel_diameter_mm = 762\n"
    config = load(
        f"{text}{PLAIN}chainage_m = 304.8\ndistance_m = 30.48\ncriteria = ['um/s:2.54', 'ppv:5mm/s']"
    )
    line, (setup,) = config.monitored().line, config.monitored().setups
    assert (line.usual_speed_mph, *line.speed_range_mph) == pytest.approx((50, 10, 100))
    assert line.vehicle.wheel_diameter_in == pytest.approx(30)
    assert (setup.place.chainage_ft, setup.place.distance_ft) == pytest.approx((1000, 100))
    own, peak = setup.criteria
    assert (own.name, own.limit_vdb[8], peak.limit_m_s) == ("Own 2.54 µm/s", pytest.approx(40), 0.005)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[line]\ncar_length_m = -3", "line.car_length_m: .*greater than 0"),
        ("[line]\ncar_length_m = '29 m'", "car_length_m takes a number"),
        ("[line]\ncar_length_m = 29\ncar_length_ft = 95", "either car_length_m or car_length_ft"),
        ("[line]\nusual_speed_kmh = 50", "did you mean usual_speed_km_h"),
        ("[line]\ndirections = ['in', 'In']", "two different names"),
    ],
)
def test_a_bad_metric_key_is_named_as_it_was_written(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
