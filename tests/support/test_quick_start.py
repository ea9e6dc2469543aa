import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.support import quick_start
from fair_mapf_env.support.jit import compile_seconds
from fair_mapf_env.support.quick_start import allowance, seconds_left

ROAD = fm.Grid.from_rows([".."])
ARITHMETIC = """
@leaf
def wide(small): return small * small

@kernel
def mixed(small, flags, bits):
    total = small[0]
    total += small[0]
    hashed = (total * 6364136223846793005 + 1) >> 33
    return (
        total, hashed, wide(small[0]), 1 << small[1], flags[0] + flags[0], ~(hashed == hashed),
        flags[0] & True, (bits[0] * bits[0]) >> 3, bits[0] & -2, small[0] / 0, -small[1] // 7,
    )
"""
COUNTING = """
@kernel
def count(counts, turns):
    for turn in range(turns):
        counts[0] += 1
    counts[1] = turns << 32
"""


def test_an_interpreted_kernel_does_the_compiled_ones_arithmetic(load):
    mixed = load(arithmetic=ARITHMETIC).mixed
    arrays = np.int32([2**31 - 1, 40]), np.array([True]), np.uint64([2**63 + 12345])
    before = compile_seconds()
    with allowance(60):
        interpreted = mixed(*arrays)
    assert not mixed.signatures
    assert compile_seconds() > before
    assert repr(interpreted) == repr(mixed(*arrays))


def test_a_call_that_outlasts_the_allowance_is_undone_and_compiled(load):
    count, counts = load(counting=COUNTING).count, np.zeros(2, np.int64)
    with allowance(0.01):
        count(counts, 10**9)
        assert seconds_left() == 0
    assert counts[0] == 10**9


def test_a_call_that_the_interpreter_cannot_match_is_undone_and_compiled(load):
    count, counts = load(counting=COUNTING).count, np.zeros(2, np.int32)
    with allowance(60):
        count(counts, 3)
    assert counts.tolist() == [3, 0]


def test_a_stored_kernel_is_loaded_and_not_interpreted(load):
    load(counting=COUNTING).count(np.zeros(2), 1)
    with allowance(60):
        load(counting=COUNTING).count(np.zeros(2), 1)
        assert seconds_left() == 60


def test_a_kernels_own_exception_comes_through(load):
    fail = load(failing="@kernel\ndef fail(x):\n    raise KeyError").fail
    with allowance(60), pytest.raises(KeyError):
        fail(1)


def test_a_script_is_told_once_and_compiles_from_its_first_large_instance(load, capsys):
    count = load(counting=COUNTING).count
    with allowance(60):
        quick_start._allowance.is_default = True
        for n_agents in (2, quick_start.FEW_AGENTS):
            fm.Instance(ROAD, [fm.Agent((0, 0), (1, 0), 1, 0.1)] * n_agents)
            count(np.zeros(2), 1)
        assert (count.signatures, capsys.readouterr().err.count("warm_up()")) == ([], 1)
        fm.Instance(ROAD, [fm.Agent((0, 0), (1, 0), 1, 0.1)] * (n_agents + 1))
        assert (len(count.signatures), seconds_left()) == (1, 0)
