"""Compiling on all cores.

A *part* is a function that calls some kernels on a tiny input, and that `pickle` can name. Helper
processes run the parts and leave the kernels on disk, from where the caller loads them. Each
helper takes the next part that nobody has begun. When there is none, it joins one that is under
way: it interprets a kernel that another is compiling, and so gets ahead to the next.

A helper never imports the user's main script, which so needs no guard. If the helpers fail, or
nothing can be stored, the caller compiles as it would without them.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numba
from numba.core.compiler_lock import global_compiler_lock

from fair_mapf_env.support import claims, quick_start
from fair_mapf_env.support.cores import usable_cores
from fair_mapf_env.support.jit import KERNELS
from fair_mapf_env.support.kernel_cache import announce_compiling
from fair_mapf_env.support.quick_start import Rehearsal
from fair_mapf_env.support.stopwatch import discounted

if os.name == "posix":  # Elsewhere no helper is started.
    import fcntl

_MOST_HELPERS = 8
"""Each takes hundreds of megabytes, and a kernel cannot be split among them."""
_POLL_SECONDS = 0.1
_BAR = "fair-mapf: compiling |{bar:20}| {n}/{total} parts{postfix} [{elapsed}]"
_BOOT = (
    f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as it; it.serve(int(sys.argv[1]))"
)

_ready: set[Rehearsal] = set()


def prepare(parts: Sequence[Rehearsal]) -> None:
    """Have the kernels of `parts` loaded, unless a quick start may do without them."""
    if claims.has_terms() or _ready.issuperset(parts):
        return
    if quick_start.seconds_left():
        fresh = [part for part in parts if not quick_start.is_postponed(part)]
        # A script may time its next call, which should find loaded what is on disk.
        quick_start.postpone(_not_stored(fresh) if quick_start.is_script() else fresh, store)
    else:
        _compile(missing := _not_stored(parts))
        _run_here(missing)


def store(parts: Sequence[Rehearsal]) -> dict[Rehearsal, float]:
    """Have the kernels of `parts` on disk, loaded or not. Returns when each part was ready."""
    missing = _not_stored(parts)
    ready_at = dict.fromkeys(parts, time.perf_counter())
    finished = _compile(missing)
    _run_here([part for part in missing if part not in finished])
    return ready_at | dict.fromkeys(missing, time.perf_counter()) | finished


def _run_here(parts: list[Rehearsal]) -> None:
    with quick_start.allowance(0), discounted():
        for part in parts:
            part()
            _ready.add(part)


def _not_stored(parts: Sequence[Rehearsal]) -> list[Rehearsal]:
    """Run `parts`, and return those that stopped at a kernel which is not on disk."""
    with quick_start.allowance(0), claims.terms(only_loads=True), discounted():
        for part in parts:
            if part not in _ready:
                with suppress(claims.NotStored):
                    part()
                    _ready.add(part)
    return [part for part in parts if part not in _ready]


def _compile(parts: list[Rehearsal]) -> dict[Rehearsal, float]:
    """Have helpers run `parts`. Returns when each was finished, or nothing if a helper failed."""
    if not parts or os.name != "posix" or not sys.executable:
        return {}
    if (folder := next(iter(KERNELS.values())).writable_folder()) is None:
        return {}
    announce_compiling()
    # Numba's lock tells whoever listens, as a sweep's clock does, that this is compiling.
    with global_compiler_lock, discounted(), ExitStack() as stack:
        with ExitStack() as starting:
            try:
                turn = os.open(folder, os.O_RDONLY)
                starting.callback(os.close, turn)
                if _had_to_wait(turn) and not (parts := _not_stored(parts)):
                    return {}
                board = stack.enter_context(tempfile.TemporaryFile("a+b")).fileno()
                count = min(usable_cores(), _MOST_HELPERS)
                helpers = [_start(parts, board, turn, stack) for _ in range(count)]
            except (BlockingIOError, BrokenPipeError, FileNotFoundError, PermissionError):
                return {}
        finished = _watch(helpers, board, parts)
        return {} if any(helper.returncode for helper in helpers) else finished


def _had_to_wait(turn: int) -> bool:
    """Lock the open folder `turn`, so that the workers of a pool do not all start helpers.

    The helpers inherit the lock, and it ends with them even if their caller is suspended.
    """
    try:
        fcntl.flock(turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        fcntl.flock(turn, fcntl.LOCK_EX)
        return True
    except OSError:  # Some network file systems have no locks.
        pass
    return False


def _start(
    parts: list[Rehearsal], board: int, turn: int, stack: ExitStack
) -> subprocess.Popen[bytes]:
    """A helper, which is ended when `stack` is left."""
    # Ours come first, or a user's own `solvers.py` could be run in their place.
    path = [str(Path(__file__).parents[2]), *map(str, sys.path)]
    helper = subprocess.Popen(
        [sys.executable, *["-O"] * sys.flags.optimize, "-c", _BOOT, str(board), *path],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,  # The caller meets a helper's error again, and reports it.
        pass_fds=(board, turn),
        env=os.environ | {"NUMBA_CACHE_DIR": str(getattr(numba.config, "CACHE_DIR", ""))},
        start_new_session=True,
    )
    stack.enter_context(helper)
    stack.callback(helper.wait)
    stack.callback(helper.kill)
    assert helper.stdin is not None
    helper.stdin.write(pickle.dumps(parts))
    return helper


def _watch(
    helpers: list[subprocess.Popen[bytes]], board: int, parts: list[Rehearsal]
) -> dict[Rehearsal, float]:
    """Show a bar until `helpers` have ended, and note when each part is finished."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Its thread would outlive the bar.

    # Nor is tqdm's own lock wanted, for which `multiprocessing` may start a process.
    Bar.set_lock(threading.RLock())
    pause = _POLL_SECONDS if os.isatty(2) else 5.0
    finished: dict[Rehearsal, float] = {}
    with Bar(
        total=len(parts), bar_format=_BAR, mininterval=pause, miniters=0, disable=not sys.stderr
    ) as bar:
        for helper in helpers:
            while helper.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    helper.wait(_POLL_SECONDS)
                notes = _read(board)
                bar.set_postfix_str(f"{notes.count(claims.COMPILED)} kernels", refresh=False)
                for number, part in enumerate(parts):
                    if _done(number) in notes:
                        finished.setdefault(part, time.perf_counter())
                bar.update(len(finished) - bar.n)
    return finished


def _read(board: int) -> bytes:
    return os.pread(board, os.fstat(board).st_size, 0)


def _done(number: int) -> bytes:
    return b"[%d]" % number


def serve(board: int) -> None:
    """The life of a helper."""
    gc.disable()  # The compiler makes millions of objects, and this process is soon over.
    parts = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_caller, daemon=True).start()
    with quick_start.allowance(0), claims.terms(board=board):
        for may_join in (False, True):
            for number, part in enumerate(parts):
                is_open = _done(number) not in _read(board)
                if is_open and (may_join or claims.take(board, f"part {number}")):
                    part()
                    os.write(board, _done(number))
    os._exit(any(kernel.signatures and not files.files() for kernel, files in KERNELS.items()))


def _end_with_caller() -> None:
    os.read(0, 1)  # Nothing more is written, so this returns when the caller has gone.
    os._exit(1)
