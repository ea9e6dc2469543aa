import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fair_mapf_env.support import quick_start

RESULTS = """
import collections
Pair = collections.namedtuple("Pair", "first second")

@kernel
def result(given): return {}
"""
SHAPES = [
    "given",
    "given[1:], 2.5, given",
    "Pair(given, given)",
    "1, Pair(Pair(1, 2.5), given[1:]), Pair(3, 4)",
    "[Pair(given, 1), Pair(given, 2)]",
    "Pair(given, 1) if given[0] else None",
]

# Each kernel sends the signal itself, so that it is always pending when the kernel returns.
SCRIPT = """
import ctypes, signal, numba, numpy as np
numba.njit(lambda given: given)(np.zeros(3))
from fair_mapf_env.support.jit import kernel
from fair_mapf_env.problem.bfs import Adjacency
from fair_mapf_env.support import quick_start
quick_start.limit(0)

send = getattr(ctypes.CDLL(None), "raise")
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int

def time_out(*_):
    raise TimeoutError

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, time_out)

@kernel
def arrays(given, number):
    send(number)
    return given, given[1:]

@kernel
def named(given, number):
    send(number)
    return 1, Adjacency(given, given[1:])

for function in (arrays, named) * 10:
    for number in (signal.SIGINT, signal.SIGALRM):
        try:
            function(np.zeros(3), int(number))
            print("unheard")
        except (KeyboardInterrupt, TimeoutError) as error:
            print(type(error).__name__)
"""


def test_a_signal_in_a_kernel_is_safe_after_the_users_own_numba():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    heard = "KeyboardInterrupt\nTimeoutError\n" * 20
    assert (done.returncode, done.stdout) == (0, heard), done.stderr


@pytest.mark.parametrize("shape", SHAPES)
def test_a_result_is_boxed_without_running_python(load, shape):
    given = np.arange(1, 4)
    for is_loaded in (False, True):
        result = load(results=RESULTS.format(shape)).result
        assert repr(result(given)) == repr(result.py_func(given))
        assert bool(result.stats.cache_hits) == is_loaded
        ran = []
        sys.settrace(lambda frame, *_, ran=ran: ran.append(frame.f_code))
        try:
            result(given)
        finally:
            sys.settrace(None)
        assert ran == []


def test_boxing_neither_leaks_nor_drops_a_reference(load):
    module, given = load(results=RESULTS.format("1, Pair(given, given[1:])")), np.arange(3)
    module.result(given)
    before = sys.getrefcount(given), sys.getrefcount(module.Pair)
    for _ in range(100):
        module.result(given)
    assert (sys.getrefcount(given), sys.getrefcount(module.Pair)) == before


@pytest.mark.parametrize(
    ("owner", "step", "allowance"),
    [(Path, "read_bytes", 0), (Path, "write_bytes", 0), (quick_start, "_as_numba_returns", 60)],
)
def test_a_handlers_timeout_is_not_taken_for_a_fault_of_the_cache_or_the_interpreter(
    load, monkeypatch, owner, step, allowance
):
    def time_out(*_):
        raise TimeoutError

    result = load(results=RESULTS.format("given")).result
    monkeypatch.setattr(owner, step, lambda *_: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, time_out)
    try:
        with quick_start.allowance(allowance), pytest.raises(TimeoutError):
            result(1)
    finally:
        signal.signal(signal.SIGINT, before)
