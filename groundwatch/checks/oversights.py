"""Settings that are valid, but with which the hub quietly does less than its operator expects."""

import math
from collections.abc import Iterator, Mapping, Sequence
from urllib.parse import urlsplit

from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.detection.blind_spots import what_would_help
from groundwatch.checks.result import CheckResult
from groundwatch.config.root import Config
from groundwatch.core.hosts import is_local
from groundwatch.monitor.monitored import Monitored
from groundwatch.monitor.tracking.places import ChannelPlaces


def unlimited_buildings(setups: Sequence[ChannelSetup]) -> Iterator[CheckResult]:
    measured = {setup.building for setup in setups if setup.building and not setup.sentinel}
    for building in sorted(measured - {setup.building for setup in setups if _has_a_limit(setup)}):
        yield CheckResult(
            "note",
            building,
            "has no limit that its sensors are judged by, so nothing there can exceed or be mailed. Give it "
            "a row in the site's thresholds and a vertical channel, or set criteria in [[channels]]",
        )


def _has_a_limit(setup: ChannelSetup) -> bool:
    return any(
        criterion.limit_m_s is not None or any(map(setup.sensor.covers, criterion.limit_vdb))
        for criterion in setup.criteria
        if setup.vertical or not criterion.vertical_only
    )


def lone_channels(monitored: Monitored, rates_hz: Mapping[str, float]) -> Iterator[CheckResult]:
    """Advice for each vertical channel that must find trains by itself.

    `rates_hz` has the sample rates that are known.
    """
    tracked = ChannelPlaces(monitored).tracked
    for setup in (each for each in monitored.setups if each.vertical and each.channel not in tracked):
        bands_hz = setup.bands_hz(rates_hz.get(setup.channel, math.inf))
        if bands_hz and (advice := what_would_help(setup, bands_hz)):
            yield CheckResult("note", setup.channel, advice)


def public_address(config: Config) -> Iterator[CheckResult]:
    http, url = config.http, config.http.access().public_url
    if is_local(urlsplit(url).hostname or ""):
        if config.mail:
            yield CheckResult(
                "note",
                "public_url",
                f"links in mails lead to {url}, which opens only on this computer. For readers elsewhere, "
                "set public_url in [http] to the hub's address on the network",
            )
    elif url.lower().startswith("https:") and not is_local(http.host) and http.proxies is None:
        yield CheckResult(
            "note",
            "public_url",
            "is a proxy's. If that runs on another computer, list its address as proxies in [http], or all "
            "subscribers count as one client",
        )
