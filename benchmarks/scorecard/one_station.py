"""One station by itself, with the predicted trains."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from benchmarks.scorecard.line import S
from groundwatch.analysis.analyzer import Analyzer
from groundwatch.monitor.monitored import channel_setup
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import SimulatedCampus, channel_id

MATCH_NS = 4 * S


@dataclass
class Score:
    trains: int
    found: int
    false: int
    verdicts: Counter
    error_95_db: dict


def _events(campus, building, duration_s, passages_ns=None):
    channel = channel_id(building)
    setup = channel_setup(channel, campus.sensor(channel), building)
    analyzer = Analyzer(setup, campus.sample_rate_hz, passages_ns=passages_ns)
    for block in campus.blocks(0, duration_s * S):
        analyzer.feed(block.start_ns, block.samples)
    return [event for event in analyzer.finish().events if event.kind == "train"]


def _campus(building, **options):
    site = uw_site()
    return SimulatedCampus([site.building(building)], site, **options)


def detection_score(building, duration_s, **options):
    campus = _campus(building, **options)
    events = _events(campus, building, duration_s)
    truths = campus.passages(building, 0, duration_s * S)
    pairs = [
        (truth, event)
        for truth in truths
        for event in events
        if abs(event.centre_ns - truth.centre_ns) < MATCH_NS
    ]
    errors_db = {
        band: [abs((e.train_vdb[e.bands_hz.index(band)] or 0) - t.level_vdb[band]) for t, e in pairs]
        for band in (63, 80)
    }
    return Score(
        trains=len(truths),
        found=len({truth.centre_ns for truth, _ in pairs}),
        false=len(events) - len(pairs),
        verdicts=Counter(event.verdict for _, event in pairs),
        error_95_db={
            band: round(float(np.percentile(each, 95)), 2) for band, each in errors_db.items() if each
        },
    )


def verdicts_without_trains(building, windows, **options):
    """The verdicts of windows 30 s apart, on ground with no train."""
    times_ns = [(60 + 30 * window) * S for window in range(windows)]
    campus = _campus(building, trains=False, **options)
    return Counter(event.verdict for event in _events(campus, building, 90 + 30 * windows, times_ns))


def report():
    usual = ("doors", "fan")
    print("  wilcox, doors and fan:", detection_score("wilcox", 60_000, seed=11, nuisances=usual))
    print("  wilcox, no trains:", verdicts_without_trains("wilcox", 1000, seed=12, nuisances=usual))
    for building in ("wilcox", "mechanical-engineering", "more", "roberts", "chemistry"):
        print(f"  {building}, all nuisances:", detection_score(building, 15_000, seed=13))
