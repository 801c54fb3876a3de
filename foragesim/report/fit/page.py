"""The report of `fit`."""

from pathlib import Path

import pandas as pd

from foragesim.fitting.agreement import LEVEL, MOCK_EXPERIMENTS
from foragesim.fitting.study import Study
from foragesim.report.fit import figures, words
from foragesim.report.fit.scenario import scenario_text
from foragesim.report.page import Listing, Page, Part, Plate, Section


def fit_page(study: Study) -> Page:
    warnings = [*study.trials.cautions, *words.cautions(study)]
    scenario: list[Part] = [
        "scenario.toml takes the fitted values. Feeding trials say nothing of births and deaths, "
        "so those are placeholders, and are marked. Try it with: foragesim run scenario.toml",
        Listing("scenario.toml", scenario_text(study)),
    ]
    sections = [
        Section("Warnings", warnings),
        Section("Fits", _fits(study)),
        Section("The agents' replay", _replay(study)),
        Section("From trials to populations", scenario),
    ]
    return Page(
        f"Functional responses fitted to {Path(study.trials.source).name}",
        words.findings(study),
        [section for section in sections if section.parts],
    )


def _fits(study: Study) -> list[Part]:
    trials, panels = study.trials, len(figures.panel_groups(study))
    caption = "The trials and the fitted responses"
    caption += "." if trials.prey_replaced else ", with depletion integrated."
    if panels > figures.MAX_PANELS:
        caption += f" {figures.MAX_PANELS} of {panels} numbers of predators are shown."
    table = pd.DataFrame(
        {
            "model": fit.response.name,
            "intake per predator": fit.response.formula,
            "ΔAIC": f"{abs(fit.aic - study.best.aic):.1f}",
            "dispersion": round(fit.dispersion, 2),
        }
        | {
            f"{name.replace('_', ' ')} {symbol}": words.interval(estimate)
            for (name, estimate), symbol in zip(fit.estimates.items(), "ahc", strict=False)
        }
        for fit in sorted(study.fits, key=lambda fit: fit.aic)
    )
    law = "normal" if not trials.counted else "Poisson" if trials.prey_replaced else "binomial"
    return [
        Plate("fits", figures.fitted_curves(study), caption),
        table,
        f"N is prey and P is predators, per arena. The likelihood is {law}. Brackets hold 95% "
        "profile-likelihood intervals, widened where the dispersion (deviance per degree of "
        "freedom) is above 1.",
    ]


def _replay(study: Study) -> list[Part]:
    replay = study.replay
    if replay is None:
        return []
    name = replay.fit.response.name
    moment = "its meal is finished" if name == "handled-prey" else "it is captured"
    test = (
        f"Each p ranks the trials among {MOCK_EXPERIMENTS} mock experiments drawn from the agents"
        if study.trials.counted
        else "The p is that of a χ² test with the trials' standard errors"
    )
    caption = "A point for each treatment. On the line, agents and trials agree. Bars are ± SE."
    return [
        Plate("replay", figures.replayed(replay), caption),
        f"Individual predators with the {name} fit repeated each treatment "
        f"{replay.eaten.shape[1]} times. All start searching, meet prey at random and handle them "
        f"for an exponential time. As in that model, a prey counts as eaten when {moment}. Agents "
        "cannot embody holling3 or beddington-deangelis.",
        f"{test}, and p ≤ {LEVEL:g} counts as a failure to reproduce. Few trials can hide a real "
        "difference. Real predators that differ from one another spread more than the agents, and "
        "those with regular meals spread less. replay.csv has the numbers.",
    ]
