"""The script that a worker process starts with.

Unlike `multiprocessing`, it never imports the user's main script, which so needs no guard.
"""

import os
import pickle
import signal
import sys


def _die_with_parent(lifeline: int) -> None:
    """Fork a guard that kills this process group as soon as the pipe `lifeline` closes.

    A thread could not do it, as a policy that hangs in native code may hold the interpreter's lock.
    """
    if os.fork() == 0:
        os.close(1)
        os.close(0)
        # Nobody writes to it, so this returns only when the parent's end has closed.
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)


def main() -> None:
    if os.name == "posix":
        _die_with_parent(int(sys.argv.pop()))
    # The pipes move out of the way, so that a policy can print, and cannot read a job.
    jobs, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    sys.path[:] = pickle.load(jobs)

    from fair_mapf_lab.own_packages import prefer_own_packages

    prefer_own_packages()

    from fair_mapf_lab.sweep.worker import serve

    serve(jobs, replies)


if __name__ == "__main__":
    main()
