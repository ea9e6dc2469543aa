import os
import signal
import subprocess
import sys

import pytest

from fair_mapf_env.support import compilers, kernel_cache, quick_start

pytestmark = pytest.mark.skipif(os.name != "posix", reason="helpers need POSIX's locks")

WORK = """
import os, time
from numba.core import event
from fair_mapf_env.support.jit import kernel, leaf

class Log(event.Listener):
    def on_start(self, happening):
        if happening.data["dispatcher"].py_func.__module__ == __name__:
            with open("compiled", "a") as file:
                print(happening.data["dispatcher"].__name__, os.getpid(), file=file)
            # The first kernel is held up until somebody else has got past it.
            while self.holds(happening) and "second" not in open("compiled").read():
                time.sleep(0.01)
    def holds(self, happening): return happening.data["dispatcher"].__name__ == "first"
    def on_end(self, happening): pass
event.register("numba:compile", Log())

@leaf
def shared(x): return x + 1
@kernel
def first(x): return shared(x)
@kernel
def second(x): return 2 * shared(x)
@kernel
def unused(x): return x

def part(): assert (first(1), second(1)) == (2, 4)

def endless():
    unused(1)
    with open("alive", "w") as pipe:
        print("begun", file=pipe, flush=True)
        time.sleep(600)
"""
UNGUARDED_SCRIPT = """
import os, signal, work
from fair_mapf_env.support import compilers, quick_start
signal.signal(signal.SIGINT, signal.default_int_handler)
compilers.usable_cores = lambda: {helpers}
quick_start.limit(0)
compilers.prepare([work.{part}])
print(len(work.first.signatures), len(work.second.signatures))
"""


def start(folder, part, helpers):
    (folder / "work.py").write_text(WORK)
    (folder / "script.py").write_text(UNGUARDED_SCRIPT.format(part=part, helpers=helpers))
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "script.py"], cwd=folder, env=variables, **pipes)


def test_helpers_share_one_part_and_compile_each_kernel_that_it_needs_once(tmp_path):
    with start(tmp_path, "part", helpers=2) as script:
        try:
            printed, bar = script.communicate(timeout=120)
        finally:
            script.kill()
    assert (printed, b"1/1 parts, 3 kernels" in bar) == (b"1 1\n", True), bar
    log = [line.split() for line in (tmp_path / "compiled").read_text().splitlines()]
    assert sorted(name for name, _ in log) == ["first", "second", "shared"]
    assert len({int(process) for _, process in log} - {script.pid}) == 2


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_helper_outlives_its_caller(tmp_path, ending):
    os.mkfifo(tmp_path / "alive")
    with start(tmp_path, "endless", helpers=1) as script, (tmp_path / "alive").open() as pipe:
        assert pipe.readline() == "begun\n"
        script.send_signal(ending)
        assert pipe.read() == ""  # The pipe closes as the helper ends.
        script.communicate()
    assert script.returncode == -ending


DOUBLE = "@kernel\ndef double(x): return 2 * x\ndef part(): double(1)"


@pytest.mark.parametrize("obstacle", ["nowhere to write", "no interpreter", "helpers fail"])
def test_the_caller_compiles_where_helpers_cannot(load, monkeypatch, tmp_path, obstacle):
    work = load(work=DOUBLE)
    folder = None if obstacle == "nowhere to write" else tmp_path
    monkeypatch.setattr(kernel_cache.KernelCache, "writable_folder", lambda _: folder)
    monkeypatch.setattr(compilers, "_BOOT", "raise SystemExit(1)")
    if obstacle == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    compilers.prepare([work.part])
    assert work.double.signatures


def test_parts_wait_until_the_allowance_runs_out(load, monkeypatch):
    work, asked = load(work=DOUBLE), []
    monkeypatch.setattr(compilers, "_compile", lambda parts: asked.extend(parts) or {})
    with quick_start.allowance(60):
        compilers.prepare([work.part])
        assert (work.double(2), asked, work.double.signatures) == (4, [], [])
        quick_start.limit(0)
        assert (work.double(2), asked) == (4, [work.part])
