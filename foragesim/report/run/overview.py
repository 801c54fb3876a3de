"""What every run reports: the findings, densities over time, distances and extinctions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sliding import compare_sliding
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.report import style, words
from foragesim.report.page import Part, Plate, Section
from foragesim.report.series import time_series
from foragesim.report.tables import choice_label, losses_table

_NEGLIGIBLE = 1e-9
_ROUGH = 0.2
_EXPLANATION = (
    "Each individual here acts only on what it meets and sees. The equations claim to describe "
    "many such individuals, provided that there are very many (a large N) and that a meal or a "
    "move is brief beside a lifetime (a small ε). The classical model assumes both. The structured "
    "model, where there is one, assumes only the first."
)
_DISCRETE_EXPLANATION = (
    "Each host and parasitoid here is an individual. The equations claim to describe very many of "
    "them: a large N."
)


def findings(run: SideBySide) -> list[str]:
    model, distances = run.solutions[0], run.distances()
    to_model = distances.loc[distances["model"] == model.model, "distance"]
    lines = [_headline(run, to_model.iloc[0]), _cause(run, distances)]
    sliding = compare_sliding(model, run.ensembles[0])
    sliding = sliding[sliding["observed"].between(0.005, 0.995)]
    if len(sliding):
        first = sliding.iloc[0]
        lines.append(
            f"From time {first['start']:.3g} to {first['end']:.3g} the model slides: it "
            f"{words.SLIDING}. Every decision is all-or-nothing, yet a mixture emerges. The "
            f"{choice_label(first['choice']).replace(':', '')} is {first['observed']:.2f} among "
            f"the individuals and {first['predicted']:.2f} in the model."
        )
    meaning = f"The {model.model} model is {words.MODELS[model.model]}. "
    lines.append(meaning * (model.model != "written") + words.define_sizes(run.scenario))
    if model.model == "written":  # which its own note explains
        lines += model.notes
    for ensemble, distance in zip(run.ensembles, to_model, strict=True):
        name = words.ensemble_name(ensemble)
        said = (
            f"{name[0].upper()}{name[1:]}: {words.percent(distance)} from the {model.model} model."
        )
        losses = [] if ensemble is run.ensembles[0] else words.describe_losses(ensemble)
        lines.append(" ".join([said, *losses, words.define_engine(ensemble.setup.engine)]))
    if run.step_error is not None:
        lines.append(words.describe_step_error(run.step_error))
    if model.stopped:
        lines.append(f"The {model.model} model stopped early: {model.stopped}.")
    if options := run.left_out:
        lines.append(f"The equations leave out {options}, so a gap may remain at any size.")
    return [line for line in dict.fromkeys([*lines, *model.notes, *run.notes]) if line]


def _headline(run: SideBySide, distance: float) -> str:
    large = run.ensembles[0]
    close, rough = words.percent(words.CLOSE), words.percent(_ROUGH)
    match = (
        f"a close match (under {close})"
        if distance < words.CLOSE
        else f"a rough match ({close} to {rough})"
        if distance < _ROUGH
        else f"a poor match (over {rough})"
    )
    cut_short = run.solutions[0].stopped or any(large.stopped)
    found = (
        f"Simulated populations that start with {words.founders(large.setup)} typically lie "
        f"{words.percent(distance)} from the densities that the equations predict"
        f"{', for as long as both ran' * bool(cut_short)}. That is {match}, but no verdict on the "
        "equations, which speak of endless populations."
    )
    return " ".join([found, *words.describe_losses(large)])


def _cause(run: SideBySide, distances: pd.DataFrame) -> str:
    row = distances.iloc[0]
    if not row["noise"] > _NEGLIGIBLE:
        return ""
    line = (
        f"Chance alone spreads the replicates (repeats of the run) by {words.percent(row['noise'])}"
    )
    if run.left_out or (lag := run.finite_epsilon) is None:
        bias = words.percent(row["bias"]) if row["bias"] else "no more than chance explains"
        remedy = "smaller --epsilon" if run.ensembles[0].setup.traits.sampled else "larger --size"
        return f"{line}, which a {remedy} lessens; their mean is off by {bias}."
    finite_size = distances["bias"].iloc[1]  # from the structured model
    if finite_size > row["noise"]:
        line += f", a finite population shifts their mean by {words.percent(finite_size)}"
    if row["bias"] > 3 * (row["noise"] + finite_size + lag):
        return (
            f"{line}, and the time that behaviour takes explains {words.percent(lag)}. Most of "
            "the gap is left over, which points to the equations themselves."
        )
    remedy = "a larger --size" if max(row["noise"], finite_size) > lag else "a smaller --epsilon"
    return (
        f"{line}, and the time that behaviour takes shifts the equations by {words.percent(lag)}, "
        f"so {remedy} would help most."
    )


def densities_figure(run: SideBySide) -> Figure:
    solutions = [run.smooth, *run.solutions[1:]]
    figure = time_series(run.scenario, solutions, run.ensembles[::-1], predicted=run.bands[::-1])
    if switch := DietSwitch.of(run.scenario):
        axis = figure.axes[switch.preferred]
        low, high = axis.get_ylim()
        if low < switch.threshold < high:
            axis.axhline(switch.threshold, **style.THRESHOLD)
            frame = axis.get_yaxis_transform()
            axis.text(0.005, switch.threshold, "threshold", transform=frame, va="top", fontsize=9)
    return figure


def sections(run: SideBySide) -> list[Section]:
    caption = (
        "Bands hold the middle 90% of replicates, around their mean; a few replicates are drawn "
        "one by one."
    )
    if any(band is not None for band in run.bands):
        caption += (
            " Dotted lines show where chance alone is predicted to put 90% of them. They break off "
            "where that theory fails, and foragesim fluctuations says why."
        )
    if run.smooth.segments["sliding"].any():
        caption += " Grey marks the times at which the model slides along a threshold."
    explanation = _EXPLANATION if run.scenario.uses_epsilon else _DISCRETE_EXPLANATION
    plate = Plate("time-series", densities_figure(run), caption)
    return [Section("Densities over time", [explanation, plate])]


def distance_section(run: SideBySide) -> Section:
    table = run.distances().rename(columns={"size": "N", "epsilon": "ε"})
    for column in ("distance", "noise", "bias"):
        table[column] = table[column].map(words.percent, na_action="ignore")
    parts: list[Part] = [
        "The distance is the root-mean-square difference over replicates, times and species, "
        "relative to each species' typical density. Noise is the spread among replicates, and bias "
        "is how far their mean lies from the model, beyond what sampling would give. Cycles drift "
        "apart in phase, so a long run can lie far from a model whose period and amplitude are "
        "nearly right.",
        table if run.scenario.uses_epsilon else table.drop(columns="ε"),
        "Replicates in which a species died out stay in every mean and distance.",
        losses_table(run.ensembles),
    ]
    return Section("Distances and extinctions", parts)


def describe_approach(run: SideBySide, equilibrium: Sequence[float]) -> str:
    """Whether the agents drew nearer to an equilibrium."""
    ensemble = run.ensembles[0]
    gaps = (ensemble.densities / np.array(equilibrium) - 1) ** 2
    third = max(gaps.shape[1] // 3, 1)
    if not np.isfinite(gaps).all():
        return "Some replicates stopped early, so the approach to it was not measured."
    first, last = (words.percent(np.sqrt(g.mean())) for g in (gaps[:, :third], gaps[:, -third:]))
    return (
        f"At N = {words.count(ensemble.setup.size)}, the individuals lay {first} from it in the "
        f"first third of the run, and {last} in the last third (root mean square)."
    )
