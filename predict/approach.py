"""When an approaching train will reach each building, and how strongly."""

from collections.abc import Callable, Mapping

from groundwatch.analysis.bands import ROUGHNESS_FROM_HZ
from groundwatch.analysis.levels import Spectrum
from groundwatch.analysis.runs import Approach, Arrival, Run
from groundwatch.predict.site import Building, Site


def _predicted_vdb(site: Site, building: Building, speed_mph: float) -> Spectrum:
    allowed_mph = min(
        speed_mph, building.max_speed_mph or speed_mph, site.nearest_speed_mph(building.track, speed_mph)
    )
    return site.passage_vdb(building.id, allowed_mph)[0]


def excesses_at(
    site: Site, expected_vdb: Mapping[str, Spectrum], speed_mph: float, other_mph: float
) -> dict[str, float]:
    """By building, the most that a train would be over the threshold at another speed.

    `expected_vdb` is its level at `speed_mph`, which changes as the prediction does. A building with no
    prediction or no threshold has no entry.
    """
    excesses_db = {}
    for building_id, level_vdb in expected_vdb.items():
        building = site.building(building_id)
        now_vdb, then_vdb = (_predicted_vdb(site, building, each) for each in (speed_mph, other_mph))
        if bands_hz := level_vdb.keys() & now_vdb.keys() & then_vdb.keys() & building.threshold_vdb.keys():
            excesses_db[building_id] = max(
                level_vdb[band] + then_vdb[band] - now_vdb[band] - building.threshold_vdb[band]
                for band in bands_hz
            )
    return excesses_db


def announce(
    run: Run,
    site: Site,
    ahead_s: Callable[[float], tuple[float, float]],
    speed_mph: float,
    learned_vdb: Mapping[str, Spectrum],
    rough_db: float,
) -> Approach | None:
    """A train's expected arrival and level at each building ahead of it.

    None where the direction is unknown or no building lies ahead. `ahead_s` gives, for a chainage, the time
    from the run's last timing and its standard deviation. `learned_vdb` replaces the prediction by building,
    and `rough_db` is added above 30 Hz.
    """
    if run.direction is None:
        return None
    last, arrivals = run.passes[-1], []
    for building in site.buildings.values():
        if building.chainage_ft is None:
            continue
        ahead_ft = (building.chainage_ft - last.chainage_ft) * (1 if run.direction == "northbound" else -1)
        if ahead_ft <= 0:
            continue
        travel_s, sigma_s = ahead_s(building.chainage_ft)
        time_ns = last.time_ns + round(travel_s * 1e9)
        predicted_vdb = _predicted_vdb(site, building, speed_mph)
        level_vdb = {
            band: round(level + (rough_db if band > ROUGHNESS_FROM_HZ else 0.0), 1)
            for band, level in sorted({**predicted_vdb, **learned_vdb.get(building.id, {})}.items())
        }
        excesses_db = [
            level_vdb[band] - limit for band, limit in building.threshold_vdb.items() if band in level_vdb
        ]
        excess_db = round(max(excesses_db), 1) if excesses_db else None
        arrivals.append(Arrival(building.id, time_ns, round(sigma_s, 1), level_vdb, excess_db))
    if not arrivals:
        return None
    arrivals.sort(key=lambda each: each.time_ns)
    measured = run.speed_mph is not None
    return Approach(
        run.id, last.time_ns, run.direction, round(speed_mph, 1), measured, run.roughness, tuple(arrivals)
    )
