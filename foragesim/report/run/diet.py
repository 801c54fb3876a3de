"""The preference that emerges, and intake while sliding."""

import numpy as np

from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sliding import choice_columns, compare_sliding, mean_path, middle_half
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.report import style, words
from foragesim.report.page import Part, Plate, Section
from foragesim.report.run.choices import choices_figure
from foragesim.report.run.phase import sliding_samples
from foragesim.report.series import ensemble_colour
from foragesim.report.tables import sliding_table, with_error

_MOST_PANELS = 6


def sections(run: SideBySide) -> list[Section]:
    columns = [name for name in choice_columns(run.scenario) if name.startswith("preference_")]
    if not columns:
        return []
    # With many prey, show those whose preference changes most.
    columns.sort(key=lambda name: -np.nan_to_num(run.smooth.frame[name].std()))
    parts: list[Part] = [
        Plate(
            "preference",
            choices_figure(run, columns[:_MOST_PANELS]),
            "The agents' preference is measured: attacks divided by encounters, between samples.",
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
                "On the switching line intake is no longer Holling's type II. The predators share "
                "out whatever the preferred prey grows, so what each one eats depends on how many "
                "they are (Křivan 1996, Discussion).",
                Plate(
                    "sliding-intake",
                    figure,
                    "Prey eaten per predator and unit time, in the middle half of each sliding "
                    f"interval. The agents ate {' and '.join(means)} predicted.",
                ),
            ],
        )
    ]
