"""Who may compile a kernel that is not on disk. As a rule, whoever calls it.

Processes that compile together share a *board*: a nameless file, in which each locks a byte for
the kernel that it is compiling. So none is compiled twice, and a process that dies holds nothing.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fair_mapf_env.support.kernel_cache import KernelCache
from fair_mapf_env.support.kernel_stamp import digest

if os.name == "posix":  # Elsewhere no board is made.
    import fcntl

COMPILED = b"."
"""What is added to the board for each kernel."""


class NotStored(BaseException):
    """A thread that only loads has met a kernel that is not on disk. No search may catch this."""


class Taken(BaseException):
    """Another process is compiling the kernel."""


class _Terms(threading.local):
    board: int | None = None
    waits = False
    only_loads = False


_terms = _Terms()


@contextmanager
def terms(**changes: int) -> Iterator[None]:
    """Within the block this thread uses a `board`, `waits` for others' kernels, or `only_loads`."""
    before = {name: getattr(_terms, name) for name in changes}
    vars(_terms).update(changes)
    try:
        yield
    finally:
        vars(_terms).update(before)


def has_terms() -> bool:
    """Whether this thread is not free to compile whatever it calls."""
    return _terms.board is not None or _terms.only_loads


def take(board: int, name: str, wait: bool = False) -> bool:
    """Claim `name` for this process. False if another has it and `wait` is not set."""
    try:
        fcntl.lockf(board, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, _byte_of(name))
    except (BlockingIOError, PermissionError):
        return False
    return True


def _byte_of(name: str) -> int:
    return int(digest(name), 16) >> 2


def guarded(kernel: Any, files: KernelCache) -> Callable[[Any], Any]:
    """The `compile` of `kernel`, which also loads it, held to the calling thread's terms."""
    compile_or_load = kernel.compile

    def compile_on_terms(signature: Any) -> Any:
        if not has_terms() or signature in kernel.overloads or files.holds(signature):
            return compile_or_load(signature)
        board, name = _terms.board, files.file_name(signature)
        if board is None:
            raise NotStored
        if not take(board, name, _terms.waits):
            raise Taken
        try:
            if not files.holds(signature):
                os.write(board, COMPILED)
            with terms(waits=True):  # The compiler cannot go on without a callee.
                return compile_or_load(signature)
        finally:
            fcntl.lockf(board, fcntl.LOCK_UN, 1, _byte_of(name))

    return compile_on_terms
