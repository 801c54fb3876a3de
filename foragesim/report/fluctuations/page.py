"""The figures of a real population, and their page."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from foragesim.comparison.fluctuations.risk import Viability
from foragesim.comparison.fluctuations.study import Study
from foragesim.report import style
from foragesim.report.fluctuations.words import describe_extinction, findings
from foragesim.report.page import Page, Part, Plate, Section, settings_section
from foragesim.scenarios.base import Floats, Scenario

_MEASURED, _PREDICTED = style.COMPILED, style.VERMILION


def fluctuations_page(study: Study, sized: Scenario) -> Page:
    spread: list[Part] = [
        "The equations describe endless populations. A real one strays from them by chance, and "
        "its average strays too, because rates such as crowding are not linear. The linear-noise "
        "approximation predicts both from the rates of the individuals' events. The replicates "
        "measure them, and know nothing of that prediction.",
        Plate(
            "spread",
            spread_figure(study),
            "Left: the mean with one standard deviation to either side. Right: the standard "
            "deviation, with two standard errors. In shaded stretches the theory does not hold.",
        ),
    ]
    cycles: list[Part] = [
        "Chance keeps disturbing a population. If it returns to equilibrium in damped swings, "
        "those swings never die away, and the power spectrum peaks at their period.",
        Plate(
            "spectrum",
            _spectrum_figure(study),
            "The power of each replicate's departures from the mean path, from time "
            f"{sized.times[study.periodogram.first]:.3g} on, with two standard errors. A short "
            "record blurs a spectrum, and sparse samples raise its right-hand end.",
        ),
        study.peaks.rename(columns=lambda name: name.replace("_", " ")),
    ]
    losses: list[Part] = [
        Plate(
            "extinction",
            _extinction_figure(study),
            "The share of replicates that have lost each species, with 95% intervals.",
        )
    ]
    if not study.extinction["probability"].any():  # the figure would be flat
        losses = list(describe_extinction(study))
    if study.viability and study.viability.trials:
        caption = "The risk of losing any species at each size that was tried, with 95% intervals."
        losses.append(Plate("risk", _risk_figure(study.viability), caption))
    sections = [Section("Spread and bias", spread), Section("Cycles driven by chance", cycles)]
    sections += [Section("Extinction", losses), settings_section(sized)]
    return Page(sized.label, findings(study), sections)


def _measured(axis: Axes, x: Floats, middle: Floats, low: Floats, high: Floats) -> None:
    axis.fill_between(x, low, high, color=_MEASURED, alpha=0.25, lw=0)
    axis.plot(x, middle, color=_MEASURED, lw=1.6, label="measured")
    axis.margins(x=0)


def _line(axis: Axes, x: Floats, y: Floats, label: str, colour: str, dashes: str = "-") -> None:
    if np.isfinite(y).any():
        axis.plot(x, y, color=colour, ls=dashes, lw=1.2, label=label)


def spread_figure(study: Study) -> Figure:
    scenario = study.setup.scenario
    times = scenario.times
    figure, axes = style.panels(len(scenario.species), 2, height=2.5, sharex=True)
    for k, (name, rows) in enumerate(study.fluctuations.groupby("species", sort=False)):
        left, right = axes[2 * k : 2 * k + 2]
        mean, sd, error = rows["observed_mean"], rows["observed_sd"], 2 * rows["observed_sd_se"]
        left.plot(times, study.example[:, k], color=_MEASURED, lw=0.5, label="one replicate")
        _measured(left, times, mean, (mean - sd).clip(lower=0), mean + sd)
        _line(left, times, rows["classical"], "classical model", style.CLASSICAL)
        if (rows["epsilon_shift"].abs() > 1e-3 * rows["classical"].max()).any():
            _line(left, times, rows["structured"], "structured model", style.STRUCTURED, "--")
        centre = rows["predicted_mean"].fillna(rows["structured"])
        for edge in (centre - rows["predicted_sd"], centre + rows["predicted_sd"]):
            _line(left, times, edge, "predicted", _PREDICTED, "--")
        _measured(right, times, sd, (sd - error).clip(lower=0), sd + error)
        _line(right, times, rows["predicted_sd"], "predicted", _PREDICTED, "--")
        if (blank := rows["predicted_sd"].isna()).any():
            shade: dict[str, Any] = {
                "color": style.MARKED,
                "lw": 0,
                "zorder": 0,
                "label": "no prediction",
            }
            right.fill_between(times, 0, 1, blank, transform=right.get_xaxis_transform(), **shade)
        left.set_ylabel(style.plain(name))
        right.set_ylim(bottom=0)
    for axis, title in zip(axes, ("density", "standard deviation"), strict=False):
        axis.set_title(title, fontsize=10)
    for axis in axes[-2:]:
        axis.set_xlabel(style.plain(scenario.time_label))
    style.legend(figure, 6)
    return figure


def _by_species(scenario: Scenario, xlabel: str, ylabel: str) -> tuple[Figure, list[Axes]]:
    count = len(scenario.species)
    figure, axes = style.panels(math.ceil(count / 3), min(count, 3), height=3.0)
    for axis in axes[count:]:
        axis.remove()
    for axis, name in zip(axes, scenario.species, strict=False):
        axis.set_title(style.plain(name), fontsize=10)
        axis.set_xlabel(style.plain(xlabel))
    figure.supylabel(ylabel, fontsize=10)
    return figure, axes[:count]


def _spectrum_figure(study: Study) -> Figure:
    figure, axes = _by_species(study.setup.scenario, "frequency (1 / period)", "power")
    for axis, (_, rows) in zip(axes, study.spectrum.groupby("species", sort=False), strict=True):
        x, power, error = rows["frequency"], rows["observed_power"], 2 * rows["observed_power_se"]
        _measured(axis, x, power, (power - error).clip(lower=0), power + error)
        _line(axis, x, rows["predicted_power"], "predicted", _PREDICTED, "--")
        _line(axis, x, rows["as_sampled"], "predicted, as sampled", style.INK, ":")
        if (widest := x[power > 0.02 * power.max()].max()) > 0:
            axis.set_xlim(0, min(max(1.5 * widest, x.head(10).max()), x.max()))
        axis.set_ylim(bottom=0)
    style.legend(figure)
    return figure


def _extinction_figure(study: Study) -> Figure:
    scenario, table = study.setup.scenario, study.extinction
    figure, axes = _by_species(scenario, scenario.time_label, "has died out")
    for axis, (_, rows) in zip(axes, table.groupby("species", sort=False), strict=True):
        _measured(axis, rows["time"], rows["probability"], rows["low"], rows["high"])
        axis.set_ylim(-0.02 * table["high"].max(), 1.05 * table["high"].max())
        axis.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _risk_figure(viability: Viability) -> Figure:
    figure, (axis,) = style.panels()
    size, risk, low, high = np.array(
        [(each.size, each.probability, each.low, each.high) for each in viability.trials]
    ).T
    axis.errorbar(size, risk, (risk - low, high - risk), fmt="o-", ms=4, lw=1, label="measured")
    axis.axhline(viability.risk, color=style.INK, ls="--", lw=1, label="the limit")
    axis.set(xscale="log", xlabel="size N", ylabel="risk of losing a species", ylim=(0, None))
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.xaxis.set_major_formatter("{x:,g}")
    axis.xaxis.set_minor_formatter(NullFormatter())
    style.legend(figure)
    return figure
