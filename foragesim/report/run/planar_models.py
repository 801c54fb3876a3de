"""Handled prey: the planar models of Křivan & Vrkoč 2004 beside the agents."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.distance import Cloud, densities, distance, scales
from foragesim.comparison.side_by_side import SideBySide
from foragesim.meanfield.closed_forms.total_prey import PLANAR_MODELS, HandledPrey
from foragesim.report import series, style, words
from foragesim.report.page import Plate, Section
from foragesim.scenarios.base import Floats

_PREY_COUNTED = {"B.1": "free", "3": "free", "4": "total", "5": "total"}
_LINES = {
    "B.1": (style.STRUCTURED, (0, (4, 2))),
    "3": (style.CLASSICAL, "-"),
    "4": (style.VERMILION, "-"),
    "5": (style.PURPLE, (0, (5, 1, 1, 1))),
}


def sections(run: SideBySide) -> list[Section]:
    """Empty unless one growing prey is handled in one patch at ε = 1."""
    system, ensemble = HandledPrey.of(run.scenario), run.ensembles[0]
    if system is None or ensemble.setup.epsilon != 1:
        return []
    agents, paths = _agents(ensemble), _paths(run, system)
    table = _distances(agents, paths)
    nearest = table.loc[table["distance"].idxmin(), "model"]
    far = dict(zip(paths, map(words.percent, table["distance"]), strict=True))
    caption = (
        "Free prey, total prey and predators. Each model is drawn against the prey that it counts."
    )
    parts = [
        "At ε = 1 a meal takes its literal time, and the prey being handled are a real part of "
        "the population. The individuals' limit is then system (B.1) of Křivan & Vrkoč 2004. "
        "Model (3) is Holling's, on free prey, and model (4) uses F(x, y) on total prey. Both "
        "approximate (B.1), so more individuals do not close their gaps. Model (5) describes other "
        "animals, whose prey breed while they are held: see the scenario held-prey-breed.",
        f"The individuals lie {far['4']} from model (4) and {far['5']} from model (5). The "
        f"nearest is {nearest}.",
        Plate("handled-prey", _figure(ensemble, agents, paths), caption),
        "Bias is the distance of the individuals' mean path, less what sampling alone would give.",
        table,
        "The equilibria with both species. A small disturbance grows at the rate given.",
        _equilibria(system),
    ]
    return [Section("Handled prey", parts)]


def _agents(ensemble: Ensemble) -> dict[str, Floats]:
    """Free or total prey, with predators, [replicate, sample, species]."""
    free = ensemble.densities
    total = free.copy()
    total[..., 0] += ensemble.columns["predator"] - ensemble.columns["searching"]
    return {"free": free, "total": total}


def _paths(run: SideBySide, system: HandledPrey) -> dict[str, Floats]:
    scenario, times = run.scenario, run.scenario.times
    paths = {}
    if run.solutions[-1].model == "structured":
        paths["B.1"] = densities(run.solutions[-1].frame, scenario.species, len(times))
    free, predators = scenario.initial_densities
    start = {"free": free, "total": free + run.ensembles[0].setup.given.handling.sum()}
    for model in PLANAR_MODELS:
        frame = system.path(model, start[_PREY_COUNTED[model]], predators, times)
        paths[model] = densities(frame, ("prey", "predator"), len(times))
    return paths


def _distances(agents: dict[str, Floats], paths: dict[str, Floats]) -> pd.DataFrame:
    rows = []
    for model, path in paths.items():
        replicates = agents[_PREY_COUNTED[model]]
        bias = Cloud.of(replicates, scales(path)).bias(path)
        rows.append((f"({model})", _PREY_COUNTED[model], distance(replicates, path), bias))
    return pd.DataFrame(rows, columns=["model", "prey counted", "distance", "bias"])


def _equilibria(system: HandledPrey) -> pd.DataFrame:
    rows: list[tuple] = []
    for model, counted in _PREY_COUNTED.items():
        if (rest := system.equilibrium(model)) is None:
            rows.append((f"({model})", counted, np.nan, np.nan, "there is none", np.nan, None))
        else:
            figures = (rest.prey, rest.predator, rest.stability, rest.growth_rate, rest.period)
            rows.append((f"({model})", counted, *figures))
    columns = ["model", "prey counted", "prey", "predator", "stability", "rate", "period"]
    return pd.DataFrame(rows, columns=columns)


def _figure(ensemble: Ensemble, agents: dict[str, Floats], paths: dict[str, Floats]) -> Figure:
    scenario = ensemble.setup.scenario
    figure, axes = style.panels(3, height=2.1, sharex=True)
    panels = {"free": axes[0], "total": axes[1]}
    for counted, axis in panels.items():
        series.draw_band(axis, scenario.times, agents[counted][..., 0], ensemble)
        axis.set_ylabel(style.plain(f"{counted} {scenario.species[0]}"))
    series.draw_band(axes[2], scenario.times, agents["free"][..., 1], ensemble)
    for model, path in paths.items():
        colour, dashes = _LINES[model]
        for axis, values in zip((panels[_PREY_COUNTED[model]], axes[2]), path.T, strict=True):
            label = f"model ({model})"
            axis.plot(scenario.times, values, c=colour, ls=dashes, lw=1.2, label=label, zorder=2.5)
    axes[2].set(xlabel="time", ylabel="predator")
    axes[2].margins(x=0)
    style.legend(figure, 5)
    return figure
