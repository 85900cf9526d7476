"""Keeps a daemon's resident memory close to what it really uses."""

import ctypes
import platform

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_OWN_MAPPING_BYTES = 512 * 1024


def share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and each stays as large as it has ever been.

    It also learns to put ever larger arrays on those heaps, unless the limit is fixed.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_THRESHOLD, _OWN_MAPPING_BYTES)
