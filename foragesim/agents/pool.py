"""Where tasks run: threads or processes on this machine, or a Dask cluster."""

import itertools
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor

from foragesim.agents import cluster
from foragesim.agents.errand import Errands, unfit_worker
from foragesim.scenarios.errors import InputError, RunError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CLUSTER_BACKLOG = 256  # adaptive clusters grow only when tasks are waiting
_CANNOT_BEGIN = (ImportError, AttributeError)  # an errand that has begun reports its own failure


@dataclass(frozen=True)
class Pool:
    workers: int
    client: Any = None  # a distributed.Client

    def is_local(self, releases_gil: bool, tasks: int) -> bool:
        """Whether tasks will run in threads of this process."""
        return self.client is None and (releases_gil or min(self.workers, tasks) <= 1)

    def completed(
        self,
        function: Callable[[Task], Answer],
        tasks: Iterable[Task],
        in_threads: bool,
        idle: Callable[[], None] = lambda: None,
    ) -> Generator[tuple[Task, Answer], None, None]:
        """Each task with its answer, as they finish. Only a few are in memory at any time."""
        lookout = None if self.client is None else cluster.Lookout(self.client)
        errands = None if in_threads and not lookout else Errands(function, not lookout)
        waiting = iter(tasks)
        running: dict[Future[Any], Task] = {}
        with self._executor(in_threads) as executor:
            while True:
                backlog = 2 * lookout.threads + _CLUSTER_BACKLOG if lookout else 2 * self.workers
                for task in itertools.islice(waiting, max(backlog - len(running), 0)):
                    call = (pickle.loads, errands.order(task)) if errands else (function, task)
                    running[executor.submit(*call)] = task
                if not running:
                    return
                done = wait(running, 0.1, FIRST_COMPLETED).done
                for future in [future for future in running if future in done]:  # in their order
                    if lookout and isinstance(bad := future.exception(), _CANNOT_BEGIN):
                        raise unfit_worker(bad) from bad
                    reply = future.result()
                    yield running.pop(future), errands.answer(reply) if errands else reply
                idle()
                if lookout and running:
                    lookout.look()

    @contextmanager
    def _executor(self, in_threads: bool) -> Iterator[Executor]:
        if self.client is not None:
            with cluster.executor_of(self.client) as executor:
                yield executor
        elif in_threads:
            threads = ThreadPoolExecutor(self.workers)
            try:
                yield threads
            finally:
                threads.shutdown(wait=False, cancel_futures=True)
        else:
            processes = get_reusable_executor(
                self.workers, initializer=_serve, initargs=(os.getpid(),)
            )
            try:
                yield processes
            except BaseException as problem:
                processes.shutdown(kill_workers=True)
                if isinstance(problem, BrokenProcessPool):
                    raise RunError(
                        "a worker process died, perhaps for want of memory. Use fewer --workers."
                    ) from problem
                raise


def as_pool(workers: "Pool | int | None") -> Pool:
    return workers if isinstance(workers, Pool) else Pool(int(workers or cpu_count()))


@contextmanager
def open_pool(workers: int | None, scheduler: Any) -> Iterator[Pool]:
    """`scheduler` is `None`, a Dask scheduler's address, or a client, which is left open."""
    if scheduler is None:
        yield as_pool(workers)
    elif isinstance(scheduler, str):
        with cluster.connect(scheduler) as client:
            yield Pool(cluster.expected_workers(client), client)
    elif hasattr(scheduler, "get_executor"):
        yield Pool(cluster.expected_workers(scheduler), scheduler)
    else:
        raise InputError(f"scheduler: {scheduler!r} is neither an address nor a Dask client.")


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it, however that one ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan goes on naming its parent
        import _winapi

        with suppress(OSError):  # it has gone already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)
