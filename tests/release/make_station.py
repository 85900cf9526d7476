"""A spool with a backlog, and one wire message of each kind."""

# isort: skip_file
import asyncio
from contextlib import closing
from dataclasses import replace

import numpy as np

from acquisition import wire
from acquisition.spool import Spool
from acquisition.station_report import Notice, Notices, StationReport
from predict.site import uw_site
from simulators.campus import campus_of
from tests.release.files import pack, record, unpack
from tests.release.make_hub import END_NS, SECOND_NS
from tests.release.values import plain

_LIMIT_BYTES = 10**6
_TYPES = {"wilcox.z": np.float32, "chemistry.z": np.float64, "roberts.z": np.int32}


def _blocks(first_s, end_s):
    campus = campus_of(["wilcox", "chemistry", "roberts"], uw_site(), seed=1, sample_rate_hz=200)
    for second in range(first_s, end_s):
        for block in campus.blocks(END_NS + second * SECOND_NS, END_NS + (second + 1) * SECOND_NS):
            kind = _TYPES[block.channel]
            yield replace(block, samples=(block.samples * (1e7 if kind is np.int32 else 1)).astype(kind))


async def _fill(folder):
    """One channel is delivered and falls silent, one is declined, and then the link goes down."""
    with closing(Spool(folder, _LIMIT_BYTES, Notices())) as spool:
        for block in _blocks(0, 5):
            await spool.put(block)
            if block.channel == "wilcox.z":
                await spool.put(replace(block, channel="delivered.z"))
        spool.settle(await spool.next_parcel(), [wire.Declined("chemistry.z", 1, "not this station's")])
        for block in _blocks(5, 35):
            await spool.put(block)


async def _read(folder):
    with closing(Spool(folder, _LIMIT_BYTES, Notices())) as spool:
        ends_ns, blocks = dict(spool.ends_ns), {}
        while spool.size_bytes:
            parcel = await spool.next_parcel()
            for block in parcel.blocks:
                blocks.setdefault(block.channel, []).append(plain(block))
            spool.settle(parcel)
    return {"ends_ns": ends_ns, "blocks": blocks}


def write(scratch, out):
    asyncio.run(_fill(scratch / "written/spool"))
    pack(scratch / "written", out / "spool.tar.xz")
    record(out / "spool.json", asyncio.run(_read(unpack("spool", scratch / "read", out) / "spool")))

    notices = (Notice(END_NS, "clock_step", None, "The clock stepped."),)
    notices += (Notice(END_NS + 1, "source_lost", "wilcox.z", "No µV came."),)
    messages = {
        "batch": wire.Batch(7, "basement", list(_blocks(0, 1)), END_NS + SECOND_NS),
        "probe": wire.Probe(8, ("wilcox.z", "chemistry.z")),
        "report": StationReport(
            "basement",
            END_NS,
            1234,
            10**9,
            {"wilcox.z": 0.25},
            notices,
            {"chemistry.z": "Declined."},
            "Full.",
        ),
        "acknowledgement": wire.Acknowledgement(7, END_NS, (wire.Declined("chemistry.z", 1, "Too early."),)),
        "refusal": wire.Refusal(9, "The disk is full."),
    }
    (out / "wire").mkdir()
    for name, message in messages.items():
        (out / f"wire/{name}.bin").write_bytes(wire.encode(message))
    decoded = {name: plain(wire.decode(wire.encode(message))) for name, message in messages.items()}
    record(out / "wire/decoded.json", decoded)
