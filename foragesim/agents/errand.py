"""A task for another process, which does it only if it has the same foragesim as the sender."""

import os
import pickle
import platform
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from foragesim.agents.parcel import Call
from foragesim.scenarios.errors import InputWarning, RunError
from foragesim.scenarios.identity import code_identity, versions

_SAME_EVERYWHERE = "Install the same foragesim on every worker as here, and restart them."


class Errands:
    """Turns tasks into bytes that `pickle.loads` carries out, and their replies into answers.

    So a Dask scheduler has nothing of foragesim to import, and a worker without it merely fails.
    """

    def __init__(self, function: Callable[[Any], Any], on_this_machine: bool) -> None:
        self._function, self._code = function, code_identity()
        # Workers on this machine are reused, and remember how things were when they started.
        self._surroundings = (str(Path.cwd()), dict(os.environ)) if on_this_machine else None
        self._known = [versions()]

    def order(self, task: Any) -> bytes:
        work = cloudpickle.dumps(Call(self._function, task))
        return pickle.dumps(Call(_carry_out, self._code, self._surroundings, work))

    def answer(self, reply: dict[str, Any]) -> Any:
        if reply["code"] != self._code:
            if self._surroundings:
                raise RunError(
                    "foragesim's files have changed since this Python started, so its workers "
                    "would run other code. Restart Python, or repeat the command."
                )
            raise RunError(
                f"the Dask worker on {reply['host']} has another foragesim (code {reply['code']}, "
                f"here {self._code}). {_SAME_EVERYWHERE}"
            )
        if reply["versions"] not in self._known:
            self._known.append(reply["versions"])
            others = [f"{k} {v}" for k, v in reply["versions"].items() if v != versions().get(k)]
            warnings.warn(
                f"the worker on {reply['host']} has {', '.join(others)}, unlike this machine, "
                "whose versions the summary names. Its numbers may differ from a local run's.",
                InputWarning,
                stacklevel=2,
            )
        if "trace" in reply:
            raise _rebuilt(reply["problem"], reply["trace"]) from _WorkerTraceback(reply["trace"])
        return pickle.loads(reply["answer"])


def unfit_worker(problem: ImportError | AttributeError) -> RunError:
    """What it means if a Dask worker could not even begin an errand."""
    if isinstance(problem, ModuleNotFoundError) and problem.name == "foragesim":
        return RunError(f"a Dask worker has no foragesim. {_SAME_EVERYWHERE}")
    return RunError(f"a Dask worker has another foragesim, or a broken one. {_SAME_EVERYWHERE}")


class _WorkerTraceback(Exception):
    pass


def _carry_out(
    code: str, surroundings: tuple[str, dict[str, str]] | None, work: bytes
) -> dict[str, Any]:
    reply: dict[str, Any] = {"host": platform.node(), "versions": versions()}
    if code_identity() == code:
        try:
            if surroundings:
                _settle_in(*surroundings)
            reply["answer"] = cloudpickle.dumps(pickle.loads(work))
        except Exception as problem:
            reply |= {"problem": _pickled(problem), "trace": traceback.format_exc()}
    return reply | {"code": code_identity()}  # again, since the work may have imported more


def _settle_in(folder: str, environment: dict[str, str]) -> None:
    os.chdir(folder)
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update({k: v for k, v in environment.items() if os.environ.get(k) != v})


def _pickled(problem: Exception) -> bytes:
    try:
        return pickle.dumps(problem)
    except Exception:
        return b""


def _rebuilt(problem: bytes, trace: str) -> BaseException:
    try:
        rebuilt: BaseException = pickle.loads(problem)
    except Exception:
        return RunError(f"a worker failed with {trace.splitlines()[-1]}")
    return rebuilt
