"""Coroutines that run until they are cancelled, as parts of a test."""

import asyncio
from contextlib import asynccontextmanager, suppress


@asynccontextmanager
async def in_background(work):
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def collecting(source):
    """Gives a list that the source's blocks go on being added to."""
    blocks = []

    async def collect():
        async for block in source.blocks():
            blocks.append(block)

    async with in_background(collect()):
        yield blocks


async def until(condition, timeout_s=90):
    async with asyncio.timeout(timeout_s):
        while not condition():
            await asyncio.sleep(0.01)
