"""The diet and the patch shares that emerge, against what the model predicts."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from foragesim.comparison.community_choices import share_columns
from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sliding import choice_columns, compare_sliding, mean_path, middle_half
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.meanfield.solution import Solution
from foragesim.report import style, words
from foragesim.report.page import Part, Plate, Section
from foragesim.report.run.phase import sliding_samples
from foragesim.report.series import draw_band, draw_solution, ensemble_colour, shade_sliding
from foragesim.report.tables import choice_label, sliding_table, with_error
from foragesim.scenarios.community import Community

_MOST_PANELS = 6


def sections(run: SideBySide[Community]) -> list[Section]:
    return [*_diet(run), *_patches(run)]


def _diet(run: SideBySide) -> list[Section]:
    columns = [name for name in choice_columns(run.scenario) if name.startswith("preference_")]
    if not columns:
        return []
    # With many prey, show those whose preference changes most.
    columns.sort(key=lambda name: -np.nan_to_num(run.smooth.frame[name].std()))
    parts: list[Part] = [
        Plate(
            "preference",
            choices_figure(run, columns[:_MOST_PANELS]),
            "The individuals' preference is their attacks divided by encounters, between samples.",
        )
    ]
    sliding = compare_sliding(run.solutions[0], run.ensembles[0])
    sliding = sliding[sliding["choice"].isin(columns)]
    if len(sliding):
        parts.insert(
            0,
            "A predator attacks a prey only if it is more profitable than searching on for better "
            "ones. None of them knows a probability. But near the threshold, taking the poorer "
            "prey spares the better one, which recovers and makes the poorer not worth taking. The "
            "population flips between the two diets, and a partial preference appears. The "
            "classical model predicts it by equation (17) of Křivan 1996.",
        )
        parts += sliding_table(sliding)
    return [Section("The diet that emerges", parts), *_intake_while_sliding(run)]


def _intake_while_sliding(run: SideBySide) -> list[Section]:
    switch, large, times = DietSwitch.of(run.scenario), run.ensembles[0], run.scenario.times
    if switch is None:
        return []
    window, segments = np.zeros(len(times), dtype=bool), run.smooth.segments
    for row in segments[segments["sliding"]].itertuples():
        on_line = np.interp(
            (row.start + row.end) / 2, *run.smooth.frame[["time", switch.names[0]]].T.values
        )
        if np.isclose(on_line, switch.threshold, rtol=1e-3, atol=0):
            window |= middle_half(times, row.start, row.end)
    predators = mean_path(large, "predator")
    predators = (predators + np.roll(predators, 1)) / 2  # intake covers the interval before
    window &= predators > 0
    if window.sum() < 2:
        return []
    along = run.smooth.frame["predator"][sliding_samples(run.smooth)]
    grid = np.linspace(min(*along, *predators[window]), max(*along, *predators[window]), 100)
    figure, axes = style.panels(1, 2)
    means = []
    for index, (axis, name) in enumerate(zip(axes, switch.names, strict=True)):
        observed = mean_path(large, f"intake_{name}")[window]
        label = words.ensemble_name(large)
        axis.plot(predators[window], observed, "o", ms=4, color=ensemble_colour(large), label=label)
        axis.plot(grid, switch.sliding_intake(grid)[index], color=style.INK, label="predicted")
        axis.set(xlabel="predator density", ylabel=style.plain(f"intake of {name}"))
        each = np.ma.masked_invalid(large.columns[f"intake_{name}"][:, window]).mean(axis=1)
        error = each.std(ddof=1) / each.count() ** 0.5 if each.count() > 1 else np.nan
        predicted = switch.sliding_intake(predators[window])[index].mean()
        means.append(f"{with_error(each.mean(), error)} of '{name}' against {predicted:.4g}")
    style.legend(figure)
    return [
        Section(
            "Intake while sliding",
            [
                "On the threshold intake is no longer Holling's type II. The predators share "
                "out whatever the preferred prey grows, so what each one eats depends on how many "
                "they are (Křivan 1996, Discussion).",
                Plate(
                    "sliding-intake",
                    figure,
                    "Prey eaten per predator and unit time, in the middle half of each sliding "
                    f"interval. The individuals ate {' and '.join(means)} predicted.",
                ),
            ],
        )
    ]


def _patches(run: SideBySide[Community]) -> list[Section]:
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
                "individuals": observed.mean(),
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


def choices_figure(
    run: SideBySide, names: Sequence[str], models: Sequence[Solution] | None = None
) -> Figure:
    models = [run.smooth, *run.solutions[1:]] if models is None else models
    columns = 1 if len(names) <= 3 else 2
    rows = math.ceil(len(names) / columns)
    figure, axes = style.panels(rows, columns, height=3.2 if rows == 1 else 2.1, sharex=True)
    large = run.ensembles[0]
    for axis, name in zip(axes, names, strict=False):
        for solution in models[:1]:
            shade_sliding(axis, solution.segments)
        draw_band(axis, run.scenario.times, large.columns[name], large)
        for solution in models:
            draw_solution(axis, solution.frame["time"], solution.frame[name], solution)
        axis.set_title(style.plain(choice_label(name)), fontsize=10, loc="left")
        axis.set_ylim(-0.04, 1.04)
        axis.margins(x=0)
    for axis in axes[len(names) :]:
        axis.remove()
    figure.supxlabel(style.plain(run.scenario.time_label), fontsize=10)
    style.legend(figure)
    return figure
