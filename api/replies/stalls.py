"""Gives up on a client that has stopped reading, since it may hold one of the places for long jobs."""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

LONGEST_STALL_S = 60.0
_PIECE_BYTES = 2**16
"""A reply goes out in pieces, so that a slow client is told from one that has stopped."""


class _Stalled(Exception):
    pass


def without_stalls(app: ASGIApp) -> ASGIApp:
    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            try:
                async with asyncio.timeout(LONGEST_STALL_S):
                    await send(message)
            except TimeoutError:
                raise _Stalled from None

        async def send_in_pieces(message: Message) -> None:
            body, sent = message.get("body", b""), 0
            while len(body) - sent > _PIECE_BYTES:
                await send_in_time({**message, "body": body[sent : sent + _PIECE_BYTES], "more_body": True})
                sent += _PIECE_BYTES
            await send_in_time({**message, "body": body[sent:]} if sent else message)

        with suppress(_Stalled):
            await app(scope, receive, send_in_pieces)

    return wrapped
