"""Tries a hub's channels, its folder and ports, and the servers that it uses."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator

from groundwatch.alerts.trial import send_test_mail
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.checks.agency import try_feed, try_webhook
from groundwatch.checks.folders import try_folder
from groundwatch.checks.oversights import lone_channels, public_address, unlimited_buildings
from groundwatch.checks.record import check_record
from groundwatch.checks.result import CheckResult
from groundwatch.checks.units import unit_may_write
from groundwatch.client import Client
from groundwatch.config.root import Config
from groundwatch.config.sources import SoundCardConfig
from groundwatch.core.errors import InputError
from groundwatch.hub.http_server import take_port
from groundwatch.station.listening import is_locked
from groundwatch.storage.data_folder import require_local_disk
from groundwatch.storage.influx.server import probe_influx
from groundwatch.storage.migrations import require_sqlite

_BYTES_PER_CHANNEL_DAY = 530e6
"""A sound card's channel at 1000 Hz, which takes the most (docs/speed.md)."""


async def check_hub(config: Config, patience_s: float, *, send_mail: bool) -> AsyncIterator[CheckResult]:
    for finding in _channels(config):
        yield finding
    retention = config.retention
    needed_bytes = (
        len(config.channels) * retention.waveform_days * _BYTES_PER_CHANNEL_DAY + retention.min_free_gb * 1e9
    )
    yield try_folder(
        "data", config.hub.data_dir, needed_bytes, "Old waveforms will go early: lower waveform_days"
    )
    for finding in (*_can_hold_a_record(config), *public_address(config)):
        yield finding
    if record := await asyncio.to_thread(check_record, config.hub.data_dir):
        yield record
    for finding in _running_hub(config) if is_locked(config.hub.data_dir / "hub.lock") else _ports(config):
        yield finding
    if config.influxdb:
        settings = config.influxdb.settings()
        problem = await asyncio.to_thread(probe_influx, settings, patience_s)
        yield CheckResult(
            "fix" if problem else "ok", "InfluxDB", f"{settings.url}: {problem or 'can write and read'}"
        )
    if config.vehicles:
        yield await try_feed(config.vehicles.settings(), patience_s)
    if config.webhook and send_mail:
        yield await try_webhook(config.webhook.settings(), patience_s)
    if not config.mail:
        yield CheckResult(
            "note", "mail", "there is no [mail] section, so nobody is told of exceedances or faults"
        )
    elif send_mail:
        mail = config.mail.settings(config.http.access().public_url)
        for address, problem in (await send_test_mail(mail, time.time_ns())).items():
            taken = "the server took a test mail; see that it arrives"
            yield CheckResult("fix" if problem else "ok", "mail", f"{address}: {problem or taken}")


def _channels(config: Config) -> Iterator[CheckResult]:
    try:
        monitored = config.monitored()
    except InputError as error:
        yield CheckResult("fix", "channels", str(error))
        return
    yield from (CheckResult("note", "site", caution) for caution in monitored.site.cautions)
    yield from unlimited_buildings(monitored.setups)
    sent = config.station.channels if config.station else []
    sources = config.station.sources if config.station else ()
    rates_hz = {each: getattr(source, "rate_hz", None) for source in sources for each in source.channel_ids}
    yield from lone_channels(monitored, {channel: rate for channel, rate in rates_hz.items() if rate})
    on_cards = {
        each for source in sources if isinstance(source, SoundCardConfig) for each in source.channel_ids
    }
    for setup in monitored.setups:
        yield _judged_by(setup)
        if setup.channel in on_cards and not setup.sensor.response_db:
            yield CheckResult(
                "note",
                setup.channel,
                "has no response table. Most sound cards roll off below 10-20 Hz, so low bands would read "
                "too low",
            )
        if setup.channel in on_cards and setup.sensor.clip_level is None:
            yield CheckResult("note", setup.channel, "clipping goes unnoticed: set clip_level = 0.98")
    for each in config.channels:
        if each.full_scale_v == 1:
            guess = (
                "full_scale_v is 1, as `init` guessed. Unless that is true, every level is wrong: calibrate "
                "it"
            )
            yield CheckResult("note", each.id, guess)
    configured = {setup.channel for setup in monitored.setups}
    for channel in sent:
        if channel not in configured:
            yield CheckResult("fix", channel, "the station sends it, but it has no [[channels]] table")
    if keys := config.hub.keys():
        for channel in sorted(configured):
            if not any(station.may_send(channel) for station in keys.stations):
                yield CheckResult(
                    "fix", channel, "no station may send it: add it to the channels of a [[hub.stations]]"
                )


def _judged_by(setup: ChannelSetup) -> CheckResult:
    if not setup.criteria:
        return CheckResult(
            "ok" if setup.sentinel else "note", setup.channel, "is recorded, and no criterion judges it"
        )
    names = ", ".join(criterion.name for criterion in setup.criteria)
    limited = {band for criterion in setup.criteria for band in criterion.limit_vdb}
    if beyond := sorted(band for band in limited if not setup.sensor.covers(band)):
        bands = ", ".join(f"{band:g}" for band in beyond)
        return CheckResult(
            "note",
            setup.channel,
            f"the sensor can't measure {bands} Hz, so no passage can comply with {names}",
        )
    return CheckResult("ok", setup.channel, f"is judged by {names}")


def _can_hold_a_record(config: Config) -> Iterator[CheckResult]:
    try:
        require_sqlite()
        require_local_disk(config.hub.data_dir.absolute())
    except InputError as error:
        yield CheckResult("fix", "data", str(error))
    yield from unit_may_write("data", config.hub.data_dir, "groundwatch-hub")


def _ports(config: Config) -> Iterator[CheckResult]:
    host, _, port = config.hub.listen.removeprefix("tcp://").rpartition(":")
    try:
        take_port(config.http.host, config.http.port, "serve HTTP").close()
        take_port(host.strip("[]").replace("*", "0.0.0.0"), int(port), "listen for stations").close()
    except InputError as error:
        yield CheckResult("fix", "hub", str(error))
    else:
        yield CheckResult("ok", "hub", "isn't running, and its ports are free")


def _running_hub(config: Config) -> Iterator[CheckResult]:
    access = config.http.access()
    token = next(iter(access.reader_tokens + access.operator_tokens), None)
    try:
        faults = Client(config.http.local_url, token).get("health")["faults"]
    except InputError as error:
        yield CheckResult("fix", "hub", f"is running, but {error}. If this file was changed, restart the hub")
        return
    yield CheckResult("ok", "hub", f"is running, with its dashboard at {access.public_url}/")
    for fault in faults:
        yield CheckResult(
            "note" if fault["clearing"] else "fix", fault["subject"], f"{fault['title']}. {fault['sentence']}"
        )
