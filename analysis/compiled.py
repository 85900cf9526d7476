"""Compiles inner loops with numba. The machine code is kept on disk, since making it takes seconds."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit
# The interpreter's lock is kept. The calls are short, and on a busy hub getting it back takes far longer.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def compiled(function: Function) -> Function:
    """For plain loops that make no arrays: those compile quickly, and need no counting of references."""
    try:
        result: Function = _njit(**_OPTIONS, no_cfunc_wrapper=True, cache=True)(function)
    except RuntimeError:
        # No folder can be written to, so each start compiles afresh.
        result = _njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    return result


def inner(function: Function) -> Function:
    """For what only compiled code calls. It becomes part of its caller's machine code."""
    result: Function = _njit(**_OPTIONS, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)(
        function
    )
    return result
