"""Real interrupts, which mostly land while a kernel runs."""

import subprocess
import sys

SCRIPT = """
import signal
import fair_mapf_env as fm
from solvers import SOLVERS, solve

instance = fm.random_instance("gen-maze-15-15", 70, seed=0)
signal.signal(signal.SIGALRM, signal.default_int_handler)
heard = 0
for solver in SOLVERS:
    solve(instance, solver, time_limit=0.1)
    for attempt in range(40):
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.003 + attempt / 2000)
            solve(instance, solver, iterations=10**9)
        except KeyboardInterrupt as stop:
            heard += 1
            if plan := getattr(getattr(stop, "result", None), "plan", None):
                fm.validate(instance, plan)
print(heard)
"""


def test_ctrl_c_during_a_kernel_is_an_interrupt_and_never_a_crash():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "160\n"), done.stderr


ELSEWHERE = """
import signal, time, numpy as np
import fair_mapf_env as fm
from mechanism import Mechanism, PriorityMechanism, SampledMechanism

def time_out(*_):
    raise TimeoutError

def play():
    batch.reset(seed=0)
    batch.step(np.ones((64, 8), np.int64))

batch = fm.BatchedEnv(64, "empty-8-8", 8)
few, many = fm.random_instance("bridge", 4), fm.random_instance("gen-maze-15-15", 30)
signal.signal(signal.SIGALRM, time_out)
heard = 0
for work in (
    lambda: fm.random_instance("gen-rooms-64-64", 100),
    play,
    lambda: Mechanism(few).run(),
    lambda: SampledMechanism(many, samples=4).run(),
    lambda: PriorityMechanism(many).run(),
):
    work()
    for attempt in range(40):
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.001 + attempt / 4000)
            while signal.getitimer(signal.ITIMER_REAL)[0]:
                work()
            time.sleep(1)  # The signal may be on its way still.
        except TimeoutError:
            heard += 1
    work()
print(heard)
"""


def test_any_handler_may_raise_during_set_up_an_episode_or_an_auction():
    done = subprocess.run([sys.executable, "-c", ELSEWHERE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # Python itself drops an exception that is raised in a finalizer, and says so.
    assert int(done.stdout) + done.stderr.count("Exception ignored") == 200, done.stderr
