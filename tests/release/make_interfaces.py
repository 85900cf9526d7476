"""The release's commands, Python names, `--json` keys and feed, with small inputs for the commands."""

# isort: skip_file
import json
import time
from contextlib import closing
from dataclasses import fields, replace

import numpy as np
import soundfile

from analysis.setup import ChannelSetup
from api.times import to_iso
from groundwatch.cli import main
from predict.site import uw_site
from simulators.campus import campus_of
from simulators.hammer import Ground, hammer_force, hammer_test, write_wav
from storage.database import Database
from storage.runs import add_approach, approaches_after
from tests.release.files import pack, record, unpack
from tests.release.flags import DOCUMENTED_MODULES, commands, module_flags
from tests.release.json_output import keys_of, printed_json
from tests.release.make_hub import SECOND_NS, START_NS
from tests.release.promises import STEP
from tests.release.python_names import exported_names
from tests.release.served_hub import feed_message, served_hub, write_configuration
from tests.release.values import plain

_LINE = "line.wav --quantity acceleration --sensitivity 1.02"
_ANALYZE = (
    f"analyze {_LINE} --bands 4 80 --jobs 1"
    " --sentinel 1=116500 --building 2=wilcox --building 3=mechanical-engineering"
)
_MOBILITY = (
    "predict mobility hits.wav --force 1 --force-sensitivity 1e-5 --quantity velocity --sensitivity 1e4"
    " --depth-ft 100 --layout layout.csv"
)
_ALONE = (
    f"{_ANALYZE} --narrow-band --baseline baseline.json",
    f"analyze {_LINE} --bands 4 80 --channel 2 --building wilcox --passages 100 --speed 30 --narrow-band",
    "baseline hub.toml",
    "calibrate hub.toml --history",
    "calibrate tone-10.wav tone-40.wav --tone 1mm/s",
    "calibrate tone-40.wav --tone 100mV",
    "check served.toml --no-mail",
    "devices",
    "status hub.toml --history 36500",
    "predict campus --building wilcox",
    "predict campus --building wilcox --speed-range 30 55",
    "predict construction --distance 50 --mitigations cushion",
    "predict detailed --distance 60",
    "predict general --distance 60 --foundation wood-frame",
    "predict noise --timetable vta --distance 80 --existing 66",
    _MOBILITY,
    "predict lsr psr.csv --offsets 50,100",
    "predict lsr along.csv --method sum --train-length 40",
    "predict fdl --data-dir hub --building wilcox --speed 30",
    "predict soil profile.csv --depth-ft 100 --offset-ft 50 --measured lsr.csv",
)
_WITH_HUB = (
    "status served.toml",
    f"query --config served.toml --building wilcox --start {to_iso(START_NS)}"
    f" --end {to_iso(START_NS + 900 * SECOND_NS)} --criterion threshold",
    f"query --config served.toml --building chemistry --start {to_iso(START_NS)}"
    f" --end {to_iso(START_NS + 900 * SECOND_NS)}",
    "query --config served.toml --building wilcox --anomalies times.csv",
)


def _write_inputs(folder):
    folder.mkdir(parents=True)
    campus = campus_of(
        ["sentinel-south", "wilcox", "mechanical-engineering"], uw_site(), seed=1, sample_rate_hz=250
    )
    channels = {}
    for block in campus.blocks(START_NS, START_NS + 480 * SECOND_NS):
        channels.setdefault(block.channel, []).append(block.samples)
    samples = np.column_stack([np.concatenate(each) for each in channels.values()])
    samples -= samples.mean(axis=0)
    # Coarse steps compress well.
    step = 2 ** np.floor(np.log2(np.median(np.abs(samples), axis=0) / 4))
    samples = np.round(samples / step) * step
    samples[-1500:-1000] = np.nan
    soundfile.write(folder / "line.wav", samples, 250, "FLOAT")
    random = np.random.default_rng(1)
    for hz in (10, 40):
        tone = 0.2 * np.sin(2 * np.pi * hz * np.arange(4000) / 500) + random.normal(0, 1e-4, 4000)
        soundfile.write(folder / f"tone-{hz}.wav", tone, 500, "PCM_16")
    hits = hammer_test(Ground(ambient_vdb=0), (25, 50, 100, 200, 60), hammer_force(5, random), random)
    write_wav(folder / "hits.wav", hits)
    times = (to_iso(START_NS + second * SECOND_NS) for second in range(60, 1200, 20))
    for name, text in {
        "layout.csv": "channel,offset_ft,building\n2,25,\n3,50,\n4,100,\n5,200,\n6,60,optics\n",
        "along.csv": "depth_ft,offset_ft,along_ft,8,10\n0,50,-20,9,8\n0,50,0,10,9\n0,50,20,9,8\n",
        "profile.csv": "thickness_m,vs_m_s,vp_m_s,density_kg_m3,q\n,1500,3000,2300,10\n",
        "times.csv": "\n".join(["time", *times, ""]),
    }.items():
        (folder / name).write_text(text)
    printed_json(main, f"{_ANALYZE} --save-baseline baseline.json", folder)
    printed_json(main, f"{_MOBILITY} --csv psr.csv", folder)
    printed_json(main, "predict lsr psr.csv --offsets 50,100 --csv lsr.csv", folder)


def _announce(database):
    with database.transaction() as connection:
        _, approach = approaches_after(connection, 0)[0]
        arrivals = tuple(replace(each, time_ns=time.time_ns() + 60 * SECOND_NS) for each in approach.arrivals)
        add_approach(connection, replace(approach, arrivals=arrivals, roughness="It has flats."))


def write(scratch, out):
    flags = commands(main)
    record(out / "interfaces/commands.json", flags)
    record(out / "interfaces/modules.json", {each: module_flags(each) for each in DOCUMENTED_MODULES})
    names = exported_names()
    del names[f"channel_setup{STEP}**"]
    record(out / "interfaces/python.json", names)
    taken = ("channel", "sensor", "building", "criteria", "predicted_vdb")
    others = {each.name: plain(each.default) for each in fields(ChannelSetup) if each.name not in taken}
    record(out / "interfaces/channel_setup_fields.json", others)

    with_json = [" ".join(name.split(STEP)[1:-1]) for name in flags if name.endswith("--json")]
    assert all(any(line.startswith(each) for line in _ALONE + _WITH_HUB) for each in with_json)
    _write_inputs(scratch / "inputs")
    pack(scratch / "inputs", out / "inputs.tar.xz")
    folder = unpack("inputs", unpack("hub", scratch / "run", out), out)
    write_configuration(folder)
    record(out / "interfaces/json.json", {line: keys_of(printed_json(main, line, folder)) for line in _ALONE})
    with served_hub(folder, (out / "wire/report.bin").read_bytes()) as feed:
        printed = {line: keys_of(printed_json(main, line, folder)) for line in _WITH_HUB}
        with closing(Database(folder / "hub/groundwatch.sqlite")) as database:
            topic, message = feed_message(feed, lambda: _announce(database))
    record(out / "interfaces/json_with_hub.json", printed)
    record(out / "interfaces/feed.json", {"topic": topic.decode(), "keys": keys_of(json.loads(message))})
