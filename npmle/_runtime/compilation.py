"""How the inner loops, called kernels, are compiled.

numba turns a kernel into machine code when it is first called, and keeps that code in a cache on
disk for later processes. The cache only saves time, so no trouble with it may stop a fit.
"""

import functools
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba import extending

Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# A kernel touches no file, so these come from the cache, before the kernel has run.
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError)


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile on first use. Python and other kernels may both call the result."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):  # numba found no folder to write to
        compiled = numba.njit(**_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Result:
        nonlocal compiled
        try:
            return compiled(*arguments)
        except _CACHE_ERRORS:
            with suppress(*_CACHE_ERRORS):  # code that could not be saved is still in memory
                return compiled(*arguments)
            compiled = numba.njit(**_OPTIONS)(function)
            return compiled(*arguments)

    # A kernel that calls this one gets its own copy of the code, and caches it with its own.
    overload: Callable[..., Callable[..., Any]] = extending.overload
    overload(call, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return call
