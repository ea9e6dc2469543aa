import subprocess
import sys

# Each kernel sends the signal itself, so that it is always pending when the kernel returns.
SCRIPT = """
import ctypes, signal, numba, numpy as np
numba.njit(lambda given: given)(np.zeros(3))
from fair_mapf_env.support.jit import kernel
from fair_mapf_env.problem.bfs import Adjacency

send = getattr(ctypes.CDLL(None), "raise")
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int
signal.signal(signal.SIGINT, signal.default_int_handler)

@kernel
def arrays(given, number):
    send(number)
    return given, given

@kernel
def named(given, number):
    send(number)
    return Adjacency(given, given)

for function in (arrays, named) * 20:
    try:
        function(np.zeros(3), int(signal.SIGINT))
        print("unheard")
    except KeyboardInterrupt:
        print("heard")
"""


def test_ctrl_c_in_a_kernel_is_safe_after_the_users_own_numba():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "heard\n" * 40), done.stderr
