"""How the inner loops, called kernels, are compiled.

numba turns a kernel into machine code when it is first called, and keeps that code in a cache on
disk for later processes. The cache only saves time, so no trouble with it may stop a fit.

The machine code includes the kernels that it calls and the constants that it reads, yet numba
checks only the caller's own file for changes. It does file the code under the function's name. So
each kernel is cached under a name that ends in a digest of everything that went into it.
"""

import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba import extending

Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# A kernel touches no file and imports nothing, so these come from the cache, before it has run.
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError)


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile on first use. Python and other kernels may both call the result."""
    compiled: Callable[..., Result] | None = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Result:
        nonlocal compiled
        if compiled is None:  # not at import, when the kernels that it calls may not exist yet
            compiled = _with_cache(function)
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


def _with_cache(function: Callable[..., Result]) -> Callable[..., Result]:
    ingredients = repr([_OPTIONS, *_ingredients(function.__code__, function.__globals__, set())])
    renamed = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    renamed.__qualname__ += "_" + hashlib.sha256(ingredients.encode()).hexdigest()[:16]
    try:
        return numba.njit(cache=True, **_OPTIONS)(renamed)
    except (RuntimeError, OSError):  # numba found no folder to write to
        return numba.njit(**_OPTIONS)(function)


def _ingredients(code: CodeType, scope: dict[str, Any], seen: set[int]) -> Iterator[object]:
    """The instructions of `code` and of all that it calls, and the constants that they read.

    These come from memory and not from the files, which an upgrade may have replaced since.
    """
    if id(code) in seen:
        return
    seen.add(id(code))
    yield code.co_code, code.co_names, code.co_varnames
    for value in (*code.co_consts, *_values_named(code.co_names, scope)):
        if isinstance(value, CodeType):
            yield from _ingredients(value, scope, seen)
        elif isinstance(value, np.ndarray):
            yield value.dtype, value.tolist()
        elif not callable(value):
            yield value
        elif isinstance(called := inspect.unwrap(value), FunctionType) and _is_ours(called):
            yield from _ingredients(called.__code__, called.__globals__, seen)


def _values_named(names: tuple[str, ...], scope: dict[str, Any]) -> Iterator[object]:
    """What the names stand for in `scope`, and in the modules among them."""
    for name in filter(scope.__contains__, names):
        if not isinstance(value := scope[name], ModuleType):
            yield value
        elif _is_ours(value):
            yield from _values_named(tuple(other for other in names if other != name), vars(value))


def _is_ours(value: FunctionType | ModuleType) -> bool:
    """numba has its own code for the functions of these libraries."""
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return module.partition(".")[0] not in ("math", "numba", "numpy")
