"""Configurations that between them use every key, and one that leaves out all that it can."""

# isort: skip_file
import os
import shutil
import tomllib
from pathlib import Path
from unittest.mock import patch

import trustme
from zmq.utils import z85

import predict
from acquisition.link.keys import public_key_of
from groundwatch.config.root import Config, load_config
from tests.release.files import pack, record
from tests.release.promises import STEP
from tests.release.schemas import configuration_keys
from tests.release.values import settings_of

_EVERY_KEY = """timezone = "Europe/Zurich"

[station]
name = "basement"
hub = "tcp://127.0.0.1:5600"
hub_key = 'HUB_KEY'
secret_key = { file = "station.key" }
spool_dir = "queue"
spool_limit_mb = 500
sources = [
  { type = "simulator", buildings = ["wilcox"], seed = 3, speed = 2.0, start = 2025-03-04T12:00:00Z },
  { type = "soundcard", device = "USB", rate_hz = 48000, channels = { "card.z" = 1 } },
  { type = "shake", sender = "127.0.0.1", port = 8889, rate_hz = 100, channels = { "shake.z" = "EHZ" } },
  { type = "seedlink", server = "127.0.0.1:18000", channels = { "link.z" = "AM.R1234.00.EHZ" } },
  { type = "replay", path = "a.wav", channel = "a.z", file_channel = 2, rate_hz = 500, speed = 4.0 },
  { type = "replay", path = "b.csv", channel = "b.z", file_channel = "z", start = 2025-03-04T12:00:00Z },
]

[hub]
data_dir = "record"
listen = "tcp://127.0.0.1:5600"
secret_key = { file = "hub.key" }
max_ahead_s = 30.0
stations = [{ name = "basement", key = 'STATION_KEY', channels = ["wilcox.z", "card.z"] }]

[http]
host = "localhost"
port = 8100
operator_tokens = [{ file = "operator.token" }]
reader_tokens = [{ env = "GROUNDWATCH_FIXTURE_READER" }]
open_reading = false
public_url = "https://vibration.example.edu"

[influxdb]
url = "https://127.0.0.1:8086"
database = "ground"
username = "hub"
password = { file = "password" }
ca_file = "authority.pem"

[mail]
host = "localhost"
port = 2465
tls = "tls"
ca_file = "authority.pem"
username = "hub"
password = { file = "password" }
sender = "hub@example.edu"
recipients = ["operator@example.edu"]
allowed_domains = ["example.edu", "example.org"]
gather_s = 10
digest_s = 3600
worse_db = 4

[reports]
daily = true
monthly = true
hour = 7
paper = "a4"

[retention]
waveform_days = 3
exceedance_days = 400
exceedance_margin_s = 20
second_level_days = 14
min_free_gb = 2

[health]
silent_s = 60
clear_s = 90
clock_s = 0.5
noise_floor_db = 8
ignore = ["silent:card.z"]

[site]
folder = "site"
buildings = "site/buildings.csv"
thresholds = "site/thresholds.csv"
lsr = "site/lsr.csv"
fdl = "site/fdl.csv"
adjustments = "site/adjustments.csv"

[line]
usual_speed_mph = 35
speed_range_mph = [10, 60]
confirm = [2, 4]
rough_db = 7
car_length_ft = 90
usual_cars = 3
wheel_diameter_in = 28
truck_spacing_ft = 30
axle_spacings_ft = [6.0, 6.5]
tie_spacing_in = 24
feed = "tcp://127.0.0.1:5601"

[[channels]]
id = "wilcox.z"
building = "wilcox"
criteria = ["threshold", "vc-d"]
quantity = "velocity"
sensitivity = 2.6e8
geophone = [4.5, 0.7]
valid_hz = [1, 200]
response = [[1, -3], [200, 0]]
clip_level = 8e6
floor_since = 2025-03-01
range_hz = [4, 100]
window_s = 12

[[channels]]
id = "card.z"
preset = "wilcoxon-731"
full_scale_v = 2.5
response = "response.csv"
vertical = false

[[channels]]
id = "shake.z"
quantity = "velocity"
sensitivity = 4e8
sentinel = true
chainage_ft = 116500
distance_ft = 45
"""
_OTHER_CHOICES = """[hub]
max_ahead_s = false

[influxdb]
url = "http://127.0.0.1:8086"
org = "campus"
token = { file = "password" }
"""
_DEFAULTS = """channels = [{ id = "wilcox.z", quantity = "velocity", sensitivity = 1 }]
influxdb = { url = "http://127.0.0.1:8086" }
mail = { sender = "hub@example.edu", recipients = ["operator@example.edu"] }
station = { sources = [{ type = "simulator", buildings = ["wilcox"] }] }
"""


def _used_keys(value, name):
    yield name
    if isinstance(value, list):
        for each in value:
            kind = [each["type"]] if isinstance(each, dict) and "type" in each else []
            yield from _used_keys(each, STEP.join([name, "[]", *kind]))
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from _used_keys(each, f"{name}{STEP}{key}")


def write(folder, out):
    shutil.copytree(Path(predict.__file__).parent / "uw", folder / "site")
    (folder / "site/room_adjustments.csv").unlink()
    hub_key, station_key = (z85.encode(bytes([each]) * 32).decode() for each in (1, 2))
    every_key = _EVERY_KEY.replace("HUB_KEY", public_key_of(hub_key))
    texts = {
        "every-key.toml": every_key.replace("STATION_KEY", public_key_of(station_key)),
        "other-choices.toml": _OTHER_CHOICES,
        "defaults.toml": _DEFAULTS,
    }
    beside = {
        "hub.key": hub_key,
        "station.key": station_key,
        "operator.token": "operator-token-of-the-fixture",
        "password": "password-of-the-fixture",
        "authority.pem": trustme.CA().cert_pem.bytes().decode(),
        "response.csv": "frequency_hz,gain_db\n2,-6\n200,0\n",
    }
    for name, text in (texts | beside).items():
        (folder / name).write_text(text)
    keys = configuration_keys(Config)
    used = {key for text in texts.values() for key in _used_keys(tomllib.loads(text), "configuration")}
    unused = [name for name, facts in keys.items() if "required" in facts and name not in used]
    assert not unused, unused
    with patch.dict(os.environ, GROUNDWATCH_FIXTURE_READER="reader-token-of-the-fixture"):
        loaded = {name: settings_of(load_config(folder / name), folder) for name in texts}
    pack(folder, out / "configuration.tar.xz")
    record(out / "configuration.json", loaded)
    record(out / "interfaces/configuration.json", keys)
