"""What a sample of Mesa individuals showed, in a sentence and a figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from foragesim.comparison.validation.ladder import Rung
from foragesim.comparison.validation.sampling import spread_shrinks
from foragesim.comparison.validation.study import Study
from foragesim.report import style
from foragesim.report.page import Section
from foragesim.report.words import describe_losses, percent, setup_name

CAPTION = "Where the individuals converge to the model, both lines fall as ε does."
_EXPLANATION = (
    "As ε shrinks, each predator eats so often that a few of them measure the intake of all. So "
    "these rungs follow a fixed sample of real Mesa individuals, and each capture or meal changes "
    "the densities in proportion. No equation for intake or preference is used. The table gives, "
    "for the worst species, how far the mean path of the replicates lies from the model on trial, "
    "and how widely they spread around it."
)


def rungs(study: Study) -> list[Rung]:
    return [rung for rung in study.ladder.rungs if rung.setup.traits.sampled]


def worst(study: Study, rung: Rung) -> tuple[float, float]:
    """Over species, the largest distance of the mean path and the largest spread."""
    path = study.target.path
    each = [(rung.cloud.only(slice(i, i + 1)), path[:, i : i + 1]) for i in range(path.shape[1])]
    return max(cloud.offset(own) for cloud, own in each), max(cloud.noise for cloud, _ in each)


def findings(study: Study) -> list[str]:
    if not (found := rungs(study)):
        return []
    top = found[-1]
    offset, spread = map(percent, worst(study, top))
    if not study.ladder.sampled:
        line = (
            f"As a check there also ran {setup_name(top.setup)}. Its mean path lies {offset} from "
            f"{study.target.name} in the worst species, with a spread of {spread}. One such run "
            "decides nothing; to judge these individuals, use --engine sample."
        )
        return [" ".join([line, *describe_losses(top.ensemble)])]
    if len(found) < 3:
        return []
    low = found[-3]
    line = (
        f"From ε = {low.setup.epsilon:g} to {top.setup.epsilon:g}, the spread among the sample's "
        f"replicates goes from {percent(worst(study, low)[1])} to {spread} in the worst species"
    )
    if spread_shrinks([rung.cloud for rung in found[-3:]]):
        return [f"{line}, so single paths close in on their mean."]
    return [f"{line}. It is not surely shrinking, so the bound holds for single paths."]


def section(study: Study) -> Section | None:
    rows = [
        {
            "individuals": rung.setup.members,
            "ε": rung.setup.epsilon,
            "replicates": rung.ensemble.replicates,
            **dict(zip(("mean path", "spread"), map(percent, worst(study, rung)), strict=True)),
        }
        for rung in rungs(study)
    ]
    title = "A sample of Mesa individuals"
    return Section(title, [_EXPLANATION, pd.DataFrame(rows)]) if rows else None


def draw(axis: Axes, study: Study) -> list[float]:
    """The climb of a sample. Returns the distances that it drew."""
    epsilons = [rung.setup.epsilon for rung in rungs(study)]
    offsets, spreads = np.reshape([worst(study, rung) for rung in rungs(study)], (-1, 2)).T
    axis.plot(epsilons, offsets, "D-", color=style.MESA, label="mean path to the model")
    axis.plot(epsilons, spreads, "o--", color=style.SKY, label="spread among replicates")
    axis.set_title("A sample of Mesa individuals: the worst species", fontsize=10)
    axis.set(xlabel="ε", xscale="log", ylabel="distance")
    axis.set_xticks(epsilons, [f"{epsilon:g}" for epsilon in epsilons])
    axis.set_xticks([], minor=True)
    axis.invert_xaxis()
    return [*offsets, *spreads]
