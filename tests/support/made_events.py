"""A plausible event, for tests of what stores, mails and serves events. Its numbers are made up."""

from dataclasses import replace

from groundwatch.analysis.bands import bands_between
from groundwatch.analysis.criteria import standard_criterion
from groundwatch.analysis.events import Event, Judgement, derived_id
from groundwatch.analysis.runs import Approach, Arrival, Run, Timing
from groundwatch.analysis.watch.periods import anchored, blank_period, in_state, with_levels

SECOND_NS = 10**9
CENTRE_NS = 1_780_000_000 * SECOND_NS
"""2026-05-28 20:26:40 UTC."""

BANDS_HZ = bands_between(2, 160)
_LIMIT_VDB = (*[30.0] * 18, None, None)
_TRAIN_VDB = (*[None] * 12, 29.0, 31.0, 32.0, 41.0, 39.0, 31.0, 29.0, 28.0)


def made_event(**overrides):
    """A train at Wilcox Hall that exceeds at 63 Hz (by 11 dB) and 80 Hz.

    Any field can be overridden. The id and the other times follow `channel` and `centre_ns`, and the channel
    follows `building`. `verdict` relabels the judgement; None removes it.
    """
    building = overrides.get("building", "wilcox")
    channel = overrides.get("channel", f"{building or 'wilcox'}.z")
    centre_ns = overrides.get("centre_ns", CENTRE_NS)
    verdict = overrides.pop("verdict", "exceeds")
    ambient_vdb = (27.0,) * len(BANDS_HZ)
    measured_vdb = tuple(27.2 if level is None else max(level + 0.3, 31.0) for level in _TRAIN_VDB)
    over = {63.0, 80.0} if verdict == "exceeds" else set()
    judgement = Judgement(
        criterion="threshold",
        name="Wilcox Hall threshold",
        metric="passage_mean",
        verdict=verdict,
        limit_vdb=_LIMIT_VDB,
        band_verdicts=tuple(
            limit and ("exceeds" if band in over else "inconclusive" if level else "complies")
            for band, level, limit in zip(BANDS_HZ, _TRAIN_VDB, _LIMIT_VDB, strict=True)
        ),
        excess_db=tuple(
            limit and (level or 26.0) - limit for level, limit in zip(_TRAIN_VDB, _LIMIT_VDB, strict=True)
        ),
        worst_band_hz=63.0,
        worst_excess_db=11.0,
    )
    event = Event(
        id=derived_id(channel, centre_ns),
        channel=channel,
        building=building,
        kind="train",
        reason="Its duration and spectrum match a train's.",
        origin="detected",
        anchor_ns=centre_ns - 7 * SECOND_NS,
        start_ns=centre_ns - 7 * SECOND_NS,
        end_ns=centre_ns + 7 * SECOND_NS,
        centre_ns=centre_ns,
        window_start_ns=centre_ns - 9 * SECOND_NS // 2,
        window_end_ns=centre_ns + 9 * SECOND_NS // 2,
        bands_hz=BANDS_HZ,
        measured_vdb=measured_vdb,
        ambient_vdb=ambient_vdb,
        ambient_before_vdb=ambient_vdb,
        ambient_after_vdb=ambient_vdb,
        ambient_max_1s_vdb=tuple(level + 4.0 for level in ambient_vdb),
        train_vdb=_TRAIN_VDB,
        lower_vdb=tuple(level and level - 2.5 for level in _TRAIN_VDB),
        upper_vdb=tuple(level + 2.0 if level else 26.0 for level in _TRAIN_VDB),
        exposure_vdb=tuple(level + 10.0 for level in measured_vdb),
        max_1s_vdb=tuple(level + 3.0 for level in measured_vdb),
        predicted_vdb=tuple(level and level - 1.5 for level in _TRAIN_VDB),
        ppv_m_s=1.6e-5,
        calibration_id="0123456789",
        judgements=(judgement,) if verdict else (),
        confirmed=bool(over),
        confirmed_hz=tuple(sorted(over)),
    )
    return replace(event, **overrides)


def made_period(start_ns, end_ns, state="ended", *, excess_db=6.0, criterion="vc-d"):
    """Wilcox Hall over the levels of VC-D at 63 Hz. `criterion` relabels the limit."""
    period = replace(
        in_state(blank_period("wilcox.z", "wilcox", BANDS_HZ, "0123456789"), state),
        start_ns=start_ns,
        end_ns=end_ns,
        centre_ns=start_ns + 5 * SECOND_NS,
        window_start_ns=start_ns,
        window_end_ns=start_ns + 9 * SECOND_NS,
    )
    level_vdb = tuple(48 + excess_db if band == 63 else 27.0 for band in BANDS_HZ)
    limit = replace(standard_criterion("vc-d"), id=criterion)
    return with_levels(anchored(period, start_ns + 1), limit, level_vdb, level_vdb)


def made_run(centre_ns=CENTRE_NS, **overrides):
    """Four cars northbound at 30 mph, past Wilcox at `centre_ns` and Mechanical Engineering 20 s later."""
    passes = tuple(
        Timing(channel, chainage_ft, time_ns, 0.3, derived_id(channel, time_ns))
        for channel, chainage_ft, time_ns in (
            ("wilcox.z", 121_429.0, centre_ns),
            ("mechanical-engineering.z", 122_323.0, centre_ns + 20_318_000_000),
        )
    )
    run = Run(derived_id("run", centre_ns), passes, "northbound", 30.0, 0.6, 4, 0.5)
    return replace(run, **overrides)


def made_approach(time_ns=CENTRE_NS, **overrides):
    """A train that passed the southern sentinel at `time_ns`."""
    arrival = Arrival("wilcox", time_ns + 123 * SECOND_NS, 15.0, {63.0: 32.0, 80.0: 37.0}, 12.0)
    approach = Approach(derived_id("run", time_ns), time_ns, "northbound", 30.0, False, None, (arrival,))
    return replace(approach, **overrides)
