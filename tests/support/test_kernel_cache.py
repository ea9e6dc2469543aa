import errno
import sys
import threading
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import pytest

from fair_mapf_env.support import kernel_cache
from fair_mapf_env.support.jit import compile_seconds

DOUBLE = "@kernel\ndef double(x): return 2 * x"


def was_loaded(kernel):
    return bool(kernel.stats.cache_hits)


def flip_a_byte(content):
    return content[:2000] + bytes([content[2000] ^ 255]) + content[2001:]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], flip_a_byte])
def test_a_damaged_file_is_rebuilt(load, tmp_path, damage):
    load(small=DOUBLE).double(1)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    for loaded in (False, True):
        double = load(small=DOUBLE).double
        assert (double(4), was_loaded(double)) == (8, loaded)


def test_a_folder_that_cannot_be_written_is_still_read(load, tmp_path, monkeypatch):
    load(small=DOUBLE).double(1)

    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    double = load(small=DOUBLE).double
    assert (double(4), was_loaded(double), double(0.25)) == (8, True, 0.5)
    assert len(list(tmp_path.glob("__pycache__/*"))) == 1


def test_a_file_in_place_of_the_folder_sends_the_kernel_elsewhere(load, tmp_path):
    (tmp_path / "__pycache__").touch()
    load(small=DOUBLE).double(1)
    double = load(small=DOUBLE).double
    assert (double(4), was_loaded(double)) == (8, True)


def test_an_edit_in_another_file_reaches_the_caller(load, tmp_path):
    callee = "STEP = {}\n@leaf\ndef onward(x): return x {} STEP"
    caller = "import callee\n@kernel\ndef run(x): return callee.onward(x)"
    for step, sign, expected in ((1, "+", 11), (2, "+", 12), (2, "-", 8)):
        assert load(callee=callee.format(step, sign), caller=caller).run(10) == expected
    run = load(callee="# A comment.\n" + callee.format(2, "-"), caller=caller).run
    assert (run(10), was_loaded(run)) == (8, True)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_reordered_fields_of_an_argument_reach_the_kernel(load):
    source = (
        "import collections\nPair = collections.namedtuple('Pair', '{}')\n"
        "@kernel\ndef first(pair): return pair.a"
    )
    for fields in ("a b", "b a"):
        module = load(pairs=source.format(fields))
        assert module.first(module.Pair(a=1, b=2)) == 1


def test_a_kernel_works_where_numbas_private_parts_have_changed(load, monkeypatch):
    monkeypatch.delattr(numba.core.compiler.CompileResult, "_reduce")
    assert load(small=DOUBLE).double(4) == 8

    class Unfamiliar:
        py_func = flip_a_byte

    kernel_cache.attach(kernel := Unfamiliar())
    assert vars(kernel) == {}


def test_only_the_compiling_thread_has_its_clock_stopped(load):
    double, before, theirs = load(small=DOUBLE).double, compile_seconds(), []
    thread = threading.Thread(target=lambda: theirs.extend((double(1), compile_seconds())))
    thread.start()
    thread.join()
    assert theirs[1] > 0
    assert compile_seconds() == before


@pytest.mark.parametrize(
    ("owner", "name", "other"),
    [
        (sys.implementation, "cache_tag", "cpython-399"),
        (numba, "__version__", "9.9"),
        (np, "__version__", "9.9"),
        (numba.config, "BOUNDSCHECK", 0 if numba.config.BOUNDSCHECK else 1),
    ],
)
def test_two_toolchains_on_one_checkout_keep_each_others_kernels(load, owner, name, other):
    for loaded in (False, True):
        for value in (getattr(owner, name), other):
            with mock.patch.object(owner, name, value):
                double = load(small=DOUBLE).double
            assert (double(4), was_loaded(double)) == (8, loaded)
