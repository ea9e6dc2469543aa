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
