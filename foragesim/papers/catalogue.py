"""The five papers, the studies that recompute each, and running them side by side."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from foragesim.agents.pool import as_pool
from foragesim.papers import (
    boukal_krivan_1999,
    green_1990_rules,
    green_1990_stability,
    krivan_1996_figures,
    krivan_1996_formulas,
    krivan_eisner_2003_competition,
    krivan_eisner_2003_cycles,
    krivan_vrkoc_2004,
)
from foragesim.papers.exhibits import Claim, Effort, Exhibit, Study
from foragesim.scenarios.errors import InputError, RunError, suggestion


@dataclass(frozen=True)
class Paper:
    name: str
    authors: str
    title: str
    studies: tuple[Study, ...]


@dataclass(frozen=True)
class Chapter:
    paper: Paper
    exhibits: list[Exhibit]
    claims: list[Claim]


PAPERS = (
    Paper(
        "krivan-1996",
        "Křivan 1996",
        "Optimal foraging and predator-prey dynamics",
        (
            krivan_1996_formulas.partial_preferences,
            krivan_1996_formulas.closed_forms,
            krivan_1996_formulas.no_stabilisation,
            krivan_1996_figures.damping,
            krivan_1996_figures.destabilisation,
            krivan_1996_figures.permanence,
            krivan_1996_figures.switching,
        ),
    ),
    Paper(
        "boukal-krivan-1999",
        "Boukal & Křivan 1999",
        "Lyapunov functions for Lotka–Volterra predator–prey models with optimal foraging behavior",
        (
            boukal_krivan_1999.alternative_food,
            boukal_krivan_1999.patch_choice,
            boukal_krivan_1999.patch_game,
        ),
    ),
    Paper(
        "krivan-vrkoc-2004",
        "Křivan & Vrkoč 2004",
        "Should ‘handled’ prey be considered?",
        (krivan_vrkoc_2004.response, krivan_vrkoc_2004.dynamics, krivan_vrkoc_2004.preferences),
    ),
    Paper(
        "krivan-eisner-2003",
        "Křivan & Eisner 2003",
        "Optimal foraging and predator–prey dynamics III",
        (
            krivan_eisner_2003_competition.exclusion,
            krivan_eisner_2003_competition.sliding,
            krivan_eisner_2003_competition.sphere,
            krivan_eisner_2003_competition.relief,
            krivan_eisner_2003_competition.trapped,
            krivan_eisner_2003_cycles.growing_cycle,
            krivan_eisner_2003_cycles.two_cycles,
            krivan_eisner_2003_cycles.strong_merger,
            krivan_eisner_2003_cycles.weak_merger,
            krivan_eisner_2003_cycles.precision_exponential,
            krivan_eisner_2003_cycles.precision_strong,
            krivan_eisner_2003_cycles.precision_weak,
        ),
    ),
    Paper(
        "green-1990",
        "Green 1990",
        "Can optimal foraging stabilize a predator-prey system?",
        (
            green_1990_rules.rules,
            green_1990_rules.robustness,
            green_1990_rules.constant_aggregation,
            green_1990_rules.proportional_aggregation,
            green_1990_stability.criteria,
            green_1990_stability.hosts,
        ),
    ),
)


def find_papers(name: str | None) -> Sequence[Paper]:
    """All five, or the one that the words of `name` pick out: green, Eisner, Křivan 1996."""
    if name is None:
        return PAPERS
    letters = unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore").decode().lower()
    words = set(re.findall(r"[a-z]+|\d+", letters)) - {"and"}
    found = [paper for paper in PAPERS if words and words <= set(paper.name.split("-"))]
    if len(found) == 1:
        return found
    if found:
        raise InputError(
            f"'{name}' fits several papers. Choose from: {', '.join(p.name for p in found)}."
        )
    raise InputError(
        f"'{name}' is none of the papers. {suggestion(letters, [p.name for p in PAPERS])}"
    )


def recompute(
    papers: Sequence[Paper], effort: Effort, workers: int | None, progress: Callable[[float], None]
) -> list[Chapter]:
    pool = as_pool(workers)
    studies = [study for paper in papers for study in paper.studies]
    # The continuations take longest, so they go first.
    tasks = [
        (s, effort)
        for s in sorted(studies, key=lambda s: s.__module__ != krivan_eisner_2003_cycles.__name__)
    ]
    done: dict[Study, list[Claim | Exhibit]] = {}
    for (study, _), findings in pool.completed(_run, tasks, pool.is_local(False, len(tasks))):
        done[study] = findings
        progress(len(done) / len(tasks))
    chapters = []
    for paper in papers:
        found = [item for study in paper.studies for item in done[study]]
        exhibits = sorted(
            (item for item in found if isinstance(item, Exhibit)), key=lambda e: e.name
        )
        chapters.append(
            Chapter(paper, exhibits, [item for item in found if isinstance(item, Claim)])
        )
    return chapters


def _run(task: tuple[Study, Effort]) -> list[Claim | Exhibit]:
    """A study that cannot find what its paper describes is a failing claim, and stops no other."""
    study, effort = task
    found: list[Claim | Exhibit] = []
    try:
        for item in study(effort):
            found.append(item)
    except RunError as problem:
        topic = study.__name__.replace("_", " ")
        found.append(
            Claim(topic, "What the paper describes can be computed.", "yes", str(problem), False)
        )
    return found
