"""Hours of service on the real line: every train found once, timed, judged and announced."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle

import numpy as np

from benchmarks.scorecard.line import monitoring
from benchmarks.scorecard.scenes import BUILDINGS, Scene
from benchmarks.scorecard.tally import TAIL_S, Tally, tally_of
from groundwatch.alerts.settings import Pace

_AMBIENTS = (("steady",), ("geophone", "urban"), ("road",), ("distant road",))
"""The seeds take those of one group in turn."""
_SPARSE_S = 240
FIGURES = {
    "found": "trains missed",
    "found later": "trains missed after the first 20 minutes",
    "one run": "trains with two runs",
    "run": "runs of no train",
    "direction": "wrong directions",
    "speed": "speeds off by over 15 %",
    "cars": "wrong numbers of cars",
    "confirmed": "confirmed exceedances with no train",
    "bands": "confirmed exceedances that name a band which the train kept",
    "6 dB over": "trains 6 dB over the threshold at Wilcox, and not confirmed",
    "warned": "trains not announced 30 s before Wilcox",
    "warned alone": "the same, of those that entered with no other train at the sentinel",
    "announcement": "announcements of no train",
    "arrival": "arrivals beyond 2 σ",
    "rough": "rough trains not flagged on entry",
    "rough alone": "the same, of those that entered with no other train at the sentinel",
    "good": "good trains flagged",
}


def score(scene, step_s=10):
    campus = scene.campus()
    with monitoring(campus, scene.monitored(campus), scene.duration_s + TAIL_S, step_s, scene.late) as record:
        tally = tally_of(scene, campus, record)
    return Tally(tally.counts, tally.delays_s)


def _print(title, scenes, tallies):
    print(f"  {title}")
    total = Tally(sum((each.counts for each in tallies), Counter()))
    sparse = (each for scene, each in zip(scenes, tallies, strict=True) if scene.headway_s >= _SPARSE_S)
    apart = Tally(sum((each.counts for each in sparse), Counter()))
    for name, words in FIGURES.items():
        if total.counts[name]:
            scene, worst = max(zip(scenes, tallies, strict=True), key=lambda each: each[1].share_wrong(name))
            print(
                f"    {words}: {total.wrong(name)} of {total.counts[name]} ({total.share_wrong(name):.1%}); "
                f"worst seed {scene.seed}: {worst.wrong(name)} of {worst.counts[name]}; "
                f"at headways from {_SPARSE_S} s: {apart.wrong(name)} of {apart.counts[name]}"
            )
    if delays_s := [each for tally in tallies for each in tally.delays_s]:
        median_s, most_s = np.percentile(delays_s, [50, 90]) + Pace.gather_s
        first_s = max(tally.delays_s[0] for tally in tallies if tally.delays_s) + Pace.gather_s
        print(
            f"    from a passage's end to its mail: median {median_s:.0f} s, 90 % within {most_s:.0f} s; "
            f"a scene's first mail at worst {first_s:.0f} s",
            flush=True,
        )


def report(seeds, recordings, hours=1.0):
    with ProcessPoolExecutor() as pool:
        for ambients in _AMBIENTS[: None if recordings else 1]:
            scenes = [
                Scene(seed, round(hours * 3600), ambient, recordings)
                for seed, ambient in zip(seeds, cycle(ambients))
            ]
            _print(f"{' and '.join(ambients)} ambient", scenes, list(pool.map(score, scenes)))


def report_with_less(seeds, recordings, hours=1.0):
    """The same where the site lists no stops, and where it has no sentinels."""
    ambient = "geophone" if recordings else "steady"
    with ProcessPoolExecutor() as pool:
        for title, options in (
            ("no stops listed", {"stops_listed": False}),
            ("no sentinels", {"names": BUILDINGS}),
        ):
            scenes = [Scene(seed, round(hours * 3600), ambient, recordings, **options) for seed in seeds]
            _print(f"{title}, {ambient} ambient", scenes, list(pool.map(score, scenes, [30] * len(scenes))))
