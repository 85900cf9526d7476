"""Keeps a daemon's resident memory close to what it really uses."""

import ctypes
import platform

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_OWN_MAPPING_BYTES = 512 * 1024


def share_one_heap() -> None:
    """Makes glibc's malloc use one arena, and map large arrays separately.

    By default each thread gets a heap of its own, which stays as large as it has ever been, and ever larger
    arrays are put on those heaps.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_ARENA_MAX, 1)
        libc.mallopt(_M_MMAP_THRESHOLD, _OWN_MAPPING_BYTES)
