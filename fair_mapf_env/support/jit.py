"""How a kernel is declared: a function that Numba compiles on its first call and keeps on disk.

Four things here and in the neighbouring modules reach into Numba's private parts: the options
and the widening of a `leaf`, `kernel_cache`, `quick_start` and `interrupts`. They change our own
kernels and nothing else. The first three check for what they need, and where that has changed
they do nothing: kernels are then slower to start, never wrong.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from fair_mapf_env.support import claims, kernel_cache, quick_start
from fair_mapf_env.support.interrupts import SignalSafeCompiler
from fair_mapf_env.support.stopwatch import compile_seconds, discounted

__all__ = ["KERNELS", "compile_seconds", "inlined", "kernel", "kernel_with", "leaf"]

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: dict[Any, kernel_cache.KernelCache] = {}
"""Every kernel of the modules that have been imported, with its files."""


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `kernel` that passes `options` on to Numba."""
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    settings |= _if_known(no_cfunc_wrapper=True) | options

    def decorate(function: Function) -> Function:
        compiled: Any = numba.njit(pipeline_class=SignalSafeCompiler, **settings)(function)
        if is_jitted(compiled):  # It is not under NUMBA_DISABLE_JIT.
            files = KERNELS[compiled] = kernel_cache.attach(compiled)
            vars(compiled)["compile"] = discounted()(claims.guarded(compiled, files))
            quick_start.attach(compiled, files)
        return cast(Function, compiled)

    return decorate


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on its first call, and cache it on disk."""
    return kernel_with()(function)


def bare_kernel(function: Function) -> Function:
    """Like `kernel`, for one that makes or returns no array and is called very often.

    Without reference counting, its arguments take half the time to pass.
    """
    return kernel_with(**_if_known(_nrt=False))(function)


def leaf(function: Function) -> Function:
    """Like `kernel`, for a helper that only kernels call and that makes or returns no array.

    It does without reference counting and a Python entry point, which cost more to compile and
    to run than most helpers do.
    """
    return _leaf(function)


def inlined(function: Function) -> Function:
    """A `leaf` that is copied into its callers, for a hot one whose arrays are dear to pass."""
    return _leaf(function, forceinline=True)


def _leaf(function: Function, **options: bool) -> Function:
    options = _if_known(_nrt=False, no_cpython_wrapper=True, **options)
    compiled: Any = kernel_with(**options)(function)
    if hasattr(compiled, "get_call_template"):
        # Otherwise Numba compiles it anew for each mix of int32, int64 and constant arguments.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, *rest: resolve(tuple(map(_widen, args)), *rest)
    return cast(Function, compiled)


def _if_known(**options: bool) -> dict[str, bool]:
    """Those of the undocumented `options` that this Numba has. They only save time."""
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _widen(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    return numba.int64 if plain == numba.int32 else plain
