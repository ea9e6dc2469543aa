"""The same jobs on a Dask cluster.

Each Dask thread hands its job to a process of a `WorkerPool`, so a policy cannot harm the cluster.
"""

import queue
import threading
import uuid
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from fair_mapf_env.errors import InputError, require
from fair_mapf_lab.sweep.jobs import Job, Measurements, failure
from fair_mapf_lab.sweep.processes import Key, WorkerPool

_CONNECT_SECONDS = 15
_IDLE_SECONDS = 30
_ATTEMPTS = 3

# On a Dask worker: each sweep's processes, and the timer that ends them if its client has gone.
_pools: dict[str, WorkerPool] = {}
_timers: dict[str, threading.Timer] = {}
_lock = threading.Lock()


def _work(sweep: str, job: Job, graph: bytes, policy: tuple[bytes, ...] | None) -> Measurements:
    with _lock:
        pool = _pools.setdefault(sweep, WorkerPool())
    try:
        return pool.run(job._replace(graph=graph, policy=policy))
    finally:
        with _lock:
            if sweep in _timers:
                _timers[sweep].cancel()
            _timers[sweep] = timer = threading.Timer(_IDLE_SECONDS, pool.release_idle)
            timer.daemon = True
            timer.start()


def _end(sweep: str) -> None:
    # The closed pool stays, so that a task that starts late starts no process.
    with _lock:
        _pools.setdefault(sweep, WorkerPool()).close()


def _same(content: Any) -> Any:
    return content


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client of the scheduler at that address. A user's own client is used and left open."""
    distributed = require("distributed", "cluster")
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address or a Dask Client, not {scheduler!r:.60}")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


class _Dispatch:
    """The jobs that are on the cluster now."""

    def __init__(self, client: Any) -> None:
        self.client, self.sweep = client, uuid.uuid4().hex
        self.running: dict[Any, tuple[Any, Job, int]] = {}
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._shared: dict[object, Any] = {}
        self._submitted = 0

    def _share(self, content: object) -> Any:
        """A map or policy is sent once. As a task, unlike scattered data, it outlives a worker."""
        if content not in self._shared or self._shared[content].status == "error":
            self._shared[content] = self.client.submit(_same, content, pure=False)
        return self._shared[content]

    def submit(self, key: Any, job: Job, attempt: int = 1) -> None:
        self._submitted += 1
        bare = job._replace(graph=b"", policy=None)
        parts = self.sweep, bare, self._share(job.graph), self._share(job.policy)
        future = self.client.submit(_work, *parts, pure=False, priority=-self._submitted)
        self.running[future] = key, job, attempt
        future.add_done_callback(self.finished.put)


def run_on_cluster(
    jobs: Iterable[tuple[Key, Job]], client: Any
) -> Generator[tuple[Key, Measurements], None, None]:
    """Like `run_locally`. Workers may come and go."""
    from distributed import KilledWorker

    dispatch, waiting = _Dispatch(client), iter(jobs)
    try:
        window = _window(client)
        while True:
            for key, job in islice(waiting, max(0, window - len(dispatch.running))):
                dispatch.submit(key, job)
            if not dispatch.running:
                return
            try:
                future = dispatch.finished.get(timeout=1)
            except queue.Empty:
                window = _window(client)
                continue
            key, job, attempt = dispatch.running.pop(future)
            try:
                measured = future.result()
            except KilledWorker:
                if attempt < _ATTEMPTS:
                    dispatch.submit(key, job, attempt + 1)
                    continue
                measured = failure("every Dask worker that took this run was lost")
            yield key, measured
    except (CancelledError, OSError) as error:
        raise ConnectionError(
            f"the cluster failed ({error}); finished runs are kept, and the same sweep resumes"
        ) from error
    finally:
        # The cluster may be gone, and then so are the processes.
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(dispatch.running))
                client.run(_end, dispatch.sweep, on_error="ignore")


def _window(client: Any) -> int:
    """How many jobs keep the cluster busy, without running far ahead of the sweep's order."""
    if client.status != "running":
        raise ConnectionError("the scheduler is gone")
    threads = sum(client.nthreads().values())
    if not threads:
        warnings.warn("the cluster has no workers; waiting for one", stacklevel=1)
    return 3 * max(1, threads)
