"""Many replicates of one setup, spread over the cores."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor
from numpy.typing import NDArray

from foragesim.agents.engine import Batch, Engine, Setup, find_engine
from foragesim.scenarios.base import Floats

Progress = Callable[[float], None]  # receives the share of the work that is done


@dataclass(frozen=True)
class Ensemble:
    """Replicates 0, 1, 2, … of a setup. `columns` are indexed [replicate, sample]."""

    setup: Setup
    columns: dict[str, Floats]
    events: NDArray[np.int64]
    stopped: list[str | None]

    @property
    def replicates(self) -> int:
        return len(self.events)

    @property
    def densities(self) -> Floats:
        """Indexed [replicate, sample, species]."""
        return np.stack([self.columns[name] for name in self.setup.scenario.species], axis=-1)

    def extinctions(self) -> dict[str, int]:
        """For each species that the scenario starts with, the replicates that lost it."""
        scenario = self.setup.scenario
        return {
            name: int((self.columns[name] == 0).any(axis=1).sum()) if initial > 0 else 0
            for name, initial in zip(scenario.species, scenario.initial_densities, strict=True)
        }

    def frame(self) -> pd.DataFrame:
        """A row for each replicate and sample, up to where that replicate stopped."""
        times = self.setup.scenario.times
        frame = pd.DataFrame(
            {
                "replicate": np.repeat(np.arange(self.replicates), len(times)),
                "time": np.tile(times, self.replicates),
            }
            | {name: values.ravel() for name, values in self.columns.items()}
        )
        return frame.dropna(subset=list(self.setup.scenario.species), ignore_index=True)


def run_ensemble(
    setup: Setup, replicates: int, workers: int | None = None, progress: Progress | None = None
) -> Ensemble:
    """Replicate k is the same whatever the number of workers or of other replicates."""
    engine = find_engine(setup.scenario, setup.engine)
    workers = workers or cpu_count()
    lanes = lanes_for(engine, replicates, workers)
    spans = [range(first, min(first + lanes, replicates)) for first in range(0, replicates, lanes)]
    batches = list(_run_batches(engine, setup, spans, workers, progress or (lambda _: None)))
    return Ensemble(
        setup,
        {name: np.concatenate([b.columns[name] for b in batches]) for name in batches[0].columns},
        np.concatenate([batch.events for batch in batches]),
        [reason for batch in batches for reason in batch.stopped],
    )


def lanes_for(engine: Engine, replicates: int, workers: int) -> int:
    """The batch size that gives every worker an equal share."""
    rounds = math.ceil(replicates / workers / engine.LANES)
    return math.ceil(replicates / workers / rounds)


class _Cancelled(Exception):
    pass


def _run_batches(
    engine: Engine, setup: Setup, spans: list[range], workers: int, progress: Progress
) -> Iterator[Batch]:
    done = [0.0] * len(spans)
    cancelled = threading.Event()

    def run_here(index: int) -> Batch:
        def tick(share: float) -> None:
            if cancelled.is_set():
                raise _Cancelled
            done[index] = share

        return engine.run_batch(setup, spans[index], tick)

    in_threads = engine.RELEASES_GIL or min(workers, len(spans)) == 1
    futures: list[Future[Batch]]
    if in_threads:
        pool = ThreadPoolExecutor(workers)
        futures = [pool.submit(run_here, index) for index in range(len(spans))]
    else:
        pool = get_reusable_executor(workers)
        futures = [pool.submit(_run_elsewhere, setup, span) for span in spans]
    try:
        for index, future in enumerate(futures):
            while not wait([future], timeout=0.1).done:
                progress(sum(done) / len(done))
            done[index] = 1.0
            yield future.result()
        progress(1.0)
    except BaseException:
        cancelled.set()
        if not in_threads:
            pool.shutdown(kill_workers=True)  # type: ignore[call-arg]
        raise
    finally:
        if in_threads:
            pool.shutdown(wait=False, cancel_futures=True)


def _run_elsewhere(setup: Setup, span: range) -> Batch:
    return find_engine(setup.scenario, setup.engine).run_batch(setup, span, lambda _: None)
