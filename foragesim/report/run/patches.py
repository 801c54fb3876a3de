"""The patch shares that emerge, against the ideal free distribution or the Nash equilibrium."""

import numpy as np
import pandas as pd

from foragesim.comparison.community_choices import share_columns
from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sliding import compare_sliding, mean_path
from foragesim.report.page import Part, Plate, Section
from foragesim.report.run.choices import choices_figure
from foragesim.report.tables import choice_label, sliding_table
from foragesim.scenarios.community import Community


def sections(run: SideBySide[Community]) -> list[Section]:
    scenario = run.scenario
    groups = share_columns(scenario)
    if not groups:
        return []
    # With two patches, the second share only mirrors the first.
    names = [name for group in groups.values() for name in group[: 1 if len(group) == 2 else None]]
    model, large = run.solutions[0], run.ensembles[0]
    means = []
    for name in names:
        predicted = model.frame[name].reindex(range(len(scenario.times)))
        observed = pd.Series(mean_path(large, name))
        means.append(
            {
                "over the whole run": choice_label(name),
                "model": predicted.mean(),
                "agents": observed.mean(),
                "mean absolute difference": np.abs(observed - predicted).mean(),
            }
        )
    parts: list[Part] = [
        _explanation(scenario, len(groups), model.model),
        Plate("patch-shares", choices_figure(run, names[:16]), "Who is in each patch."),
        pd.DataFrame(means),
    ]
    sliding = compare_sliding(model, large)
    if len(sliding := sliding[sliding["choice"].isin(names)]):
        parts += sliding_table(sliding)
    return [Section("Who goes where", parts)]


def _explanation(scenario: Community, movers: int, model: str) -> str:
    if scenario.predator.movement == "fixed":
        return "These predators divide their searching by fixed shares, whatever the patches hold."
    rule = "An individual moves only when another patch offers faster growth, and knows no share. "
    if model != "classical":
        return rule + "The structured model follows the same rule for an infinite population."
    if movers > 1:
        return rule + (
            "Prey flee where predators follow. The classical model's shares are the Nash "
            "equilibrium of that game (Boukal & Křivan 1999, section 5)."
        )
    return rule + (
        "Predators deplete the best patch until it is no better than the next. The classical "
        "model's shares are then the ideal free distribution, in which every occupied patch pays "
        "alike (Boukal & Křivan 1999, section 4)."
    )
