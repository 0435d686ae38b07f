"""How the inner loops, called kernels, are compiled.

numba turns a kernel into machine code when it is first called, and keeps that code in a cache on
disk for later processes. The cache only saves time, so no trouble with it may stop a fit.

A kernel that Python calls declares its arguments, so that it can be compiled ahead of any call. In
`@kernel("f8[1], i4[2], int")` they are a vector of 8-byte floats, a matrix of 4-byte integers and
a number. One that only other kernels call is a bare `@kernel`.

The machine code includes the kernels that it calls and the constants that it reads, yet numba
checks only the caller's own file for changes. It does file the code under the function's name. So
each kernel is cached under a name that ends in a digest of everything that went into it.
"""

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba import extending
from numba.core import event

from npmle._runtime.garbage import collected_later

Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_EXAMPLES: dict[str, Any] = {"int": 0, "float": 0.0} | {
    kind: {n: np.empty((2,) * n, kind) for n in (1, 2, 3)}
    for kind in ("f8", "i1", "i4", "i8", "u1", "u4", "u8", "b1")
}
KERNELS: list["Kernel"] = []


@overload
def kernel(declared: str, /) -> Callable[[Callable[..., Result]], Callable[..., Result]]: ...
@overload
def kernel(function: Callable[..., Result], /) -> Callable[..., Result]: ...
def kernel(given: Any, /) -> Any:
    """Compile on first use. Python and other kernels may both call the result."""
    return functools.partial(_kernel, given) if isinstance(given, str) else _kernel("", given)


def _kernel(declared: str, function: Callable[..., Result]) -> Callable[..., Result]:
    KERNELS.append(own := Kernel(function, declared))

    @functools.wraps(function)
    def call(*arguments: Any) -> Result:
        if own.compiled is not None:
            try:
                return own.compiled(*arguments)
            except TypeError:  # no code for such arguments; a kernel itself raises nothing
                pass
        return own.call_unprepared(arguments)

    # A kernel that calls this one gets its own copy of the code, and caches it with its own.
    overload: Callable[..., Callable[..., Any]] = extending.overload
    overload(call, jit_options=_OPTIONS, strict=False)(lambda *_: function)
    return call


class Kernel:
    """`undeclared` lists any other types that it has met, each of which cost a compilation."""

    def __init__(self, function: Callable[..., Any], declared: str) -> None:
        self.function, self.declared = function, declared
        self.compiled: Any = None
        self.undeclared: list[Any] = []

    def call_unprepared(self, arguments: tuple[Any, ...]) -> Any:
        """An array that is read-only, or laid out otherwise, is copied rather than compiled for."""
        if self.compiled is None and self.declared:
            self.load()
        plain = _as_plain(arguments)
        try:
            result = self.compiled(*plain)
        except TypeError:  # no code for these types, or none at all
            self.undeclared.append(tuple(map(numba.typeof, plain)))
            self.load()
            result = self.compiled(*plain)
        _copy_back(plain, arguments)
        return result

    def load(self) -> bool:
        """Read the machine code from the cache, or make it. Returns whether it is in the cache."""
        signatures, function = self.undeclared.copy(), self.function
        if self.declared:
            examples = eval(f"({self.declared},)", function.__globals__ | _EXAMPLES)
            signatures.append(tuple(map(numba.typeof, examples)))
        # The very first load imports most of numba.
        is_first = all(other.compiled is None for other in KERNELS)
        with (
            collected_later() if is_first else nullcontext(),
            event.install_listener("numba:compile", NOTICE),
        ):
            cached = _with_cache(function, signatures)
            self.compiled = cached or numba.njit(signatures, **_OPTIONS)(function)
        return cached is not None


class _Notice(event.Listener):
    """Explains the first wait to someone at a terminal."""

    is_due = True

    def on_start(self, _: Any) -> None:
        if self.is_due:
            self.is_due = False
            with suppress(AttributeError, OSError, ValueError):  # no stream, or a closed one
                if sys.stderr.isatty():
                    print(
                        "npmle is compiling. The first call of each kind takes a few seconds, "
                        "once. To do it all now: python -m npmle compile",
                        file=sys.stderr,
                    )

    def on_end(self, _: Any) -> None:
        pass


NOTICE = _Notice()


def _as_plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)([_as_plain(part) for part in value])
    if isinstance(value, np.ndarray) and not value.flags.carray:
        return np.array(value, order="C")
    return value


def _copy_back(plain: Any, given: Any) -> None:
    if isinstance(given, tuple):
        for pair in zip(plain, given, strict=True):
            _copy_back(*pair)
    elif plain is not given and given.flags.writeable and given.tobytes() != plain.tobytes():
        given[...] = plain


def _with_cache(function: Callable[..., Any], signatures: list[Any]) -> Any:
    """None where the cache cannot be used."""
    ingredients = repr([_OPTIONS, *_ingredients(function.__code__, function.__globals__, set())])
    renamed = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    renamed.__qualname__ += "_" + hashlib.sha256(ingredients.encode()).hexdigest()[:16]
    # A damaged file can raise anything. A fault in the kernel is raised again without the cache.
    with suppress(Exception):
        return numba.njit(signatures, cache=True, **_OPTIONS)(renamed)
    with suppress(Exception):
        numba.njit(cache=True, **_OPTIONS)(renamed).recompile()  # which empties the index
        return numba.njit(signatures, cache=True, **_OPTIONS)(renamed)
    return None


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
