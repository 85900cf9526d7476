"""What both ends of the link set up alike."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import zmq
import zmq.asyncio

from groundwatch.acquisition import wire
from groundwatch.core.errors import InputError

_LONGEST_ENDING_S = 1.0
_OPTIONS = {
    # An idle TCP connection can die without either end being told.
    zmq.HEARTBEAT_IVL: 5_000,
    # A heartbeat queues behind a batch, which takes minutes on a poor line.
    zmq.HEARTBEAT_TIMEOUT: 120_000,
    # ZeroMQ hangs up on a longer frame without a word; the margin lets a near miss be logged.
    zmq.MAXMSGSIZE: wire.MAX_MESSAGE_BYTES + 2**20,
    zmq.RCVHWM: 4,
    zmq.SNDHWM: 8,
}


@contextmanager
def link_socket(kind: int, address: str) -> Iterator[zmq.asyncio.Socket]:
    """A socket in a context of its own. Whoever opens another socket in that context must close it."""
    context = zmq.asyncio.Context()
    socket = context.socket(kind)
    try:
        for option, value in _OPTIONS.items():
            socket.set(option, value)
        socket.set(zmq.IPV6, "[" in address)
        yield socket
    finally:
        socket.close(linger=0)
        # Ending a context can hang for good when the peer has just hung up, and would stop the whole daemon.
        ending = threading.Thread(target=context.term, name="zmq-term", daemon=True)
        ending.start()
        ending.join(_LONGEST_ENDING_S)


def decode_frames(frames: Sequence[bytes]) -> wire.Message:
    if len(frames) != 1:
        raise InputError(f"a message has one frame, not {len(frames)}")
    return wire.decode(frames[0])
