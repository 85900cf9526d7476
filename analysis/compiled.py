"""Compiles inner loops with numba. The machine code is kept on disk, since making it takes seconds."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit
# The GIL is not released. The calls are short, and on a busy hub getting it back takes far longer.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def compiled(function: Function) -> Function:
    """Compiles a plain loop that allocates no arrays. Those compile quickly, and need no reference counts."""
    try:
        result: Function = _njit(**_OPTIONS, no_cfunc_wrapper=True, cache=True)(function)
    except RuntimeError:
        # No folder can be written to, so each start compiles afresh.
        result = _njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    return result


def inner(function: Function) -> Function:
    """Compiles a function that only compiled code calls. It is inlined into its caller."""
    result: Function = _njit(**_OPTIONS, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)(
        function
    )
    return result
