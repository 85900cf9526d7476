"""One known signal, written in randomly chosen ways, gives one level and one start, or a refusal."""

import math
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import obspy
import pytest
import soundfile
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.core.errors import InputError
from groundwatch.inputs.recordings import RecordingOptions, open_calibrated
from groundwatch.offline.channel import ChannelJob, analyze_channel
from tests.acquisition.files.test_formats import seg2, uff

TONE_HZ, PEAK_M_S, LENGTH_S = 20, 1e-4, 14
LEVEL_VDB = 20 * math.log10(PEAK_M_S / math.sqrt(2) / 2.54e-8)
ANGULAR = 2 * math.pi * TONE_HZ
PEAKS = {
    "m/s": 1,
    "mm/s": 1e3,
    "um/s": 1e6,
    "nm/s": 1e9,
    "in/s": 1 / 0.0254,
    "1e-6 m/s": 1e6,
    "m/s^2": ANGULAR,
    "mm/s2": 1e3 * ANGULAR,
    "gal": 100 * ANGULAR,
    "g": ANGULAR / 9.80665,
}
"""The tone's peak in each unit, for 1 m/s."""
UNCLEAR_UNITS = ("mm/s x 1000", "mV/g", "counts")
ZONES = {"UTC": 0, "UTC+8": 8, "GMT-07:00": -7, "CET": 1, "UTC+05:30": 5.5, "Asia/Tokyo": 9}
DATES = ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y/%m/%d")


@dataclass
class Take:
    choose: random.Random
    unit: str
    rate_hz: int
    zone: str
    start: datetime

    @property
    def times_s(self):
        return np.arange(LENGTH_S * self.rate_hz) / self.rate_hz

    @property
    def samples(self):
        return PEAK_M_S * PEAKS.get(self.unit, 1e6) * np.sin(ANGULAR * self.times_s)

    @property
    def local(self):
        return self.start.astimezone(timezone(timedelta(hours=ZONES[self.zone])))

    def written_start(self):
        return f"{self.local:{self.choose.choice(DATES)} {self.choose.choice(('%H:%M:%S', '%I:%M:%S %p'))}}"


def text(take, path):
    pick = take.choose.choice
    delimiter, decimal = pick(((",", "."), (";", ","), ("\t", "."), ("\t", ",")))
    above, columns = [], {}

    def numbers(values, spelling):
        return [format(each, spelling).replace(".", decimal) for each in values]

    layout, zone_place = pick(("clock", "elapsed", "counter", "none", "two times")), pick(("line", "own"))
    if zone_place == "line":
        above.append(f"Time zone: {take.zone}")
    if layout == "clock":
        pattern = f"{pick(DATES)} %H:%M:%S.%f"
        heading = "Time" if zone_place == "line" else f"Time ({take.zone})"
        columns[heading, ""] = [f"{take.local + timedelta(seconds=each):{pattern}}" for each in take.times_s]
    else:
        above.append(f"Start time: {take.written_start()}" + f" {take.zone}" * (zone_place == "own"))
    if layout in ("counter", "none"):
        above.append(pick((f"Sample rate: {take.rate_hz} Hz", f"dt = {1000 / take.rate_hz} ms")))
    if layout == "counter":
        columns[pick(("Scan", "Sample", "Tick")), ""] = numbers(range(1, len(take.times_s) + 1), "d")
    if layout == "two times":
        columns["Time 1", "s"] = numbers(take.times_s / 2, ".9f")
        columns["x", take.unit] = numbers(take.samples, ".5e")
    if layout in ("elapsed", "two times"):
        unit, per_s = pick((("s", 1), ("ms", 1000)))
        columns["Time 2", unit] = numbers(take.times_s * per_s, ".9f")
    columns["z", take.unit] = numbers(take.samples, ".5e")
    take.choose.shuffle(above)
    match pick(("heading", "row", "line")):
        case "heading":
            header = [[f"{name} ({unit})" if unit else name for name, unit in columns]]
        case "row":
            header = list(zip(*columns, strict=True))
        case _:
            above.append(f"Units: {take.unit}")
            header = [[f"{name} ({unit})" if unit in ("s", "ms") else name for name, unit in columns]]
    lines = [pick(("", "# ")) + line for line in above]
    lines += map(delimiter.join, [*header, *zip(*columns.values(), strict=True)])
    path.write_bytes((pick(("\n", "\r\n")).join([*lines, ""])).encode(pick(("utf-8", "utf-8-sig", "utf-16"))))


