"""A food web's decisions: the columns that record them, and their switching surfaces."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from foragesim.meanfield.derived.decisions import Decisions
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.cases import comparisons
from foragesim.scenarios.expressions.evaluation import derivative, evaluate
from foragesim.scenarios.expressions.tree import TIME, Expression, total
from foragesim.scenarios.web.moves import stage_totals
from foragesim.scenarios.web.schema import FoodWeb

_ON_SURFACE = 1e-6


def choice_columns(scenario: FoodWeb) -> list[str]:
    """Preferences that are all or nothing. A `chance` is partial without any sliding."""
    web = scenario.web
    decided = (e for e in web.gated if e.all_or_nothing and comparisons(web.cased(e.gate)))
    return [f"preference_{event.label}" for event in decided]


def encounters(scenario: FoodWeb, agents: Mapping[str, Floats], preference: str) -> Floats:
    """Roughly in proportion to those behind a preference, in the interval before each sample."""
    web = scenario.web
    event = next(each for each in web.gated if preference == f"preference_{each.label}")
    flux = web.cased(event.rate, total(*event.origins), total(*event.partners) or 1.0)
    rate = evaluate(flux, {**agents, TIME: scenario.times}) + np.zeros_like(agents[preference])
    return rate + np.roll(rate, 1, axis=-1)


def surface_gaps(
    scenario: FoodWeb, agents: Mapping[str, Floats], model: pd.DataFrame, partial: list[str]
) -> Floats:
    """Relative distances of the agents' columns from the surfaces on which `model` slides."""
    web = scenario.web
    try:
        boundaries = Decisions.of_events(web, scenario.source).boundaries
    except NoSuchModel:  # the surface lies among the fast states
        return np.array([np.nan])
    path = {name: model[name].to_numpy() for name in web.states}
    predicted, observed = (
        stage_totals(web.stages, columns) | {TIME: model[TIME].to_numpy()}
        for columns in (path, agents)
    )
    levels = (boundary.level for boundary in boundaries)
    held = (level for level in levels if (np.abs(_gap(level, predicted)) < _ON_SURFACE).all())
    return np.concatenate([_gap(level, observed).ravel() for level in held] or [np.array([np.nan])])


def _gap(level: Expression, values: Mapping[str, Floats]) -> Floats:
    """To first order, the least relative change of the densities that reaches the surface."""
    with np.errstate(all="ignore"):
        pulls = (evaluate(derivative(level, n), values) * values[n] for n in values if n != TIME)
        return np.asarray(evaluate(level, values) / np.sqrt(sum(pull**2 for pull in pulls)))
