"""Drift: how soon a rise of 3 dB above 30 Hz is reported, and that steady trains report none."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks.scorecard.line import S, monitored_campus, monitoring
from benchmarks.scorecard.scenes import TRAFFIC
from groundwatch.predict.site import uw_site
from groundwatch.simulators.campus import campus_of, channel_id
from groundwatch.storage.results.baselines import channel_drift, make_baseline

_NAMES = ("wilcox", "mechanical-engineering")
_RATE_HZ = 250
"""Weeks are long, and this holds the bands up to 100 Hz."""
_DAY_H, _BASELINE_H = 24, 72


def hourly_causes(seed, hours, drift_db=0.0, rough_share=0.0):
    """What the hub's hourly check says of each channel, after a baseline of three days."""
    site, channels = uw_site(), list(map(channel_id, _NAMES))
    traffic = replace(
        TRAFFIC, headway_s=216, rough_share=rough_share, drift_db=drift_db, drift_from_s=_BASELINE_H * 3600
    )
    campus = campus_of(_NAMES, site, seed=seed, traffic=traffic, sample_rate_hz=_RATE_HZ)
    monitored = monitored_campus(campus, site, _NAMES)
    with (
        monitoring(campus, monitored, (_BASELINE_H + hours) * 3600, 288) as record,
        record.database.reading() as connection,
    ):
        baseline = make_baseline(connection, channels, 0, _BASELINE_H * 3600 * S)
        return [
            [
                channel_drift(connection, baseline, each, (_BASELINE_H + hour) * 3600 * S).cause
                for each in channels
            ]
            for hour in range(1, hours + 1)
        ]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.drift")
    parser.add_argument("--seed", type=int, default=9200)
    parser.add_argument("--days", type=int, default=7, help="of steady trains")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        steady = pool.submit(hourly_causes, arguments.seed, arguments.days * _DAY_H)
        changes = [
            (name, cause, pool.submit(hourly_causes, arguments.seed, _DAY_H, **options))
            for name, cause, options in (
                ("3 dB in all trains", "all_trains", {"drift_db": 3.0}),
                ("one train in 20 rough", "some_vehicles", {"rough_share": 0.05}),
            )
        ]
    causes = [cause for hour in steady.result() for cause in hour]
    alarms = sum(cause in ("all_trains", "some_vehicles") for cause in causes)
    print(f"{arguments.days} steady days: {alarms} of {len(causes)} hourly checks report a change")
    for name, cause, changed in changes:
        hours = changed.result()
        first = [
            next((n for n, hour in enumerate(hours, 1) if hour[each] == cause), None)
            for each in range(len(_NAMES))
        ]
        print(
            f"{name}: reported as {cause} after {first} h; other reports: "
            f"{sum(c not in (cause, 'steady', 'unknown') for hour in hours for c in hour)}"
        )


if __name__ == "__main__":
    main()
