"""One sender for each channel at a time. Cloned PCs share a name and a key, so connections are what count."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

_SILENT_S = 30
"""A station reports every 3 s, so a connection that is quiet for this long is dead."""
_LAPSED_S = 60
"""A station that has no samples of a channel for this long gives it up."""


@dataclass(eq=False)
class Peer:
    """One station's connection to the hub."""

    identity: bytes
    heard_s: float
    name: str = ""
    turned_away_s: dict[str, float] = field(default_factory=dict)
    """By channel: since when it has been refused, because another connection has the channel."""


class Claims:
    """Tracks which connection owns each channel. A claim lapses when its owner goes quiet or hangs up."""

    def __init__(
        self,
        is_connected: Callable[[bytes], Awaitable[bool]],
        two_senders: Callable[[str, str], None],
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        """`two_senders` gets a channel and a sentence, for as long as both are seen to be alive."""
        self._is_connected, self._two_senders, self._clock_s = is_connected, two_senders, clock_s
        self._peers: dict[bytes, Peer] = {}
        self._claims: dict[str, tuple[Peer, float]] = {}
        self._tidied_s = clock_s()

    def hear(self, identity: bytes) -> Peer:
        now_s = self._clock_s()
        if now_s - self._tidied_s > _LAPSED_S:
            self._tidied_s = now_s
            self._peers = {key: each for key, each in self._peers.items() if now_s - each.heard_s < _LAPSED_S}
            self._claims = {key: each for key, each in self._claims.items() if now_s - each[1] < _LAPSED_S}
        peer = self._peers.setdefault(identity, Peer(identity, now_s))
        peer.heard_s = now_s
        return peer

    async def refusal(self, peer: Peer, channel: str) -> str | None:
        """Why this connection may not send the channel now. With None, the channel is its own."""
        now_s = self._clock_s()
        owner, claimed_s = self._claims.get(channel, (peer, now_s))
        if owner is not peer and now_s - claimed_s < _LAPSED_S and now_s - owner.heard_s < _SILENT_S:
            if await self._is_connected(owner.identity):
                # Until the owner is heard again, it may be this very station's broken connection.
                if owner.heard_s > peer.turned_away_s.setdefault(channel, now_s):
                    sentence = (
                        f"The hub takes it from {owner.name}. It also comes from {peer.name}, where it waits "
                        "in the spool. Stop one of them, or give its channel another id."
                    )
                    self._two_senders(channel, sentence)
                return f"another computer is sending this channel: {owner.name}"
            owner.heard_s = now_s - _SILENT_S
        peer.turned_away_s.pop(channel, None)
        self._claims[channel] = (peer, now_s)
        return None
