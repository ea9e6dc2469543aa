"""Worker processes that can be killed, so that no policy can stop a sweep.

No library pool does it all: loky cannot kill one run, and pebble's workers need a main guard.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from fair_mapf_lab.sweep.jobs import Job, Measurements, failure
from fair_mapf_lab.sweep.watch import SETUP_SECONDS

Key = TypeVar("Key")

IN_WORKER = "FAIR_MAPF_IN_WORKER"
"""An environment variable that is set in workers, where no sweep may start."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TICK_SECONDS = 0.1


class _Died(Exception):
    """A worker ended in the middle of a job."""


class _Worker:
    """A process that does one job at a time, in a process group of its own."""

    def __init__(self) -> None:
        lifeline, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb")
        with os.fdopen(lifeline, "rb"):
            self._process: Any = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("boot.py")), str(lifeline)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[lifeline] if os.name == "posix" else [],
                env={**_ONE_THREAD, **os.environ, IN_WORKER: "1"},
                start_new_session=True,
            )
        self.has_answered = self.is_killed = False
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self._send(sys.path)

    def _listen(self) -> None:
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(pipe))

    def _send(self, message: object) -> None:
        # If the worker has gone, waiting for its answer finds that out.
        with suppress(OSError, ValueError):
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def run(self, job: Job) -> Measurements:
        """Have `job` done. A worker that stays silent for longer than it announced is killed."""
        self._send(job)
        # Time is counted in ticks, so that a suspended sweep does not take its workers for hung.
        patience = SETUP_SECONDS
        while patience > 0:
            try:
                reply = self._replies.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                if (code := self._process.poll()) is not None:
                    how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
                    raise _Died(how) from None
                patience -= _TICK_SECONDS
                continue
            self.has_answered = True
            if isinstance(reply, dict):
                return reply
            patience = max(reply, _TICK_SECONDS)
        self.kill()
        return failure("the policy hung, or ran far past the time limit, and was killed")

    def kill(self) -> None:
        """End the process, and all that it has started."""
        if not self.is_killed:
            self.is_killed = True
            if os.name == "posix":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()
            self._lifeline.close()
            with suppress(OSError):
                self._process.stdin.close()


class WorkerPool:
    """Workers that start when they are needed and stay warm. Threads may share one pool."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(self, job: Job) -> Measurements:
        """Do `job`. If its worker dies it gets a second one, as the cause may lie outside."""
        for _ in range(2):
            worker = self._take()
            try:
                return worker.run(job)
            except _Died as death:
                worker.kill()
                how = str(death)
            finally:
                with self._lock:
                    self._busy.discard(worker)
                    if not worker.is_killed:
                        self._idle.append(worker)
        if self._closed or not worker.has_answered:
            raise ChildProcessError(f"a worker process could not start, or was stopped ({how})")
        return failure(f"the policy ended its process ({how})")

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise ChildProcessError("the sweep has been stopped")
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
            return worker

    def release_idle(self) -> None:
        """End the workers that have no job."""
        with self._lock:
            while self._idle:
                self._idle.pop().kill()

    def close(self) -> None:
        """End all workers at once."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
        self.release_idle()


def run_locally(
    jobs: Iterable[tuple[Key, Job]], workers: int
) -> Generator[tuple[Key, Measurements], None, None]:
    """Start `jobs` in order on that many processes, and yield their measurements as they end."""
    pool, waiting = WorkerPool(), iter(jobs)
    running: dict[Future[Measurements], Key] = {}
    with ThreadPoolExecutor(workers) as threads:
        try:
            while True:
                for key, job in islice(waiting, 2 * workers - len(running)):
                    running[threads.submit(pool.run, job)] = key
                if not running:
                    return
                # With a timeout, since a signal that another thread takes does not end the wait.
                for future in wait(running, 2 * _TICK_SECONDS, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.close()
