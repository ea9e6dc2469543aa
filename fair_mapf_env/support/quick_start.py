"""Small work does not wait for the compiler.

Compiling takes a minute, and interpreting a small solve about a second. So the main thread has an
*allowance* of seconds, which it spends on interpreting the kernels that are not on disk yet. A
call that outlasts the allowance, or that the interpreter cannot match, is undone and compiled, so
no result depends on which way ran.

A script may be timing its calls. It is told when a kernel is interpreted, and its allowance ends
with the first instance that is not small: that may be meant to warm up for larger ones.
"""

import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
from numba.extending import is_jitted

from fair_mapf_env.support import claims
from fair_mapf_env.support.interpreter import Interpreter
from fair_mapf_env.support.interrupts import suppress_errors
from fair_mapf_env.support.kernel_cache import KernelCache
from fair_mapf_env.support.stopwatch import discounted

SECONDS = 20.0
FEW_AGENTS = 20
NOTICE = (
    "fair-mapf: kernels that are not compiled yet run as slow Python, so trust no timing of this "
    "run; first call fair_mapf_env.warm_up(), or run 'fair-mapf warmup' once"
)
_SECONDS_TO_GET_AHEAD = 0.2
_MOST_COPIED_BYTES = 2**27
_TURNS_BETWEEN_CHECKS = 1000

Rehearsal = Callable[[], object]


class _Allowance(threading.local):
    """Seconds of this thread's processor time.

    Attributes:
        is_default: Whether it is the one that the main thread starts with.
        interpreted: The kernels that it was spent on, with the types of their first arguments.
        postponed: What to have compiled when it runs out.
        store: What will do that.
    """

    def __init__(self) -> None:
        self.is_default = threading.current_thread() is threading.main_thread()
        self.left, self.ends = SECONDS if self.is_default else 0.0, 0.0
        self.interpreted: dict[Any, tuple[Any, ...]] = {}
        self.postponed: list[Rehearsal] = []
        self.store: Callable[[Sequence[Rehearsal]], object] = len


_allowance = _Allowance()
_is_time_to_check = itertools.cycle([True] + [False] * _TURNS_BETWEEN_CHECKS)


def _on_turn() -> None:
    if next(_is_time_to_check) and time.thread_time() > _allowance.ends:
        raise TimeoutError


_interpreter = Interpreter(_on_turn)


def seconds_left() -> float:
    """What remains of this thread's allowance."""
    return max(0.0, _allowance.left)


def has_interpreted() -> bool:
    """Whether any of this thread's allowance has been spent."""
    return bool(_allowance.interpreted)


def is_script() -> bool:
    """Whether this is a script's main thread, and not the command, a prompt or a notebook."""
    return _allowance.is_default and not hasattr(sys, "ps1")


def limit(seconds: float) -> None:
    """Leave this thread at most that allowance."""
    _allowance.left = min(_allowance.left, seconds)


@contextmanager
def allowance(seconds: float) -> Iterator[None]:
    """Give this thread that allowance within the block, whose owner gives the `NOTICE`."""
    before = vars(_allowance).copy()
    vars(_allowance).update(left=seconds, is_default=False, interpreted={}, postponed=[])
    try:
        yield
    finally:
        vars(_allowance).update(before)


def expect(n_agents: int) -> None:
    """Hear of an instance. Unless it is small, a script compiles from now on, and catches up."""
    if n_agents > FEW_AGENTS and seconds_left() and is_script():
        limit(0)
        _store_postponed()
        for kernel, signature in _allowance.interpreted.items():
            if not kernel.signatures:
                kernel.compile(signature)


def postpone(parts: Sequence[Rehearsal], store: Callable[[Sequence[Rehearsal]], object]) -> None:
    """Have `parts` passed to `store` if this thread's allowance runs out."""
    _allowance.postponed += parts
    _allowance.store = store


def _store_postponed() -> None:
    if waiting := _allowance.postponed:
        _allowance.postponed = []
        _allowance.store(waiting)


def is_postponed(part: Rehearsal) -> bool:
    """Whether this thread does without the kernels of `part` for now."""
    return part in _allowance.postponed


def attach(kernel: Any, files: KernelCache) -> None:
    """Step in where Numba finds no compiled form of `kernel`, and asks for something to call."""
    compile_for = getattr(kernel, "_compile_for_args", None)
    if compile_for is None:
        return
    is_stored = cache(files.files)

    def compiled(*arguments: Any) -> Callable[..., Any]:
        if not seconds_left():
            _store_postponed()
        return compile_for(*arguments)

    def interpret_or_compile(*arguments: Any) -> Any:
        with suppress_errors():
            if kernel not in _allowance.interpreted:
                if _allowance.is_default and not has_interpreted():
                    print(NOTICE, file=sys.stderr, flush=True)
                _allowance.interpreted[kernel] = tuple(map(kernel.typeof_pyval, arguments))
            return interpret(kernel, *arguments)
        # An exception that the kernel means to raise comes again from the compiled form.
        return compiled(*arguments)(*arguments)

    def interpret_or_wait(*arguments: Any) -> Any:
        with suppress(Exception), allowance(_SECONDS_TO_GET_AHEAD):
            return interpret(kernel, *arguments)
        with claims.terms(waits=True):
            return compile_for(*arguments)(*arguments)

    def choose(*arguments: Any) -> Callable[..., Any]:
        if seconds_left() and not kernel.signatures and not is_stored():
            return interpret_or_compile
        try:
            return compiled(*arguments)
        except claims.Taken:
            return interpret_or_wait

    kernel._compile_for_args = choose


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
