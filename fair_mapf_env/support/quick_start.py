"""Small work does not wait for the compiler.

Compiling takes a minute, and interpreting a small solve about a second. So a thread that a
person waits for may have an *allowance* of seconds, which it spends on interpreting the kernels
that are not on disk yet. A call that outlasts the allowance, or that the interpreter cannot match,
is undone and compiled, so no result depends on which way ran.

The command has an allowance, and so has a prompt or a notebook. A script has none: it may time
its calls after a small one that was meant to warm up.
"""

import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

from fair_mapf_env.support.interpreter import Interpreter
from fair_mapf_env.support.interrupts import suppress_errors
from fair_mapf_env.support.kernel_cache import KernelCache
from fair_mapf_env.support.stopwatch import discounted

SECONDS = 20.0
_MOST_COPIED_BYTES = 2**27
_TURNS_BETWEEN_CHECKS = 1000


class _Allowance(threading.local):
    """Seconds of this thread's processor time."""

    left = 0.0
    ends = 0.0


_allowance = _Allowance()
_allowance.left = SECONDS if hasattr(sys, "ps1") else 0.0
_is_time_to_check = itertools.cycle([True] + [False] * _TURNS_BETWEEN_CHECKS)


def _on_turn() -> None:
    if next(_is_time_to_check) and time.thread_time() > _allowance.ends:
        raise TimeoutError


_interpreter = Interpreter(_on_turn)


def seconds_left() -> float:
    """What remains of this thread's allowance."""
    return max(0.0, _allowance.left)


@contextmanager
def allowance(seconds: float) -> Iterator[None]:
    """Give this thread that allowance within the block."""
    before, _allowance.left = _allowance.left, seconds
    try:
        yield
    finally:
        _allowance.left = before


def attach(kernel: Any, files: KernelCache) -> None:
    """Step in where Numba finds no compiled form of `kernel`, and asks for something to call."""
    compile_for = getattr(kernel, "_compile_for_args", None)
    if compile_for is None:
        return
    is_stored = cache(files.files)

    def choose(*arguments: Any) -> Callable[..., Any]:
        if seconds_left() and not kernel.signatures and not is_stored():
            return partial(_interpret_or_compile, kernel, compile_for)
        return compile_for(*arguments)

    kernel._compile_for_args = choose


def _interpret_or_compile(kernel: Any, compile_for: Any, *arguments: Any) -> Any:
    with suppress_errors():
        return interpret(kernel, *arguments)
    # An exception that the kernel means to raise comes again from the compiled form.
    return compile_for(*arguments)(*arguments)


@discounted()
def interpret(kernel: Any, *arguments: Any) -> Any:
    """Call `kernel` as Python, within the allowance. If that raises, no argument has changed."""
    _allowance.ends = time.thread_time() + _allowance.left
    arrays = list(_writable_arrays(arguments))
    if sum(array.nbytes for array in arrays) > _MOST_COPIED_BYTES:
        raise MemoryError
    copies = [array.copy() for array in arrays]
    try:
        with np.errstate(all="ignore"):
            return _as_numba_returns(_interpreter[kernel](*arguments))
    except BaseException:
        for array, copy in zip(arrays, copies, strict=True):
            array[...] = copy
        raise
    finally:
        _allowance.left = _allowance.ends - time.thread_time()


def _writable_arrays(argument: Any) -> Iterator[np.ndarray]:
    if isinstance(argument, tuple):
        for member in argument:
            yield from _writable_arrays(member)
    elif isinstance(argument, np.ndarray):
        if argument.flags.writeable:
            yield argument
    elif not (argument is None or np.isscalar(argument) or is_jitted(argument)):
        raise NotImplementedError(f"a change to a {type(argument).__name__} cannot be undone")


def _as_numba_returns(value: Any) -> Any:
    """`value` with Python's numbers in place of NumPy's."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_numba_returns, value))
    if isinstance(value, list):
        return list(map(_as_numba_returns, value))
    return value.item() if isinstance(value, np.generic) else value
