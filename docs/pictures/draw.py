"""Draws method.png and search.png from a running `groundwatch demo`. It needs pandas.

Usage: python docs/pictures/draw.py [URL [EVENT]]. The default is a recent confirmed exceedance at Wilcox.
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from groundwatch import Client

BLUE, RED, GREY = "#1b4f8a", "#b3261e", "#d5d9de"
BAND_HZ = 80


def levels(hub, channel, centre, span_s):
    """The middle of each second, counted from `centre`, and a frame with a column for each band."""
    frame = hub.levels(*(centre + timedelta(seconds=each) for each in span_s), channel=channel)
    return (frame.index - centre).total_seconds() + 0.5, frame


def seconds(time, centre):
    return (datetime.fromisoformat(time) - centre).total_seconds()


def draw_method(hub, event):
    figure, (found, measured, judged) = plt.subplots(3, figsize=(9, 9.5), layout="constrained")
    centre, bands_hz = datetime.fromisoformat(event["centre"]), event["bands_hz"]
    time_s, frame = levels(hub, event["channel"], centre, (-50, 60))
    places, names = np.arange(len(bands_hz)), [f"{each:g}" for each in bands_hz]
    mesh = found.pcolormesh(time_s, places, (frame - frame.median()).T, vmin=0, vmax=18, cmap="Blues")
    figure.colorbar(mesh, ax=found, label="dB over the usual level", pad=0.01)
    found.set_yticks(places[1::3], names[1::3])
    found.set_ylabel("Band, Hz")
    found.set_title("1. Find: which disturbance is a train?", loc="left")
    period = {"start": frame.index[0], "end": frame.index[-1]}
    for each in hub.get("events", channel=event["channel"], **period)["events"]:
        span_s = np.clip([seconds(each[key], centre) for key in ("start", "end")], time_s[0], time_s[-1])
        colour = RED if each["kind"] == "train" else "0.35"
        found.plot(span_s, [len(places)] * 2, color=colour, lw=3, solid_capstyle="butt")
        found.text(span_s.mean(), len(places) + 0.5, each["kind"], color=colour, ha="center")
    found.set_ylim(-0.5, len(places) + 2.5)

    band = bands_hz.index(BAND_HZ)
    window_s = [seconds(event[key], centre) for key in ("window_start", "window_end")]
    measured.sharex(found)
    measured.plot(time_s, frame[BAND_HZ], color="0.45", lw=1, label="Each second")
    measured.axvspan(*window_s, color=BLUE, alpha=0.12, label="Window")
    measured.plot(window_s, [event["measured_vdb"][band]] * 2, color=BLUE, lw=3, label="Mean in the window")
    measured.axhline(event["ambient_vdb"][band], color="black", ls=":", label="Ambient")
    measured.set(xlabel="Seconds from closest approach", ylabel="VdB")
    measured.set_title(f"2. Measure: the {BAND_HZ} Hz band", loc="left")
    measured.legend(loc="upper left")

    judgement = event["judgements"][0]
    own, lower, upper = (np.array(event[f"{key}_vdb"], float) for key in ("train", "lower", "upper"))
    over = np.array(judgement["band_verdicts"]) == "exceeds"
    judged.fill_between(places, 0, event["ambient_vdb"], color=GREY, step="mid", label="Ambient")
    judged.step(places, np.array(judgement["limit_vdb"], float), color="black", where="mid", label="Limit")
    for chosen, colour, label in ((~over, BLUE, "Train, with bounds"), (over, RED, "Exceeds")):
        bounds = np.array([own - np.nan_to_num(lower), upper - own])[:, chosen].clip(0)
        judged.errorbar(places[chosen], own[chosen], bounds, fmt="o", color=colour, label=label)
    hidden = np.isnan(own)
    judged.plot(places[hidden], upper[hidden], "v", color=BLUE, mfc="white", label="Train, at most")
    judged.set_xticks(places, names)
    judged.set(xlabel="Band, Hz", ylabel="VdB", ylim=(12, np.nanmax(upper) + 9))
    judged.set_title("3. Judge: a band exceeds when its lower bound is over the limit", loc="left")
    judged.legend(loc="upper left", ncols=5)
    return figure


def draw_search(hub, event):
    centre, span_s = datetime.fromisoformat(event["centre"]), (-300, 300)
    timings = sorted(hub.get(f"runs/{event['run_id']}")["passes"], key=lambda each: each["chainage_ft"])
    channels = [each["channel"] for each in timings]
    figure, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
    for row, channel in enumerate(channels):
        time_s, frame = levels(hub, channel, centre, span_s)
        level_db = 10 * np.log10((10 ** (frame.loc[:, 50:100] / 10)).sum(axis=1))
        axes.fill_between(time_s, row, row + (level_db - level_db.median()).clip(0) / 30, color="0.55", lw=0)
    period = {"start": centre - timedelta(minutes=10), "end": frame.index[-1]}
    for run in hub.get("runs", **period)["runs"]:
        way = [(seconds(each["time"], centre), channels.index(each["channel"])) for each in run["passes"]]
        colour = RED if run["direction"] == "northbound" else BLUE
        axes.plot(*zip(*sorted(way), strict=True), "o-", color=colour)
    axes.set_yticks(range(len(channels)), [each.removesuffix(".z") for each in channels])
    axes.set(xlim=span_s, xlabel="Seconds")
    axes.set_title("Level at 50-100 Hz, with northbound (red) and southbound (blue) runs", loc="left")
    return figure


def main(url="http://127.0.0.1:8000", event_id=None):
    hub = Client(url)
    # The latest trains may not have reached the end of the line yet.
    recent = hub.get("events", building="wilcox", kind="train", confirmed=True)["events"][3]
    event = hub.get(f"events/{event_id or recent['id']}")
    for name, draw in (("method", draw_method), ("search", draw_search)):
        draw(hub, event).savefig(Path(__file__).with_name(f"{name}.png"), dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
