"""A far building's trains, 6 to 9 dB below its ambient, from the windows that two near stations give."""

from dataclasses import replace

import numpy as np

from benchmarks.scorecard.line import RATE_HZ, S, monitored_campus, monitoring
from groundwatch.analysis.levels import to_energy, to_vdb
from groundwatch.analysis.measurement.stacking import is_clean_passage, stack
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of
from groundwatch.simulators.traffic import Traffic

_NAMES = ("wilcox", "mechanical-engineering", "chemistry")


def score_stack(seed, passages=200, below_db=(6, 9)):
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
    traffic = Traffic(headway_s=216, most_lateness_s=60, train_sigma_db=1)
    campus = campus_of(_NAMES, ground, seed=seed, traffic=traffic, sample_rate_hz=RATE_HZ)
    duration_s = round(1.7 * passages * traffic.headway_s)
    with monitoring(campus, monitored_campus(campus, site, _NAMES), duration_s, 64) as record:
        events = list(filter(is_clean_passage, record.events(far.id)))[:passages]
    stacked = stack(events, events[0].bands_hz)
    truths = [
        campus.passages(far.id, each.centre_ns - 20 * S, each.centre_ns + 20 * S)[0].window_vdb(
            (each.window_end_ns - each.window_start_ns) / 1e9
        )
        for each in events
    ]
    results = {}
    for band, level, low, high in zip(
        stacked.bands_hz, stacked.train_vdb, stacked.lower_vdb, stacked.upper_vdb, strict=True
    ):
        if band >= 8 and band in lsr_db:
            true_vdb = float(to_vdb(to_energy([each[band] for each in truths]).mean()))
            results[band] = (None if level is None else level - true_vdb, (low or -99) <= true_vdb <= high)
    return len(events), results


def report(seed):
    passages, results = score_stack(seed)
    errors = ", ".join(
        f"{band:g} Hz {'unresolved' if error is None else f'{error:+.1f}'}"
        for band, (error, _) in results.items()
    )
    held = sum(holds for _, holds in results.values())
    print(f"  {passages} passages: {errors}; the interval holds the truth in {held} of {len(results)} bands")
