"""Results in plain sentences, for the terminal, notebooks and reports."""

from collections import Counter

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Scenario


def count(value: float) -> str:
    return (
        f"{value:,.0f}"
        if 10 <= value < 1e7
        else f"{value:.3g}".replace("e+0", "e").replace("+", "")
    )


def percent(share: float) -> str:
    if 0 < share < 1e-6:
        return "under 0.0001%"
    return f"{100 * share:,.0f}%" if share >= 0.995 else f"{100 * share:.2g}%"


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def name_of(thing: object) -> str:
    """A user's function, class or system, for the record."""
    if isinstance(thing, dict):
        return ", ".join(f"{key}: {name_of(each)}" for key, each in thing.items())
    return getattr(thing, "__name__", type(thing).__name__)


def ensemble_name(ensemble: Ensemble) -> str:
    return setup_name(ensemble.setup)


def setup_name(setup: Setup) -> str:
    who = "Mesa individuals" if setup.traits.python else f"agents ({setup.engine})"
    epsilon = f", ε = {setup.epsilon:.3g}" if setup.scenario.uses_epsilon else ""
    if setup.traits.sampled:
        return f"a sample of {setup.members:,} {who}{epsilon}"
    return f"{who}, N = {count(setup.size)}{epsilon}"


def describe_solution(scenario: Scenario, solution: Solution) -> list[str]:
    last, sliding = solution.frame.iloc[-1], solution.segments[solution.segments["sliding"]]
    state = ", ".join(f"{name} {last[name]:.4g}" for name in scenario.species)
    lines = [f"The {solution.model} model at time {last['time']:g}: {state}."]
    if len(sliding):
        first = sliding.iloc[0]
        lines.append(
            f"It slides along a switching surface in {plural(len(sliding), 'interval')}, "
            f"first from {first['start']:.4g} to {first['end']:.4g}."
        )
    if solution.step_error is not None:
        lines.append(f"Halving the step changed it by {solution.step_error:.1e}, relative.")
    if solution.stopped:
        lines.append(f"It stopped early: {solution.stopped}.")
    if options := scenario.left_out():
        lines.append(f"The equations leave out {options}.")
    return [*lines, *solution.notes]


def describe_ensemble(ensemble: Ensemble, step_error: float | None = None) -> list[str]:
    replicates, events = ensemble.replicates, sum(map(int, ensemble.events))
    lines = [
        f"{plural(replicates, 'replicate')} of {ensemble_name(ensemble)}: {count(events)} events."
    ]
    if step_error is not None:
        lines.append(describe_step_error(step_error))
    return lines + describe_losses(ensemble)


def describe_step_error(step_error: float) -> str:
    return f"Step error: halving the leap's step moves the mean path by {percent(step_error)}."


def describe_losses(ensemble: Ensemble) -> list[str]:
    """Extinctions and early stops, which are never passed over in silence."""
    total = plural(ensemble.replicates, "replicate")
    return [
        f"'{name}' died out in {lost} of {total}."
        for name, lost in ensemble.extinctions().items()
        if lost
    ] + [
        f"{times} of {total} stopped early: {reason}."
        for reason, times in Counter(filter(None, ensemble.stopped)).most_common(3)
    ]
