"""A channel's archived samples for one request: as they are, or as ground velocity."""

from dataclasses import replace

from fastapi import HTTPException

from groundwatch.acquisition.block import Block
from groundwatch.analysis.channel_setup import ChannelSetup
from groundwatch.analysis.filters.velocity import settling_s, velocity_m_s
from groundwatch.core.errors import InputError
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.block_cuts import between, stretches, usable_parts

MOST_SAMPLES = 4_000_000


def raw_blocks(archive: Archive, channel: str, start_ns: int, end_ns: int) -> list[Block]:
    """The archived blocks of a period, each with its own exact time. There is at least one."""
    blocks, count = [], 0
    for block in archive.read(channel, start_ns, end_ns):
        blocks.append(block)
        if (count := count + len(block.samples)) > MOST_SAMPLES:
            raise InputError(f"the period holds more than {MOST_SAMPLES:,} samples: ask for it in parts")
    if not blocks:
        raise HTTPException(
            404, f"the archive has no samples of {channel!r} then: none came, or they have expired"
        )
    return blocks


def velocity_stretches(archive: Archive, setup: ChannelSetup, start_ns: int, end_ns: int) -> list[Block]:
    """The unbroken stretches of a period as velocity in m/s, limited to the channel's bands.

    There is at least one. Scraps of under a second are left out.
    """
    margin_ns = round(settling_s(setup.range_hz) * 1e9)
    found = []
    for stretch in stretches(raw_blocks(archive, setup.channel, start_ns - margin_ns, end_ns + margin_ns)):
        rate_hz = stretch.sample_rate_hz
        for part in usable_parts(stretch, setup.sensor):
            if len(part.samples) >= rate_hz and (bands_hz := setup.bands_hz(rate_hz)):
                velocity = replace(part, samples=velocity_m_s(part.samples, rate_hz, setup.sensor, bands_hz))
                found.append(between(velocity, start_ns, end_ns))
    if not (found := [each for each in found if len(each.samples)]):
        raise HTTPException(404, f"the archive has no usable samples of {setup.channel!r} then")
    return found
