"""A community's classical model: which equations apply, their solution, and the agents' start."""

import numpy as np
import pandas as pd

from foragesim.meanfield.classical.equations import Equations, Orbit
from foragesim.meanfield.classical.fleeing import FleeingPrey
from foragesim.meanfield.classical.game import PatchGame
from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.switching import HUGE, MAX_STEPS
from foragesim.meanfield.solution import NoSuchModel, Solution
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.start import Start, balanced_start

_REASONS = {
    Outcome.NOT_UNIQUE: "more than one solution leaves the state at time {time:.6g}; "
    "make the tied options differ slightly, or use --model structured",
    Outcome.BLOW_UP: "'{largest}' grew without bound by time {time:.6g} (densities stop at "
    f"{HUGE:g}); shorten the duration, or give the prey a capacity",
    Outcome.STEP_BUDGET: "the solver's {steps:,} steps ran out at time {time:.6g}; "
    "shorten the duration",
    Outcome.NO_REGIME: "no way of crossing or sliding fits the state at time {time:.6g}; "
    "try --model structured",
}


def equations(scenario: Community) -> Equations:
    """The scenario's classical model. Raises `NoSuchModel` if none can be derived."""
    parameters = Parameters.of(scenario)
    if not parameters.mobile.any():
        return ResidentPrey(parameters)
    if len(parameters.names) > 1:
        obstacle = "mobile prey beside other prey types"
    elif parameters.handling_time.any():
        obstacle = "mobile prey that take time to handle"
    elif np.isfinite(parameters.capacity).any():
        obstacle = "mobile prey with logistic growth"
    elif parameters.patch_shares is not None:
        return FleeingPrey(parameters, parameters.patch_shares)
    elif parameters.patches > 2:
        obstacle = "predators and prey that both move among more than two patches"
    elif (game := PatchGame(parameters)).determinate:
        return game
    else:
        obstacle = "a patch game in which one population is indifferent between the patches"
    raise NoSuchModel(
        f"{scenario.source}: there is no classical model for {obstacle}. Use --model structured."
    )


def solve(scenario: Community, max_steps: int = MAX_STEPS) -> Solution:
    model = equations(scenario)
    orbit = model.orbit(scenario.initial_densities, scenario.duration, max_steps=max_steps)
    stopped = None
    if orbit.outcome is not Outcome.FINISHED:
        largest = scenario.species[int(orbit(orbit.end).argmax())]
        stopped = _REASONS[orbit.outcome].format(time=orbit.end, largest=largest, steps=max_steps)
    times = scenario.times[scenario.times <= orbit.end]
    return Solution("classical", _frame(model, orbit, times), orbit.path.segments, stopped)


def given(scenario: Community) -> Start:
    """Searchers, handlers and patches, divided as the classical model has them at time 0."""
    try:
        model = equations(scenario)
    except NoSuchModel:
        return balanced_start(Parameters.of(scenario))
    orbit = model.orbit(scenario.initial_densities, scenario.duration, max_steps=500, max_legs=1)
    now = orbit.behaviour(np.zeros(1))
    parameters = model.parameters
    preference = now.preference[0, :, None] * parameters.present
    return balanced_start(parameters, now.predator_shares[0], now.prey_shares[0], preference)


def _frame(model: Equations, orbit: Orbit, times: Floats) -> pd.DataFrame:
    parameters, names = model.parameters, model.parameters.names
    densities, behaviour = orbit(times), orbit.behaviour(times)
    columns = {"time": times} | dict(zip((*names, "predator"), densities.T, strict=True))
    columns["searching"] = behaviour.searching * densities[:, -1]
    for measure, values in (("preference", behaviour.preference), ("intake", behaviour.intake)):
        columns |= {f"{measure}_{name}": values[:, i] for i, name in enumerate(names)}
    movers = {"predator": behaviour.predator_shares} if parameters.patches > 1 else {}
    movers |= {names[i]: behaviour.prey_shares[:, i] for i in np.flatnonzero(parameters.mobile)}
    for name, shares in movers.items():
        columns |= {f"{name}_share_{j + 1}": share for j, share in enumerate(shares.T)}
    return pd.DataFrame(columns)
