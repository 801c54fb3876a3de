"""A scenario file that takes the fitted values, and marks those that trials cannot give."""

from pathlib import Path

import tomli_w

from foragesim.comparison.sizing import round_down
from foragesim.fitting.estimation import Fit
from foragesim.fitting.study import Study

_CONVERSION = 0.1
_PREDATORS = 1000
_GUESS = "NOT FROM THE TRIALS"


def scenario_text(study: Study) -> str:
    """The placeholders let both species settle, by damped cycles, where the trials have data."""
    trials, fit = study.trials, study.embodied
    search_rate, handling_time = fit.value("search_rate"), fit.value("handling_time")
    prey = float(trials.rows["prey"].median())
    prey /= max(1, search_rate * handling_time * prey)  # at most half saturation
    mortality = _CONVERSION * search_rate * prey / (1 + search_rate * handling_time * prey)
    growth_rate, capacity = 2 * mortality, 2.5 * prey
    predators = growth_rate * (1 - prey / capacity) * prey * _CONVERSION / mortality / 2
    name = "".join(letter for letter in Path(trials.source).name if letter.isprintable())
    title = tomli_w.dumps({"title": f"{fit.response.name} fitted to {name}"})
    instead = ""
    if study.best is not fit:
        instead = f"# The best fit was {study.best.response.name}, which agents cannot embody.\n"
    return f"""\
# Densities are individuals per arena. Time is in the trials' unit.
# Values marked {_GUESS} are placeholders, chosen so that both species persist.
# Replace them with your own before drawing conclusions about populations.
{instead}format = 1
kind = "community"
{title}duration = {round_down(30 / mortality):g}  # {_GUESS}

[prey.prey]
search_rate = {search_rate:.6g}  # {_provenance(fit, "search_rate")}
handling_time = {handling_time:.6g}  # {_provenance(fit, "handling_time")}
initial = {2 * prey:.3g}  # {_GUESS}
growth = "logistic"  # {_GUESS}
growth_rate = {growth_rate:.3g}  # {_GUESS}
capacity = {capacity:.3g}  # {_GUESS}
conversion = {_CONVERSION}  # {_GUESS}

[predator]
initial = {predators:.3g}  # {_GUESS}
mortality = {mortality:.3g}  # {_GUESS}

[agents]
size = {round_down(_PREDATORS / predators):g}  # the area of the agents' world, in arenas
epsilon = 1  # the individuals take the fitted values literally
"""


def _provenance(fit: Fit, parameter: str) -> str:
    if parameter not in fit.estimates:
        return f"{fit.response.name} has none"
    estimate = fit.estimates[parameter]
    status = "fitted" if estimate.identified else "fitted, but NOT IDENTIFIABLE"
    return f"{status}; 95% interval {estimate.low:.3g} to {estimate.high:.3g}"
