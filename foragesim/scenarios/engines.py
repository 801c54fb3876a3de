"""The engines that a scenario may name: what each can do, and how large it runs by default."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Engine:
    """Numbers of consumers are those at the start, and are lowered where they cost too much."""

    python: bool = False  # Mesa agents: takes a user's class or rule, and needs processes
    individual: bool = False  # it honours a scenario's `individual_options`
    leaps: bool = False  # it takes steps, so it has a step error and costs the same at any size
    sampled: bool = False  # a few individuals stand for an endless population, so only ε matters
    replicates: int  # in `simulate` and `run`
    consumers: float
    sweep_consumers: float
    trial_replicates: int  # in a feeding trial
    trial_work: float  # core-seconds for one density
    trial_individuals: float  # of the scarcest species whose number matters
    rung_replicates: int  # on the ladder of `validate`
    check_replicates: int = 32  # in its check against the next faster engine
    check_consumers: tuple[int, ...] = (5000, 2000, 1000, 500, 200, 100)

    def unmet(self, options: Iterable[str], custom: Iterable[str]) -> list[str]:
        """Those of a scenario's individual options, and a user's own code, that it cannot run."""
        return [*(() if self.individual else options), *(() if self.python else custom)]


ENGINES = {
    "mesa": Engine(
        python=True,
        individual=True,
        replicates=4,
        consumers=1e3,
        sweep_consumers=100,
        trial_replicates=16,
        trial_work=1.5,
        trial_individuals=100,
        rung_replicates=8,
        check_replicates=12,
        check_consumers=(200, 100, 50, 25),
    ),
    "sample": Engine(
        python=True,
        individual=True,
        sampled=True,
        replicates=4,
        consumers=100,
        sweep_consumers=100,
        trial_replicates=16,
        trial_work=1.5,
        trial_individuals=100,
        rung_replicates=16,
    ),
    "tracked": Engine(
        individual=True,
        replicates=16,
        consumers=1e4,
        sweep_consumers=1e3,
        trial_replicates=32,
        trial_work=0.6,
        trial_individuals=1e3,
        rung_replicates=16,
    ),
    "exact": Engine(
        replicates=32,
        consumers=1e5,
        sweep_consumers=1e4,
        trial_replicates=32,
        trial_work=0.6,
        trial_individuals=1e4,
        rung_replicates=16,
    ),
    "leap": Engine(
        leaps=True,
        replicates=16,
        consumers=1e7,
        sweep_consumers=1e4,
        trial_replicates=32,
        trial_work=0.6,
        trial_individuals=1e5,
        rung_replicates=8,
    ),
}


def needed(names: list[str], asked: str | None = None) -> list[str]:
    """Compiled individuals are left out where counts will do, unless they are `asked` for."""
    counts = [name for name in names if not ENGINES[name].individual]
    return [n for n in names if not counts or n in counts or n == asked or ENGINES[n].python]


def compiled_if_any(names: list[str]) -> list[str]:
    return [name for name in names if not ENGINES[name].python] or names
