"""Results in plain sentences, for the terminal, notebooks and reports."""

from collections import Counter

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Scenario

CLOSE = 0.05  # a distance that will do for most purposes
MODELS = {
    "classical": "the equations for endless numbers of individuals whose behaviour takes no time",
    "structured": "the equations for endless numbers of individuals whose behaviour takes time",
    "written": "the scenario's own [equations] table",
}
SLIDING = (
    "stays on a threshold (a density at which behaviour switches), being pushed back to it from "
    "both sides"
)
_ENGINES = {
    "mesa": "keeps each individual as an agent of the Mesa library",
    "sample": "lets a few Mesa agents stand for an endless population",
    "tracked": "follows each individual in compiled code",
    "exact": "counts the individuals in each state, and draws every event",
    "leap": "draws many events at a time, which is approximate",
}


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
    who = "Mesa individuals" if setup.traits.python else f"individuals ({setup.engine})"
    epsilon = f", ε = {setup.epsilon:.3g}" if setup.scenario.uses_epsilon else ""
    if setup.traits.sampled:
        return f"a sample of {setup.members:,} {who}{epsilon}"
    return f"{who}, N = {count(setup.size)}{epsilon}"


def founders(setup: Setup) -> str:
    """A population's size as a head count: that of its scarcest species."""
    if setup.traits.sampled:
        return f"a sample of {setup.members:,} Mesa individuals"
    scenario = setup.scenario
    heads = scenario.headcounts(np.array(scenario.initial_densities), setup.size, setup.epsilon)
    named = list(zip(heads.round(), scenario.species, strict=True))
    present = [each for each in named if each[0]] or named
    number, name = min([each for each in present if each[1] in scenario.sized_by] or present)
    return individuals(float(number), name)


def individuals(number: float, species: str) -> str:
    """Users' names take no plural ending."""
    return f"{count(number)} individual{'s' * (number != 1)} of '{species}'"


def define_sizes(scenario: Scenario) -> str:
    size = "The size N is the number of individuals to a unit of density"
    if not scenario.uses_epsilon:
        return f"{size}."
    return (
        f"{size}{' (abundant prey have N/ε)' * bool(scenario.abundant)}. The factor ε shortens "
        "meals and moves beside a lifetime: at 1 they last as long as the parameters say, and at "
        "0.01 a hundredth of that."
    )


def define_engine(engine: str) -> str:
    return f"The {engine} engine {_ENGINES[engine]}."


def define_setup(setup: Setup) -> str:
    return f"{define_sizes(setup.scenario)} {define_engine(setup.engine)}"


def describe_solution(scenario: Scenario, solution: Solution) -> list[str]:
    frame, sliding = solution.frame, solution.segments[solution.segments["sliding"]]
    start, last = frame.iloc[0], frame.iloc[-1]
    changes = ", ".join(
        f"{name} from {start[name]:.4g} to {last[name]:.4g}" for name in scenario.species
    )
    lines = [
        f"By {scenario.time_label} {last['time']:g} the equations take the density of "
        f"{changes}. No individuals were simulated."
    ]
    if len(sliding):
        first = sliding.iloc[0]
        lines.append(
            f"The solution slides in {plural(len(sliding), 'interval')}, first from time "
            f"{first['start']:.4g} to {first['end']:.4g}: it {SLIDING}."
        )
    if solution.model != "written":  # which its own note explains
        lines.append(f"This is the {solution.model} model: {MODELS[solution.model]}.")
    if solution.model == "structured":
        lines[-1] += (
            f" Meals and moves last ε = {scenario.agents.epsilon:g} times their stated time."
        )
    if solution.step_error is not None:
        lines.append(f"Halving the solver's step changed it by {percent(solution.step_error)}.")
    if solution.stopped:
        lines.append(f"It stopped early: {solution.stopped}.")
    if options := scenario.left_out():
        lines.append(f"The equations leave out {options}.")
    return [*lines, *solution.notes]


def describe_ensemble(ensemble: Ensemble, step_error: float | None = None) -> list[str]:
    setup, events = ensemble.setup, sum(map(int, ensemble.events))
    losses = " ".join(describe_losses(ensemble)) or "No species died out."
    lines = [
        f"Simulated {plural(ensemble.replicates, 'replicate')} of a population that starts with "
        f"{founders(setup)}. {losses}",
        f"The run had {ensemble_name(ensemble)}, and {count(events)} events. {define_setup(setup)}",
    ]
    return lines if step_error is None else [*lines, describe_step_error(step_error)]


def describe_step_error(step_error: float) -> str:
    return f"Step error: leaps of half the length move the mean path by {percent(step_error)}."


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
