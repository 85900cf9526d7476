"""Tunes Python's garbage collector, which otherwise spends much time on objects that are never garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_COLLECTION = 50_000


@contextmanager
def importing() -> Iterator[None]:
    """For a program's start. What is made meanwhile stays for good, and no collection goes through it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def collect_less_often() -> None:
    """For a process that makes very many objects. Call it once its start is over."""
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
