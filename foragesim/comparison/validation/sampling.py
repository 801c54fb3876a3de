"""A sample of Mesa individuals on the ladder: when it serves, its rungs, and what they show.

A sample stands for an endless population, so it has one limit, ε → 0.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from scipy.special import fdtri

from foragesim.agents.engine import Setup
from foragesim.comparison.distance import Cloud
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation.ladder import Ladder
from foragesim.comparison.validation.verdict import Evidence
from foragesim.scenarios.engines import ENGINES, needed
from foragesim.scenarios.errors import Unfit

_FACTOR = 3  # in ε, from one rung to the next
_COARSEST = 0.1  # where a route starts, unless it needs coarser rungs to have three
_EPSILONS = [float(f"{10 ** (-step / 10):.2g}") for step in range(61)]  # from 1 down
_GROWS_BELOW = 0.03  # ε
_FEWEST_EVENTS = 10  # of each member in a run, for each encounter that it remembers
_SHRINKS = 0.95  # the confidence that the spread has fallen
_RUNG_MEMBERS = (100, 30, 10)
_RUNG_SHARE, _RUNG_WORK, _RUNG_REPLICATES = 0.05, 6.0, 4


def choose_engines(
    planner: Planner, fastest: str | None, pinned: float | None
) -> tuple[list[str], list[str]]:
    """The ladder's engines, and a note if a sample was wanted but cannot serve.

    By default a sample climbs wherever the agents do something that the equations leave out.
    """
    if fastest is not None and not planner.setup(fastest, 1.0, 1.0).traits.sampled:
        engines = needed(planner.able, fastest)
        return engines[: engines.index(fastest) + 1], []
    if not planner.sampler or not (fastest or planner.scenario.left_out(planner.custom)):
        return planner.engines, []
    if (reason := _why_not(planner, pinned)) is None:
        return [planner.sampler], []
    if fastest:
        raise Unfit(planner.scenario.source, reason)
    return planner.engines, [fallback_note(reason)]


def fallback_note(reason: str) -> str:
    return f"Whole populations were run. A sample cannot stand for them, as {reason}."


def _why_not(planner: Planner, pinned: float | None) -> str | None:
    if pinned is not None:
        return "ε is pinned, and a sample speaks only of the limit in which ε vanishes"
    return planner.suitability.unfit


def route(ladder: Ladder, largest: float, replicates: int) -> list[Setup]:
    """Rungs that each divide ε by three, and end where the budget does."""
    found: list[Setup] = []
    for top in (epsilon for epsilon in _EPSILONS if epsilon * _FACTOR**2 <= 1):
        below = max(math.floor(math.log(_COARSEST / top, _FACTOR)), 2)
        epsilons = [float(f"{top * _FACTOR**rung:.3g}") for rung in range(below, -1, -1)]
        setups = [_setup(ladder.planner, epsilon, largest) for epsilon in epsilons]
        setups = [setup for setup in setups if _forgets_its_start(ladder.planner, setup)]
        if sum(ladder.cost(setup, replicates) for setup in setups) > ladder.left:
            break
        found = setups
    return found


def judge_mean_path(evidence: Evidence, clouds: Sequence[Cloud]) -> Evidence:
    """Where the spread is seen to shrink, the bound on the mean path may stand for that on all."""
    if not spread_shrinks(clouds):
        return evidence
    upper = min(evidence.upper, evidence.offset + evidence.radius)
    return replace(evidence, distance=evidence.offset, upper=upper)


def spread_shrinks(clouds: Sequence[Cloud]) -> bool:
    """Over three rungs, by an F test that holds even if all the noise lies along one direction."""
    if len(clouds) < 3:
        return False
    low, middle, top = clouds
    critical = fdtri(len(low.paths) - 1, len(top.paths) - 1, _SHRINKS)
    return bool(top.noise < middle.noise and critical * top.noise**2 < low.noise**2)


def add_rung(ladder: Ladder, largest: float, pinned: float | None) -> None:
    """Beside a climb on counts, one rung of real individuals, as fine as a small allowance buys."""
    planner, chosen = ladder.planner, None
    if ladder.sampled or not planner.sampler or _why_not(planner, pinned):
        return
    allowance = min(_RUNG_SHARE * ladder.budget, _RUNG_WORK, ladder.left)
    for members in _RUNG_MEMBERS:  # a long run trades members for faster behaviour
        size = min(planner.size_for(members), largest)
        setups = (_setup(planner, epsilon, size) for epsilon in _EPSILONS)
        paid = takewhile(lambda setup: ladder.cost(setup, _RUNG_REPLICATES) <= allowance, setups)
        chosen = [None, *paid][-1]
        if chosen and chosen.epsilon <= _COARSEST:
            break
    if chosen:
        ladder.run("sample", chosen, _RUNG_REPLICATES)


def _setup(planner: Planner, epsilon: float, largest: float) -> Setup:
    assert planner.sampler
    members = ENGINES[planner.sampler].consumers
    if planner.suitability.varied:  # who happens to be in the sample matters at any ε
        members = round(members * math.sqrt(max(_GROWS_BELOW / epsilon, 1)))
    return planner.setup(planner.sampler, min(planner.size_for(members), largest), epsilon)


def _forgets_its_start(planner: Planner, setup: Setup) -> bool:
    """Rungs too coarse for that would agree with each other, and pass for the limit."""
    forecast = planner.forecast(setup, 1)
    return forecast.events >= _FEWEST_EVENTS * forecast.individuals * planner.suitability.memory
