import socket
from contextlib import ExitStack

import numpy as np
import pytest

from groundwatch.acquisition.block import Block
from groundwatch.api.replies import stalls
from groundwatch.core.times import HOUR_NS, to_iso

pytestmark = pytest.mark.slow


def test_four_stalled_downloads_do_not_block_a_fifth(hub, client, monkeypatch):
    monkeypatch.setattr(stalls, "LONGEST_STALL_S", 1)
    start_ns = hub.clock_ns() - HOUR_NS
    hub.archive.append([Block("wilcox.z", start_ns, 1000.0, np.random.default_rng(1).normal(size=2_000_000))])
    path = f"/api/v1/waveform.wav?channel=wilcox.z&start={to_iso(start_ns)}"
    with ExitStack() as held:
        for _ in range(4):
            stalled = held.enter_context(socket.socket())
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            stalled.connect(("127.0.0.1", client.base_url.port))
            stalled.sendall(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
            assert stalled.recv(12) == b"HTTP/1.1 200"
        monkeypatch.undo()
        reply = client.get(path, headers={"Accept-Encoding": "identity"})
    assert reply.status_code == 200
    assert len(reply.content) > 16_000_000
