"""The sections of the report."""

import pandas as pd

from foragesim.comparison.cycles import compare_cycles
from foragesim.comparison.sliding import compare_sliding
from foragesim.comparison.validation.study import Study
from foragesim.report import words
from foragesim.report.page import Page, Part, Plate, Section
from foragesim.report.series import time_series
from foragesim.report.settings import settings_section
from foragesim.report.tables import sliding_table, with_error
from foragesim.report.validation import figures, reasons


def validation_page(study: Study, ladder: pd.DataFrame) -> Page:
    sections = [
        _ladder(study, ladder),
        _causes(study, ladder),
        _top(study),
        _sliding(study),
        _cycles(study),
        _engines(study),
        settings_section(study.question.scenario),
    ]
    present = [section for section in sections if section]
    return Page(study.scenario.label, reasons.findings(study), present, study.verdict)


def _ladder(study: Study, ladder: pd.DataFrame) -> Section | None:
    if not (study.sizes or study.summit.top):
        return None
    rows = ladder[ladder["stage"].isin(["size", "limit", "step"])]
    table = pd.DataFrame(
        {
            "ladder": rows["stage"].replace({"limit": "climb", "step": "half step"}),
            "engine": rows["engine"],
            "N": rows["size"].map(words.count),
            "ε": rows["epsilon"],
            "distance": rows["distance"].map(words.percent),
            "at most": rows["upper"].map(words.percent),
            "replicates": rows["replicates"].astype(int),
            "lost a species": rows["extinct"].astype(int),
        }
    )
    return Section(
        "The ladder",
        [
            f"The model on trial is {study.target.name}. The distance is the root-mean-square "
            "difference over replicates, times and species, relative to each species' typical "
            "density. A straight falling line means convergence, and its slope is the order; a "
            "line that levels off has met an error that this change cannot remove.",
            Plate(
                "ladder",
                figures.ladder_figure(study, ladder),
                "Bars are 99.9% confidence bounds, and orders carry 95% intervals. Rungs that lost "
                "the consumer or lie beyond 35% are drawn, but left out of the fitted order.",
            ),
            table if study.scenario.uses_epsilon else table.drop(columns="ε"),
        ],
    )


def _causes(study: Study, ladder: pd.DataFrame) -> Section | None:
    if not study.summit.top:
        return None
    caption = (
        "Noise is the spread among replicates. Finite size is how far their mean lies from an "
        "infinite population's, beyond sampling error. Finite ε is the structured model's distance "
        "from the classical one. Noise adds in squares; the others can partly cancel. A part that "
        "needs a model which this scenario lacks is not shown."
    )
    practical = reasons.advice(study)
    parts: list[Part] = [Plate("causes", figures.causes_figure(study, ladder), caption)]
    return Section("What makes up the distance", parts + ([practical] if practical else []))


def _top(study: Study) -> Section | None:
    top, evidence = study.summit.top, study.summit.evidence
    if not top or not evidence:
        return None
    figure = time_series(study.scenario, [study.target.solution], [top.ensemble])
    parts: list[Part] = [Plate("top-rung", figure, "The top rung beside the model on trial.")]
    if study.summit.rungs >= 3:
        quantities = {
            "distance of the top rung": evidence.distance,
            "step errors": evidence.numerical,
            "upper bound with step errors (under the tolerance, to converge)": evidence.bound,
            "how far the mean path may still move up the ladder": evidence.drift,
            "the limit is at most this far (under twice the tolerance, to converge)": (
                evidence.limit_at_most
            ),
            "the limit is at least this far (over the tolerance, to differ)": (
                evidence.limit_at_least
            ),
            "tolerance": study.tolerance,
        }
        values = map(words.percent, quantities.values())
        parts.append(pd.DataFrame({"evidence": list(quantities), "distance": list(values)}))
    return Section("The top rung", parts)


def _sliding(study: Study) -> Section | None:
    if not study.summit.top:
        return None
    sliding = compare_sliding(study.target.solution, study.summit.top.ensemble)
    return Section("Sliding", sliding_table(sliding)) if len(sliding) else None


def _cycles(study: Study) -> Section | None:
    if not study.summit.top:
        return None
    cycles = compare_cycles(study.target.path, study.summit.top.ensemble)
    if cycles.empty:
        return None
    table = cycles[["species", "measure"]].assign(
        model=cycles["predicted"],
        agents=list(map(with_error, cycles["observed"], cycles["standard_error"])),
        **{"replicates that cycle": cycles["cycling"]},
    )
    text = (
        "Period and amplitude (trough to peak) over the last few whole cycles of the top rung, ± "
        "one standard error. They stay comparable when paths drift apart in phase."
    )
    return Section("Cycles", [text, table])


def _engines(study: Study) -> Section | None:
    rows = [
        {
            "engines": " and ".join(check.engines),
            "N": words.count(check.size),
            "until time": check.horizon,
            "gap between means": words.percent(check.gap),
            "at most": words.percent(check.upper),
            "ratio of spreads": check.spread_ratio,
            "p": check.p_value,
            "disagreement": "yes" if check.broken else "none found",
        }
        for check in study.checks
        if check
    ]
    text = (
        "The top rung runs on a fast engine, so each engine is checked against the next more "
        "literal one, by a permutation test of mean and spread. These small runs can only expose "
        "a gross fault: they can veto a verdict, but never earn one."
    )
    return Section("Do the engines agree?", [text, pd.DataFrame(rows)]) if rows else None
