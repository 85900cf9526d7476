"""A far building's trains, 6 to 9 dB below its ambient, from the windows that two near stations give."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.scorecard.line import monitored_campus, monitoring
from benchmarks.scorecard.scenes import RECORDINGS, recorded_ambient
from groundwatch.analysis.levels import to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import representative, stack
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.simulators.railway import UW_RAILWAY
from groundwatch.simulators.traffic import Traffic

_RATE_HZ = 250
_PASSAGES = 80
_NAMES = ("wilcox", "mechanical-engineering", "chemistry")


def score_stack(seed, passages=200, below_db=(6, 9), ambient=None):
    """By band from 8 Hz: the error (None where unresolved), and whether the interval holds the truth."""
    site, random = uw_site(), np.random.default_rng(seed)
    far, predicted_vdb = site.building("chemistry"), site.predicted_vdb("chemistry")
    # The monitor keeps the true prediction, so it isn't given the answer.
    lsr_db = {
        band: lsr + far.threshold_vdb[band] - random.uniform(*below_db) - predicted_vdb[band]
        for band, lsr in far.lsr_db.items()
        if band in far.threshold_vdb
    }
    ground = replace(site, buildings={**site.buildings, far.id: replace(far, lsr_db=lsr_db)})
    traffic = Traffic(headway_s=216, most_lateness_s=60, train_sigma_db=1, railway=UW_RAILWAY)
    campus = campus_of(_NAMES, ground, seed=seed, traffic=traffic, sample_rate_hz=_RATE_HZ, ambient=ambient)
    duration_s = round(1.15 * passages * traffic.headway_s)
    with monitoring(campus, monitored_campus(campus, site, _NAMES), duration_s, 288) as record:
        events = representative(record.events(far.id))[:passages]
    stacked = stack(events, events[0].bands_hz)
    truths = [campus.true_levels(far.id, each.window_start_ns, each.window_end_ns) for each in events]
    results = {}
    for band, level, low, high in zip(
        stacked.bands_hz, stacked.train_vdb, stacked.lower_vdb, stacked.upper_vdb, strict=True
    ):
        if band >= 8 and band in lsr_db:
            true_vdb = float(to_vdb(to_energy([each[band] for each in truths]).mean()))
            results[band] = (None if level is None else level - true_vdb, (low or -99) <= true_vdb <= high)
    return len(events), results


def _score(seed, recording):
    return score_stack(seed, _PASSAGES, ambient=recording and recorded_ambient(recording))[1]


def report(seeds, recordings):
    """The seeds take the ambients in turn."""
    paths = [None, *(recordings / each for each in RECORDINGS.values() if recordings)]
    chosen = [paths[number % len(paths)] for number in range(len(seeds))]
    with ProcessPoolExecutor() as pool:
        for seed, path, results in zip(seeds, chosen, pool.map(_score, seeds, chosen), strict=True):
            errors_db = [error for error, _ in results.values() if error is not None]
            held = sum(holds for _, holds in results.values())
            print(
                f"  seed {seed}, {path.stem if path else 'steady'}, {_PASSAGES} passages: "
                f"the interval holds the truth in {held} of {len(results)} bands; "
                f"{len(errors_db)} resolved, the worst {max(errors_db, key=abs, default=0):+.1f} dB off",
                flush=True,
            )
