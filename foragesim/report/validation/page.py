"""The sections of the report, and the table of every rung."""

import pandas as pd

from foragesim.comparison.cycles import compare_cycles
from foragesim.comparison.distance import distance
from foragesim.comparison.validation.ladder import Rung
from foragesim.comparison.validation.parts import DIFFERS
from foragesim.comparison.validation.study import Study
from foragesim.comparison.validation.verdict import worst_species
from foragesim.report import words
from foragesim.report.equations.section import equations_sections
from foragesim.report.page import Page, Part, Plate, Section, settings_section
from foragesim.report.series import time_series
from foragesim.report.tables import with_error
from foragesim.report.validation import figures, rates, reasons, sample, slides

COLUMNS = (
    *("stage", "engine", "size", "epsilon", "step", "replicates", "distance", "lower", "upper"),
    *("noise", "finite_size", "finite_epsilon", "mismatch", "to_structured"),
    *("extinct", "stopped", "events", "work"),
)


def validation_page(study: Study, ladder: pd.DataFrame) -> Page:
    judged = study.question.against or study.question.scenario
    on_trial = equations_sections(judged, study.target.solution.model, study.pinned)
    trials, top = rates.section(study.rates), study.summit.top
    first = study.verdicts.get("rates") == DIFFERS  # the picture of a fault comes early
    sections = [_method(study), *on_trial, trials if first else None, top and _top(study, top)]
    sections += [None if first else trials, _sliding(study), _ladder(study, ladder)]
    if top:
        sections += [_causes(study, ladder), _cycles(study, top)]
    sections += [sample.section(study), _engines(study), settings_section(study.question.scenario)]
    present = [section for section in sections if section]
    return Page(study.scenario.label, reasons.findings(study), present, study.verdict)


def _method(study: Study) -> Section | None:
    if not study.summit.top:
        return None
    faster = " and faster" * (study.scenario.uses_epsilon and study.pinned is None)
    text = (
        f"The test climbs a ladder of ever larger{faster} populations. Each rung is a set of "
        "replicates: repeats of one run with other random numbers. Its distance from the model is "
        "the typical (root-mean-square) gap over replicates and times, as a share of each species' "
        "typical density. An engine is a way to simulate the individuals."
    )
    engines = dict.fromkeys(rung.setup.engine for rung in study.ladder.rungs)
    return Section("How it was judged", [" ".join([text, *map(words.define_engine, engines)])])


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
    caption = (
        "Bars are 99.9% confidence bounds, and orders carry 95% intervals. Rungs that lost "
        "the consumer or lie beyond 35% are drawn, but left out of the fitted order."
    )
    return Section(
        "The ladder",
        [
            "A straight falling line means convergence, and its slope is the order; a line that "
            "levels off has met an error that this change cannot remove. Distances here are over "
            "all species.",
            Plate(
                "ladder",
                figures.ladder_figure(study, ladder),
                sample.CAPTION if study.ladder.sampled else caption,
            ),
            table if study.scenario.uses_epsilon else table.drop(columns="ε"),
        ],
    )


def _causes(study: Study, ladder: pd.DataFrame) -> Section | None:
    if study.ladder.sampled:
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


def _top(study: Study, top: Rung) -> Section:
    branches = study.summit.branches
    figure = time_series(study.scenario, [study.target.solution], [top.ensemble], bool(branches))
    caption = (
        "Each species' gap from the model on the top rung, as a share of its typical density. The "
        "tolerance applies to the root mean square of a line, so it may leave the band at times."
    )
    parts: list[Part] = [
        Plate("top-rung", figure, "The top rung beside the model on trial."),
        Plate(
            "gaps",
            figures.gaps_figure(study),
            caption + " Each branch has a line." * bool(branches),
        ),
    ]
    if study.summit.rungs >= 3:
        worst = worst_species(study.summit.species, study.tolerance)
        evidence = study.summit.species[worst]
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
        parts.append(
            pd.DataFrame({"evidence": list(quantities), f"worst species: {worst}": list(values)})
        )
    return Section("Paths", parts)


def _sliding(study: Study) -> Section | None:
    parts = slides.shown(study.slides) if "sliding" in study.verdicts else []
    return Section("Sliding", parts) if parts else None


def _cycles(study: Study, top: Rung) -> Section | None:
    cycles = compare_cycles(study.target.path, top.ensemble)
    if cycles.empty:
        return None
    table = cycles[["species", "measure"]].assign(
        model=cycles["predicted"],
        individuals=list(map(with_error, cycles["observed"], cycles["standard_error"])),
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


def ladder_table(study: Study) -> pd.DataFrame:
    """A row for each ensemble, and for each structured solution. Distances are from the target."""
    rows = [_rung_row(study, rung) for rung in study.ladder.rungs]
    for epsilon, path in sorted(study.ladder.structured_paths.items(), key=lambda item: -item[0]):
        rows.append(
            {
                "stage": "epsilon",
                "engine": "structured",
                "epsilon": epsilon,
                "distance": distance(path, study.target.path),
                "finite_epsilon": study.epsilon_distances.get(epsilon),
            }
        )
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _rung_row(study: Study, rung: Rung) -> dict[str, object]:
    setup, cloud, scale = rung.setup, rung.cloud, study.ladder.scale
    row: dict[str, object] = {
        "stage": rung.stage,
        "engine": setup.engine,
        "size": setup.size,
        "epsilon": setup.epsilon,
        "step": setup.step if setup.traits.leaps else None,
        "replicates": rung.ensemble.replicates,
        "noise": cloud.noise,
        "extinct": rung.extinct,
        "stopped": rung.stopped,
        "events": float(sum(map(int, rung.ensemble.events))),
        "work": rung.work,
    }
    if rung.stage == "engines":
        return row  # these run on a clock of their own
    row |= dict(zip(("distance", "lower", "upper"), cloud.bounds(study.target.path), strict=True))
    if setup.traits.sampled:
        return row  # the structured model is not its limit
    structured = study.ladder.structured_paths.get(setup.epsilon)
    large_limit = structured if setup.scenario.uses_epsilon else study.classical
    if large_limit is not None:
        row["finite_size"] = cloud.bias(large_limit)
    if structured is not None:
        row["to_structured"] = cloud.bounds(structured)[0]
    if study.classical is not None and study.target.solution.model != "structured":
        row["mismatch"] = distance(study.classical, study.target.path)
        if structured is not None:
            row["finite_epsilon"] = distance(structured, study.classical, scale)
    return row
