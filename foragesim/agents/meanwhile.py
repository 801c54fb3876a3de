"""Running one job in the background while the caller gets on with another."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from joblib import cpu_count

from foragesim.agents.ensemble import Progress, Workers
from foragesim.agents.pool import as_pool

Answer = TypeVar("Answer")


@contextmanager
def meanwhile(
    job: Callable[[Progress], Answer], progress: Progress | None, workers: Workers
) -> Iterator[Callable[[], Answer]]:
    """Gives the function that waits for the job's answer. Leaving early cancels the job.

    Where the user has set cores aside, the job runs only when its answer is asked for.
    """
    pool, cancelled = as_pool(workers), threading.Event()

    def report(share: float) -> None:
        if cancelled.is_set():
            raise CancelledError
        if progress:
            progress(share)

    if pool.client is not None or pool.workers < max(cpu_count(), 2):
        yield lambda: job(report)
        return
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(job, report)

        def answer() -> Answer:
            while not wait([future], 0.1).done:  # Windows cannot interrupt an endless wait
                pass
            return future.result()

        try:
            yield answer
        finally:
            cancelled.set()
