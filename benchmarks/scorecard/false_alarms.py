"""Hours with no train at all: what is invented, and whether the stated false-alarm rate is the true one."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks.scorecard.line import S, monitoring
from benchmarks.scorecard.scenes import BUILDINGS, Scene
from groundwatch.monitor.tracking.places import ChannelPlaces
from groundwatch.monitor.tracking.search import TrainSearch

_KINDS = (
    ("steady", 1, {}),
    ("geophone", 3, {}),
    ("urban", 2, {}),
    ("road", 2, {}),
    ("geophone", 1, {"names": BUILDINGS}),
    ("urban", 1, {"names": BUILDINGS}),
)
"""The ambient, the hours for each seed, and what else differs."""
_RATES_PER_DAY = (1, 3, 10, 30)
_STEP_S = 1200


def _stated_rates(monitored, record, duration_s):
    """Of every run that the search would give if any rate counted as a train."""
    lenient = replace(monitored, line=replace(monitored.line, false_alarms_per_day=1e9))
    search, rates = TrainSearch(ChannelPlaces(lenient)), []
    with record.database.reading() as connection:
        for start_ns in range(0, duration_s * S, _STEP_S * S):
            end_ns = start_ns + _STEP_S * S
            for train in search.trains(connection, start_ns, end_ns + 600 * S, lambda *_: None):
                if start_ns <= train.run.start_ns < end_ns and train.run.false_alarms_per_day:
                    rates.append(train.run.false_alarms_per_day)
    return rates


def score(scene):
    """The false runs, the exceedances that were confirmed, and the stated rates of all chance journeys."""
    campus = scene.campus()
    monitored = scene.monitored(campus)
    with monitoring(campus, monitored, scene.duration_s + 600, 120) as record:
        runs = [each for each in record.runs().values() if each.start_ns < scene.duration_s * S]
        return len(runs), len(record.mailed), _stated_rates(monitored, record, scene.duration_s)


def report(seeds, recordings):
    with ProcessPoolExecutor() as pool:
        for ambient, hours, options in _KINDS[: None if recordings else 1]:
            scenes = [
                Scene(seed, hours * 3600, ambient, recordings, trains=False, **options) for seed in seeds
            ]
            runs, confirmed, rates = zip(*pool.map(score, scenes), strict=True)
            days = hours * len(seeds) / 24
            counted = (
                f"{sum(each <= most for own in rates for each in own)} where {most * days:.1f} are stated"
                for most in _RATES_PER_DAY
            )
            print(
                f"  {ambient} ambient{', no sentinels' * bool(options)}, {hours * len(seeds)} h: "
                f"{sum(runs)} runs (worst seed {max(runs)}), {sum(confirmed)} confirmed exceedances\n"
                f"    chance journeys up to {_RATES_PER_DAY} a day: {'; '.join(counted)}",
                flush=True,
            )
