"""Tunes Python's garbage collector for a process that makes very many objects."""

import gc

_ALLOCATIONS_PER_COLLECTION = 50_000


def collect_less_often() -> None:
    """Call it after the imports. Each full collection would otherwise go through all their objects too."""
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
