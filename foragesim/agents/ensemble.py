"""Many replicates of one setup, spread over cores or a cluster."""

import json
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from foragesim.agents.checkpoint import Checkpoint
from foragesim.agents.engine import Batch, EngineModule, Setup
from foragesim.agents.parcel import CannotTravel, FailedElsewhere, Parcel
from foragesim.agents.pool import Pool, as_pool
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError, InputWarning

Progress = Callable[[float], None]  # receives the share of the work that is done
Workers = Pool | int | None


@dataclass(frozen=True)
class Ensemble:
    """Replicates 0, 1, 2, … of a setup. Its batches may lie on disk until `columns` is used."""

    setup: Setup
    replicates: int
    batches: Callable[[], Iterator[Batch]]

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Each is indexed [replicate, sample]."""
        parts = [batch.columns for batch in self.batches()]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    @property
    def densities(self) -> Floats:
        """Indexed [replicate, sample, species]."""
        return np.stack([self.columns[name] for name in self.setup.scenario.species], axis=-1)

    @property
    def lives(self) -> pd.DataFrame:
        """What a few individuals did during `setup.watch`."""
        return pd.DataFrame(next(self.batches()).lives)

    @property
    def events(self) -> NDArray[np.int64]:
        return self._fates[0]

    @property
    def stopped(self) -> list[str | None]:
        return self._fates[1]

    @property
    def lost(self) -> NDArray[np.bool_]:
        """[replicate, species]: whether a species that the scenario starts with died out."""
        return self._fates[2]

    def extinctions(self) -> dict[str, int]:
        """For each species, the number of replicates that lost it."""
        return dict(zip(self.setup.scenario.species, self.lost.sum(axis=0).tolist(), strict=True))

    def frames(self) -> Iterator[pd.DataFrame]:
        """Batch by batch, a row for each replicate and sample, up to where that one stopped."""
        scenario, first = self.setup.scenario, 0
        for batch in self.batches():
            numbers = first + np.arange(len(batch.events))
            first += len(numbers)
            keys = {
                "replicate": np.repeat(numbers, len(scenario.times)),
                "time": np.tile(scenario.times, len(numbers)),
            }
            frame = pd.DataFrame(keys | {name: v.ravel() for name, v in batch.columns.items()})
            yield frame.dropna(subset=list(scenario.species))

    def frame(self) -> pd.DataFrame:
        return pd.concat(self.frames(), ignore_index=True)

    @cached_property
    def _fates(self) -> tuple[NDArray[np.int64], list[str | None], NDArray[np.bool_]]:
        scenario = self.setup.scenario
        events, stopped, absent = [], [], []
        for batch in self.batches():
            events.append(batch.events)
            stopped += batch.stopped
            absent.append([(batch.columns[name] == 0).any(axis=1) for name in scenario.species])
        lost = np.concatenate(absent, axis=1).T & (np.array(scenario.initial_densities) > 0)
        return np.concatenate(events), stopped, lost


def run_ensemble(
    setup: Setup,
    replicates: int,
    workers: Workers = None,
    progress: Progress | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Ensemble:
    """Replicate k is the same whatever the number of workers or of other replicates.

    With a `checkpoint` folder, batches are kept there and not in memory, and those that an earlier
    run left are not run again.
    """
    store = _InMemory() if checkpoint is None else _OnDisk(checkpoint, setup, replicates)
    report = progress or (lambda _: None)
    obstacle = None
    try:
        _complete(store, setup, replicates, as_pool(workers), report)
    except CannotTravel as problem:
        obstacle = problem
    if isinstance(obstacle, FailedElsewhere):
        # As a rule this raises the user's own exception, just as one worker would.
        _complete(store, setup, replicates, Pool(1), report)
        _warn_of_one_core(setup, obstacle)
    elif obstacle is not None:
        _warn_of_one_core(setup, obstacle)
        store = _InMemory()  # later replicates may depend on what earlier ones leave behind
        _complete(store, setup, replicates, Pool(1), report)
    report(1.0)
    return Ensemble(setup, replicates, partial(_in_order, store))


def stream_ensemble(
    setup: Setup, span: range, take: Callable[[Batch], object], workers: Workers, progress: Progress
) -> None:
    """Hands these replicates to `take`, batch by batch and in order, and keeps none of them."""
    _complete(_Passing(span.start, take), setup, span.stop, as_pool(workers), progress)


def _complete(
    store: "_InMemory | _OnDisk | _Passing",
    setup: Setup,
    replicates: int,
    pool: Pool,
    report: Progress,
) -> None:
    """Run the replicates that the store lacks."""
    engine = setup.module
    missing = _missing_spans(store.spans(), replicates, lanes_for(engine, replicates, pool.workers))
    finished = replicates - sum(map(len, missing))
    underway: dict[range, float] = {}
    cancelled = threading.Event()

    def run_here(span: range) -> Batch:
        def tick(share: float) -> None:
            if cancelled.is_set():
                raise _Cancelled
            underway[span] = share * len(span)

        return engine.run_batch(setup, span, tick)

    def idle() -> None:
        report((finished + sum(list(underway.values()))) / replicates)

    local = pool.is_local(not setup.traits.python, len(missing))
    results = pool.completed(run_here if local else _for_elsewhere(setup), missing, local, idle)
    try:
        with closing(results):
            for span, batch in results:
                store.save(span, batch)
                underway.pop(span, None)
                finished += len(span)
    finally:
        cancelled.set()


def _warn_of_one_core(setup: Setup, obstacle: CannotTravel) -> None:
    warnings.warn(
        f"your {' or '.join(setup.custom)} {obstacle}, so its replicates run one after another in "
        "this process. The results are those of workers=1.",
        InputWarning,
        stacklevel=3,
    )


def lanes_for(engine: EngineModule, replicates: int, workers: int) -> int:
    """The batch size that gives every worker an equal share."""
    rounds = math.ceil(replicates / workers / engine.LANES)
    return math.ceil(replicates / workers / rounds)


class _Cancelled(Exception):
    pass


class _InMemory:
    def __init__(self) -> None:
        self._batches: dict[range, Batch] = {}
        self.save, self.load = self._batches.__setitem__, self._batches.__getitem__

    def spans(self) -> list[range]:
        return list(self._batches)


class _Passing:
    def __init__(self, first: int, take: Callable[[Batch], object]) -> None:
        self._next, self._take = first, take
        self._early: dict[int, Batch] = {}

    def spans(self) -> list[range]:
        return [range(self._next)]

    def save(self, span: range, batch: Batch) -> None:
        self._early[span.start] = batch
        while (due := self._early.pop(self._next, None)) is not None:
            self._next += len(due.events)
            self._take(due)


class _OnDisk:
    def __init__(self, folder: str | os.PathLike[str], setup: Setup, replicates: int) -> None:
        if setup.custom:
            raise InputError(
                "checkpoint: a predator or rule of your own may have changed since work was "
                "stored, so the two cannot be combined. Leave out checkpoint."
            )
        plain = {key: value for key, value in vars(setup).items() if key not in ("given", "custom")}
        job = plain | {"scenario": setup.scenario.as_dict(), "replicates": replicates}
        self._pieces = Checkpoint(folder, job)
        # Two runs that shared the folder may have left batches that overlap.
        self._spans: list[range] = []
        for start, stop in sorted(tuple(map(int, n.split("-"))) for n in self._pieces.names()):
            if not self._spans or start >= self._spans[-1].stop:
                self._spans.append(range(start, stop))

    def spans(self) -> list[range]:
        return self._spans

    def save(self, span: range, batch: Batch) -> None:
        piece = {
            "names": np.array(list(batch.columns)),
            "values": np.stack(list(batch.columns.values())),
            "events": batch.events,
            "stopped": np.array([reason or "" for reason in batch.stopped]),
            "lives": np.array(json.dumps(batch.lives)),
        }
        self._pieces.save(f"{span.start}-{span.stop}", piece)
        self._spans.append(span)

    def load(self, span: range) -> Batch:
        piece = self._pieces.load(f"{span.start}-{span.stop}")
        columns = dict(zip(piece["names"].tolist(), piece["values"], strict=True))
        stopped = [reason or None for reason in piece["stopped"].tolist()]
        return Batch(columns, piece["events"], stopped, json.loads(piece["lives"].item()))


def _in_order(store: _InMemory | _OnDisk) -> Iterator[Batch]:
    return map(store.load, sorted(store.spans(), key=lambda span: span.start))


def _missing_spans(done: list[range], replicates: int, lanes: int) -> list[range]:
    missing, first = [], 0
    for span in (*sorted(done, key=lambda span: span.start), range(replicates, replicates)):
        missing += [range(k, min(k + lanes, span.start)) for k in range(first, span.start, lanes)]
        first = span.stop
    return missing


def _for_elsewhere(setup: Setup) -> Callable[[range], Batch]:
    if setup.custom:
        return partial(_run_parcel, replace(setup, custom={}), Parcel(setup.custom))
    return partial(_run_elsewhere, setup)


def _run_parcel(setup: Setup, parcel: Parcel, span: range) -> Batch:
    with parcel.opened() as custom:
        return _run_elsewhere(replace(setup, custom=custom), span)


def _run_elsewhere(setup: Setup, span: range) -> Batch:
    return setup.module.run_batch(setup, span, lambda _: None)
