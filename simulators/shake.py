"""A Raspberry Shake's UDP data cast, over a poor network. Run it as `groundwatch simulate shake`."""

import argparse
import asyncio
import socket
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from groundwatch.acquisition.block import Block
from groundwatch.acquisition.wire import split
from groundwatch.simulators.seismometer import COUNTS_PER_M_S, live_counts
from groundwatch.simulators.standalone import run_alone

_SAMPLES_PER_DATAGRAM = 25
_FAULTS = ("lost", "repeated", "late")
_MOST_OVERTAKEN = 3


def datagrams(block: Block, code: str = "EHZ") -> Iterator[bytes]:
    for piece in split(block, _SAMPLES_PER_DATAGRAM):
        seconds, milliseconds = divmod(round(piece.start_ns, -6) // 10**6, 1000)
        yield f"{{'{code}', {seconds}.{milliseconds:03}, {', '.join(map(str, piece.samples))}}}".encode()


def mishandled(
    sent: Iterable[bytes],
    random: np.random.Generator,
    *,
    lost: float = 0,
    repeated: float = 0,
    late: float = 0,
) -> list[bytes]:
    """What arrives when these shares of the datagrams are lost, repeated and overtaken."""
    arrivals = []
    for place, datagram in enumerate(sent):
        if random.random() < lost:
            continue
        for _ in range(1 + (random.random() < repeated)):
            delay = random.uniform(1, _MOST_OVERTAKEN + 1) if random.random() < late else 0
            arrivals.append((place + delay, datagram))
    return [datagram for _, datagram in sorted(arrivals)]


async def cast(port: int, building: str, seed: int, **faults: float) -> None:
    """Sends a building's ground motion to a station on this computer, in real time, until cancelled."""
    random = np.random.default_rng(seed)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        async for block in live_counts(building, seed, time.time_ns()):
            for datagram in mishandled(datagrams(block), random, **faults):
                sender.sendto(datagram, ("127.0.0.1", port))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = f"Send EHZ to 127.0.0.1, at {COUNTS_PER_M_S:g} counts per m/s."
    parser.add_argument("--port", type=int, default=8888)
    parser.add_argument("--building", default="wilcox")
    parser.add_argument("--seed", type=int, default=0)
    for fault in _FAULTS:
        parser.add_argument(f"--{fault}", type=float, default=0, metavar="SHARE", help="of datagrams, 0 to 1")


def run(arguments: argparse.Namespace) -> int:
    faults = {fault: getattr(arguments, fault) for fault in _FAULTS}
    with suppress(KeyboardInterrupt):
        asyncio.run(cast(arguments.port, arguments.building, arguments.seed, **faults))
    return 0


if __name__ == "__main__":
    sys.exit(run_alone(add_arguments, run))
