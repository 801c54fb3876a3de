"""What a food web's individuals spend their time on, and what they choose."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sliding import compare_sliding, mean_path
from foragesim.meanfield.solution import Solution
from foragesim.report import style, words
from foragesim.report.page import Part, Plate, Section
from foragesim.report.run.choices import choices_figure
from foragesim.report.tables import sliding_table
from foragesim.scenarios.census import ratio
from foragesim.scenarios.web.description import Species
from foragesim.scenarios.web.schema import FoodWeb

_MOST_PANELS = 10
_DOTS = 40


def sections(run: SideBySide[FoodWeb]) -> list[Section]:
    return [*_budgets(run), *_preferences(run)]


def _own_models(run: SideBySide) -> list[Solution]:
    """Those that come from the events. Written equations know no states and no preferences."""
    structured = (solution for solution in run.solutions if solution.model == "structured")
    return [*filter(None, [run.classical]), *structured]


def _shares(source: Solution | Ensemble, species: Species) -> pd.DataFrame:
    """Of each state, at each sample."""
    names = [species.name, *species.states]
    if isinstance(source, Solution):
        whole, *parts = (source.frame[name].to_numpy() for name in names)
    else:
        whole, *parts = (mean_path(source, name) for name in names)
    return pd.DataFrame(ratio(np.array(parts), whole).T, columns=names[1:])


def _budgets(run: SideBySide[FoodWeb]) -> list[Section]:
    active = [each for each in run.scenario.web.species.values() if each.states[1:]]
    if not active:
        return []
    models = _own_models(run)
    sources: dict[str, Solution | Ensemble] = {words.ensemble_name(e): e for e in run.ensembles}
    sources |= {f"{model.model} model": model for model in models}
    table = pd.DataFrame(
        {
            label: pd.concat(_shares(source, each).mean() for each in active)
            for label, source in sources.items()
        }
    )
    caption = f"Dots are the mean of {words.ensemble_name(run.ensembles[0])}."
    if models:
        caption += f" Lines are the {models[0].model} model, as derived from the events."
    parts: list[Part] = [
        "A time budget is the share of a species that is in each state. The table averages it over "
        "the run.",
        Plate("time-budgets", _budget_figure(run, active[:_MOST_PANELS], models[:1]), caption),
        table.map(words.percent, na_action="ignore").reset_index(names="state"),
    ]
    return [Section("Time budgets", parts)]


def state_look(scenario: FoodWeb, state: str) -> tuple[str, str]:
    """Its colour and marker, in every figure. Species with several states come first."""
    states = scenario.web.states
    ordered = sorted(states, key=lambda name: not states[name].states[1:])
    return style.colour_and_marker(ordered.index(state), style.STATES)


def _budget_figure(run: SideBySide, active: list[Species], models: list[Solution]) -> Figure:
    columns = 1 if len(active) <= 3 else 2
    rows, times = math.ceil(len(active) / columns), run.scenario.times
    figure, axes = style.panels(rows, columns, height=3.2 if rows == 1 else 2.1, sharex=True)
    every = max(len(times) // _DOTS, 1)
    for axis, species in zip(axes, active, strict=False):
        observed = _shares(run.ensembles[0], species)
        predicted = [_shares(model, species) for model in models]
        for state in species.states:
            colour, marker = state_look(run.scenario, state)
            label = style.plain(state.removeprefix(f"{species.name}."))
            dots = times[::every], observed[state][::every]
            axis.plot(*dots, marker, ms=3.5, color=colour, label=label)
            for shares in predicted:
                axis.plot(times[: len(shares)], shares[state], color=colour, lw=1.2)
        axis.set_title(style.plain(species.name), fontsize=10, loc="left")
        axis.set(ylim=(-0.04, 1.04), xlim=times[[0, -1]])
        width = math.ceil(len(species.states) / 8)
        axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, ncols=width)
    for axis in axes[len(active) :]:
        axis.remove()
    for axis in axes[: len(active)][-columns:]:
        axis.tick_params(labelbottom=True)
    figure.supxlabel(style.plain(run.scenario.time_label), fontsize=10)
    figure.supylabel("share in each state", fontsize=10)
    return figure


def _preferences(run: SideBySide[FoodWeb]) -> list[Section]:
    columns = [f"preference_{event.label}" for event in run.scenario.web.gated]
    if not columns:
        return []
    models = _own_models(run)
    if run.smooth.model == "classical":
        models = [run.smooth, *run.solutions[1:]]
    parts: list[Part] = [
        Plate(
            "preference",
            choices_figure(run, columns[:_MOST_PANELS], models),
            "The individuals' preference is measured: of the occasions for an event between "
            "samples, the share on which they went ahead.",
        )
    ]
    if models and len(sliding := compare_sliding(_own_models(run)[0], run.ensembles[0])):
        parts.insert(
            0,
            "Each individual goes ahead or does not, and none knows a probability. But where each "
            "choice drives the densities toward the other, they stay on the threshold, and a "
            "partial preference appears.",
        )
        parts += sliding_table(sliding)
    return [Section("The preferences that emerge", parts)]
