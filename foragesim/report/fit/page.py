"""The report of `fit`."""

from pathlib import Path

import pandas as pd

from foragesim.fitting.agreement import LEVEL, MOCK_EXPERIMENTS
from foragesim.fitting.study import Analysis, Study
from foragesim.report.fit import doubts, figures, tables, words
from foragesim.report.fit.commands import Call
from foragesim.report.fit.scenario import scenario_files
from foragesim.report.fit.terms import group_name, interval, term
from foragesim.report.page import Listing, Page, Part, Plate, Section

_MOST_RATIOS = 30


def fit_page(analysis: Analysis, call: Call) -> Page:
    trials, files = analysis.trials, scenario_files(analysis)
    several = " Each group has a file, and scenario.toml is that of the first." * (len(files) > 1)
    scenario: list[Part] = [
        "scenario.toml takes the fitted values. Feeding trials say nothing of births, so the other "
        f"values are placeholders, and are marked.{several} Try it with: "
        "foragesim run scenario.toml",
        Listing("scenario.toml", files["scenario.toml"]),
    ]
    groups = [
        Section(group_name(trials, group), [*words.describe_study(study, None), _table(study)])
        for group, study in analysis.studies.items()
        if group
    ]
    sections = [
        Section("Warnings", [*trials.cautions, *doubts.cautions(analysis)]),
        Section("Fits", _fits(analysis)),
        Section("Differences between groups", _differences(analysis)),
        *groups,
        Section("The agents' replay", _replay(analysis)),
        Section("From trials to populations", scenario),
    ]
    return Page(
        f"Functional responses fitted to {Path(trials.source).name}",
        words.findings(analysis, call),
        [section for section in sections if section.parts],
    )


def _fits(analysis: Analysis) -> list[Part]:
    trials, panels = analysis.trials, len(figures.panel_rows(analysis))
    caption = "The trials and the fitted responses"
    caption += "." if trials.prey_replaced else ", with depletion integrated."
    caption += " A band is the 95% interval of the mean, and single trials may lie well outside it."
    if trials.prey_names:
        caption += " Points are means ± SE, in the colour of the nearest number of the other prey."
    elif panels > figures.MAX_PANELS:
        caption += f" {figures.MAX_PANELS} of {panels} numbers of predators are shown."
    return [
        Plate("fits", figures.fitted_curves(analysis), caption),
        *([] if trials.by else [_table(analysis.first)]),
        "N is prey and P is predators, per arena. The search rate a is the share of the arena that "
        "a predator searches in a unit of time, and the handling time h is what one prey costs it. "
        "c is interference and q the exponent. ΔAIC is how much worse a model is than the best, "
        f"and under 2 is a tie. The likelihood is {analysis.first.best.likelihood.law}. Brackets "
        "hold 95% profile-likelihood intervals, widened where the dispersion (deviance per degree "
        "of freedom) is above 1.",
    ]


def _table(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": fit.response.name,
            "intake per predator": fit.response.formula,
            "ΔAIC": f"{fit.aic - min(each.aic for each in study.fits):.1f}",
            "dispersion": round(fit.dispersion, 2),
        }
        | {term(study.trials, k).replace("_", " "): interval(e) for k, e in fit.estimates.items()}
        for fit in sorted(study.fits, key=lambda fit: fit.aic)
    )


def _differences(analysis: Analysis) -> list[Part]:
    if (table := tables.differences(analysis)) is None:
        return []
    if len(table) > _MOST_RATIOS:
        table = table[table["relative_to"] == table["relative_to"].iloc[0]]
    return [
        table.drop(columns="model").rename(columns=lambda name: name.replace("_", " ")),
        "A ratio of 1 is no difference, and low and high are its 95% limits. Each p tests whether "
        "all the groups share that parameter. Among many pairs, one in twenty will seem to differ "
        "by chance. differences.csv has every pair.",
    ]


def _replay(analysis: Analysis) -> list[Part]:
    replays = [study.replay for study in analysis.studies.values() if study.replay]
    if not replays:
        return []
    test = (
        f"Each p ranks the trials among {MOCK_EXPERIMENTS} mock experiments drawn from the agents"
        if analysis.trials.counted
        else "The p is that of a χ² test with the trials' standard errors"
    )
    conduct = (
        "behave as the food web says"
        if replays[0].fit.response.web
        else "meet prey at random and handle them for an exponential time"
    )
    caption = "A point for each treatment. On the line, agents and trials agree. Bars are ± SE."
    return [
        Plate("replay", figures.replayed(analysis), caption),
        f"Individual predators with the fitted values repeated each treatment "
        f"{min(replay.eaten.shape[1] for replay in replays)} times. All start hungry, and "
        f"{conduct}. A prey counts as eaten when it is captured or, in handled-prey, when its meal "
        "is finished.",
        f"{test}, and p ≤ {LEVEL:g} counts as a failure to reproduce. Few trials can hide a real "
        "difference. replay.csv has the numbers.",
    ]
