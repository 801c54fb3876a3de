"""Where tasks run: threads or processes on this machine, or a Dask cluster."""

import itertools
import signal
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor

from foragesim.scenarios.errors import InputError, RunError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 10
_CLUSTER_BACKLOG = 256  # adaptive clusters grow only when tasks are waiting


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
        backlog = 2 * self.workers + (_CLUSTER_BACKLOG if self.client else 0)
        waiting = iter(tasks)
        running: dict[Future[Answer], Task] = {}
        with self._executor(in_threads) as executor:
            while True:
                for task in itertools.islice(waiting, backlog - len(running)):
                    running[executor.submit(function, task)] = task
                if not running:
                    return
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                idle()

    @contextmanager
    def _executor(self, in_threads: bool) -> Iterator[Executor]:
        if self.client is not None:
            with _cluster_executor(self.client) as executor:
                yield executor
        elif in_threads:
            threads = ThreadPoolExecutor(self.workers)
            try:
                yield threads
            finally:
                threads.shutdown(wait=False, cancel_futures=True)
        else:
            processes = get_reusable_executor(self.workers, initializer=_leave_interrupts_to_parent)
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
        with _connect(scheduler) as client:
            yield _cluster_pool(client)
    elif hasattr(scheduler, "get_executor"):
        yield _cluster_pool(scheduler)
    else:
        raise InputError(f"scheduler: {scheduler!r} is neither an address nor a Dask client.")


def _cluster_pool(client: Any) -> Pool:
    return Pool(max(sum(client.nthreads().values()), 2), client)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the foragesim folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as problem:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({problem}). Give the address "
            "that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


@contextmanager
def _cluster_executor(client: Any) -> Iterator[Executor]:
    from distributed import KilledWorker

    executor = client.get_executor(pure=False)
    try:
        yield executor
    except (KilledWorker, CancelledError) as problem:
        raise RunError(f"the cluster gave up a task ({problem}). Check its logs.") from problem
    finally:
        executor.shutdown(wait=False)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
