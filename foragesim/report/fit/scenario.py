"""A scenario file that takes the fitted values, and marks those that trials cannot give."""

import re
from pathlib import Path

import numpy as np
import tomli_w

from foragesim.comparison.sizing import round_down
from foragesim.fitting.estimation import Fit
from foragesim.fitting.study import Analysis, Study
from foragesim.report.fit.terms import group_name

_CONVERSION = 0.1
_PREDATORS = 1000
_FULL = 0.4  # the prey's equilibrium, as a share of their capacity
_GUESS = "NOT FROM THE TRIALS"


def scenario_files(analysis: Analysis) -> dict[str, str]:
    """`scenario.toml` is that of the first group. Where there are several, each has its own too."""
    files: dict[str, str] = {}
    for number, (group, study) in enumerate(analysis.studies.items(), 1):
        text = scenario_text(study, group_name(analysis.trials, group))
        files.setdefault("scenario.toml", text)
        if len(analysis.studies) > 1:
            slug = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(group))[:40]
            files[f"scenario-{number}-{slug.strip('-')}".rstrip("-") + ".toml"] = text
    return files


def scenario_text(study: Study, group: str = "") -> str:
    fit, name = study.embodied, Path(study.trials.source).name + f" ({group})" * bool(group)
    title = "".join(filter(str.isprintable, f"{fit.response.name} fitted to {name}"))
    heading = "# Densities are individuals per arena. Time is in the trials' unit.\n"
    if web := fit.response.web:
        values = {f"parameters.{k}": float(f"{fit.value(k):.6g}") for k in fit.response.traits}
        notes = "".join(f"# {name}: {_provenance(fit, name)}\n" for name in fit.response.traits)
        return (
            f"{heading}{notes}# Every other value is that of the food web, and is {_GUESS}.\n"
            + web.scenario.with_values(values | {"title": title}).as_toml()
        )
    instead = ""
    if study.best is not fit:
        instead = f"# The best fit was {study.best.response.name}, which agents cannot embody.\n"
    return f"""\
{heading}# Values marked {_GUESS} are placeholders, chosen so that the species persist.
# Replace them with your own before drawing conclusions about populations.
{instead}format = 1
kind = "community"
{tomli_w.dumps({"title": title})}{_community(study)}"""


def _community(study: Study) -> str:
    """The placeholders let the species settle, by damped cycles, where the trials have data."""
    trials, fit, diet = study.trials, study.embodied, study.diet
    suffixes, rows = ("", "_2")[: len(trials.prey_names) or 1], trials.rows
    a, h = (
        np.array([fit.value(k + s) for s in suffixes]) for k in ("search_rate", "handling_time")
    )
    prey = np.full(len(a), rows["prey"].median())
    prey /= max(1, a * h @ prey)  # at most half saturation
    conversions, origins = np.full(len(a), _CONVERSION), [_GUESS] * len(a)
    choice = 'diet = "fixed"  # both prey are taken as they come\n' * bool(trials.prey_names)
    if diet and diet.fit is fit and diet.worth > 0:
        conversions[1 - fit.response.better] *= diet.worth
        origins[1 - fit.response.better] = (
            "its ratio to the other prey's puts the threshold as fitted"
        )
        choice = 'diet = "optimal"  # all or nothing, whatever preference was fitted\n'
    searching = 1 / (1 + a * h @ prey)
    mortality = conversions * a @ prey * searching
    growth_rates = 2 * mortality * a / a.max()
    predators = (1 - _FULL) * 2 * mortality / (a.max() * searching) / 2
    text = f"duration = {round_down(30 / mortality):g}  # {_GUESS}\n"
    for k, (suffix, name) in enumerate(zip(suffixes, _keys(trials.prey_names), strict=True)):
        deaths = fit.value(f"mortality{suffix}")
        dying = f"death_rate = {deaths:.6g}  # {_provenance(fit, f'mortality{suffix}')}\n"
        text += f"""
[prey.{name}]
search_rate = {a[k]:.6g}  # {_provenance(fit, f"search_rate{suffix}")}
handling_time = {h[k]:.6g}  # {_provenance(fit, f"handling_time{suffix}")}
{dying * bool(deaths)}initial = {2 * prey[k]:.3g}  # {_GUESS}
growth = "logistic"  # {_GUESS}
growth_rate = {growth_rates[k] + deaths / (1 - _FULL):.3g}  # {_GUESS}
capacity = {prey[k] / _FULL:.3g}  # {_GUESS}
conversion = {conversions[k]:.6g}  # {origins[k]}
"""
    return f"""{text}
[predator]
initial = {predators:.3g}  # {_GUESS}
mortality = {mortality:.3g}  # {_GUESS}
{choice}
[agents]
size = {round_down(_PREDATORS / predators):g}  # the area of the agents' world, in arenas
epsilon = 1  # the individuals take the fitted values literally
"""


def _keys(names: tuple[str, ...]) -> list[str]:
    """Names that TOML takes bare, and that no column of the results has."""
    keys = [
        re.sub(r"[^a-z0-9]+", "_", name.lower().removeprefix("prey")).strip("_") for name in names
    ]
    keys = keys if len(set(keys) - {""}) == len(keys) else ["1", "2"]
    return [f"prey_{key}" for key in keys] or ["prey"]


def _provenance(fit: Fit, parameter: str) -> str:
    if parameter not in fit.estimates:
        return f"{fit.response.name} has none"
    estimate = fit.estimates[parameter]
    status = "fitted, but NOT IDENTIFIABLE" if parameter in fit.not_identifiable else "fitted"
    return f"{status}; 95% interval {estimate.low:.3g} to {estimate.high:.3g}"
