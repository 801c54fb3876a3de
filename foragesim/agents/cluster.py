"""A Dask cluster, whose workers may come late, leave early, or not come at all."""

import math
import os
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from foragesim.scenarios.errors import InputError, InputWarning, RunError

_CONNECT_SECONDS = 10
_WAIT_VARIABLE = "FORAGESIM_WORKER_WAIT"
_WAIT_SECONDS = 120
_LOOK_SECONDS = 1.0
_UNKNOWN_SIZE = 32


def connect(address: str) -> Any:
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


def expected_workers(client: Any) -> int:
    """How many to split the work for: more than there are, since others may join."""
    present = _threads(client)
    return max(2 * present, 4) if present else _UNKNOWN_SIZE


@contextmanager
def executor_of(client: Any) -> Iterator[Executor]:
    from distributed import KilledWorker

    executor = client.get_executor(pure=False)
    try:
        yield executor
    except KilledWorker as problem:
        raise RunError(
            "several Dask workers in turn died on one task. Give them more memory or more time."
        ) from problem
    except CancelledError as problem:
        raise RunError("the Dask scheduler gave up a task, or is gone. Check its log.") from problem
    finally:
        if client.status == "running":
            executor.shutdown(wait=False)


class Lookout:
    """Counts the workers while tasks wait, and ends a run that has had none for too long."""

    def __init__(self, client: Any) -> None:
        self._client, self._patience = client, _patience()
        self._looked = self._last_seen = time.monotonic()
        self._told = False
        self.threads = 0

    def look(self) -> None:
        if (now := time.monotonic()) - self._looked < _LOOK_SECONDS:
            return
        self._looked, self.threads = now, _threads(self._client)
        if self.threads:
            self._last_seen = now
        elif now - self._last_seen > self._patience:
            raise RunError(
                f"the Dask cluster has had no workers for {self._patience:g} seconds. Start some, "
                f"or set {_WAIT_VARIABLE} to the seconds that they may take."
            )
        elif not self._told:
            self._told = True
            warnings.warn(
                f"the Dask cluster has no workers. Waiting up to {self._patience:g} seconds.",
                InputWarning,
                stacklevel=2,
            )


def _threads(client: Any) -> int:
    try:
        if client.status == "running":
            return int(sum(client.nthreads().values()))
    except (OSError, RuntimeError, AttributeError):  # the last, if it closes at this moment
        pass
    raise RunError("the connection to the Dask scheduler is closed. Check that it still runs.")


def _patience() -> float:
    text = os.environ.get(_WAIT_VARIABLE) or str(_WAIT_SECONDS)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"{_WAIT_VARIABLE}: {text!r} is not allowed. Give seconds, such as 3600.")
    return seconds
