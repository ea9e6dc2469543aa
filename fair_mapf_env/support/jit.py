"""How kernels are compiled: once, cached on disk, and with a word to the waiting user."""

import functools
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, serialize

Function = TypeVar("Function", bound=Callable[..., Any])

_NOTICE = "fair-mapf: compiling kernels on first use; they are cached for later runs"


class _CompileWatch(event.Listener):
    """Announces the first compilation of one of our kernels, and times them all."""

    def __init__(self) -> None:
        self.kernels: set[object] = set()
        self.seconds = 0.0
        self._announced = False
        self._depth = 0
        self._began = 0.0

    def on_start(self, happening: Any) -> None:
        if not self._announced and happening.data["dispatcher"] in self.kernels:
            self._announced = True
            print(_NOTICE, file=sys.stderr, flush=True)
        if self._depth == 0:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, happening: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._began


_watch = _CompileWatch()
event.register("numba:compile", _watch)

# To return an array or a named tuple, a kernel looks its type up through this Python function. A
# Ctrl-C that came during the kernel is raised there, where Numba does not expect it and crashes.
# Behind a cache, which is written in C, no Python code runs. For the same reason a kernel may
# return a named tuple, whose constructor is Python, only by itself and not inside another tuple.
if lookup := vars(serialize).get("_numba_unpickle"):
    vars(serialize)["_numba_unpickle"] = functools.cache(lookup)


def compile_seconds() -> float:
    """How long this process has spent compiling. Time limits leave that time out."""
    return _watch.seconds


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `kernel` that passes `options` on to Numba."""

    def decorate(function: Function) -> Function:
        settings = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", **options}
        try:
            compiled = numba.njit(cache=True, **settings)(function)
        except RuntimeError:
            # Neither the install nor the user's cache folder can be written.
            compiled = numba.njit(**settings)(function)
        _watch.kernels.add(compiled)
        return cast(Function, compiled)

    return decorate


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on its first call, and cache it on disk.

    Numba notices a change only in a kernel's own file: after editing one that is called from
    another file, delete the caller's `__pycache__`.
    """
    return kernel_with()(function)


def leaf(function: Function) -> Function:
    """Like `kernel`, for a helper that only kernels call and that makes or returns no array.

    It does without reference counting and a Python entry point, which cost more to compile and
    to run than most helpers do.
    """
    compiled: Any = kernel_with(_nrt=False, no_cpython_wrapper=True)(function)
    if hasattr(compiled, "get_call_template"):
        # Otherwise Numba compiles it anew for each mix of int32, int64 and constant arguments.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve(tuple(map(_widen, args)), named)
    return cast(Function, compiled)


def _widen(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    return numba.int64 if plain == numba.int32 else plain