def matlab(take, path):
    timing = take.choose.choice(({"fs": take.rate_hz}, {"dt": 1 / take.rate_hz}, {"t": take.times_s}))
    run = {"z": take.samples, "units": take.unit, "start": take.written_start(), "tz": take.zone, **timing}
    savemat(path, take.choose.choice((run, {"run": run})), appendmat=False)


def tdms(take, path):
    with TdmsWriter(str(path)) as writer:
        for times_s, samples in zip(
            *(np.split(each, 2) for each in (take.times_s, take.samples)), strict=True
        ):
            start = np.datetime64(take.start.replace(tzinfo=None) + timedelta(seconds=times_s[0]))
            properties = {"wf_increment": 1 / take.rate_hz, "wf_start_time": start, "unit_string": take.unit}
            writer.write_segment([ChannelObject("Run", "z", samples, properties)])


def seg2_file(take, path):
    date = take.choose.choice(("%d/%b/%Y", "%d/%b/%y", "%Y-%m-%d"))
    header = [f"ACQUISITION_DATE {take.local:{date}}", f"ACQUISITION_TIME {take.local:%H:%M:%S}"]
    header += [f"TIME_ZONE {take.zone}", f"SCALE_UNIT {take.unit}"]
    peak = take.samples.max()
    seg2(path, header=header, samples=take.samples / peak, rate_hz=take.rate_hz, peak=peak)


def uff_file(take, path):
    uff(path, unit=take.unit, id3=f"{take.written_start()} {take.zone}", x=take.times_s, data=take.samples)


def slist(take, path):
    header = {"channel": "HHZ", "sampling_rate": take.rate_hz, "ascii": {"unit": take.unit}}
    obspy.Trace(take.samples, {**header, "starttime": obspy.UTCDateTime(take.start)}).write(
        str(path), "SLIST"
    )


def wav(take, path):
    path = path.with_name(f"rec {take.local:%Y-%m-%d %I.%M.%S %p%z}.wav")
    soundfile.write(path, 1000 * PEAK_M_S * np.sin(ANGULAR * take.times_s), take.rate_hz, "PCM_24")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(80))
def test_however_it_is_written_a_tone_has_its_level_and_start_or_the_cause_is_named(tmp_path, seed):
    choose = random.Random(seed)
    start = datetime(2025, choose.randint(1, 12), choose.randint(14, 27), tzinfo=UTC)
    take = Take(
        choose,
        unit=choose.choice([*PEAKS, *PEAKS, *UNCLEAR_UNITS]),
        rate_hz=choose.choice((100, 128, 200, 250)),
        zone=choose.choice(list(ZONES)),
        start=start + timedelta(seconds=choose.randrange(86_400)),
    )
    write = choose.choice((*[text] * 6, matlab, tdms, seg2_file, uff_file, slist, wav))
    path = write(take, tmp_path / "record") or tmp_path / "record"
    options = RecordingOptions("velocity", 1000) if write is wav else RecordingOptions()
    if take.unit in UNCLEAR_UNITS and write is not wav:
        with pytest.raises(InputError, match=r"the units are not known.*--sensitivity"):
            open_calibrated([path], options, lambda _: None)
        return
    recorded, sensor = open_calibrated([path], options, lambda _: None)[-1]
    result = analyze_channel(ChannelJob(recorded, ChannelSetup("z", sensor, range_hz=(16, 25))))
    assert result.level_vdb[result.bands_hz.index(TONE_HZ)] == pytest.approx(LEVEL_VDB, abs=0.1)
    assert recorded.start_ns == pytest.approx(take.start.timestamp() * 1e9, abs=1e6, rel=0)
    assert (recorded.sample_rate_hz, recorded.zone_is_assumed, recorded.vertical) == (
        take.rate_hz,
        False,
        True,
    )
