"""The five papers, the studies that recompute each, and running them side by side."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import isgeneratorfunction
from types import ModuleType

from foragesim.agents.pool import as_pool
from foragesim.papers import (
    boukal_krivan_1999,
    boukal_krivan_1999_sliding,
    green_1990_responses,
    green_1990_rules,
    green_1990_stability,
    krivan_1996_figures,
    krivan_1996_formulas,
    krivan_1996_global,
    krivan_eisner_2003_competition,
    krivan_eisner_2003_cycles,
    krivan_eisner_2003_exclusions,
    krivan_vrkoc_2004,
    krivan_vrkoc_2004_dynamics,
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


def _studies_in(*modules: ModuleType) -> tuple[Study, ...]:
    """A module's public generator functions are its studies, in the order of the file."""
    named = (item for module in modules for item in vars(module).items())
    return tuple(found for name, found in named if isgeneratorfunction(found) and name[0] != "_")


PAPERS = (
    Paper(
        "krivan-1996",
        "Křivan 1996",
        "Optimal foraging and predator-prey dynamics",
        _studies_in(krivan_1996_formulas, krivan_1996_global, krivan_1996_figures),
    ),
    Paper(
        "boukal-krivan-1999",
        "Boukal & Křivan 1999",
        "Lyapunov functions for Lotka–Volterra predator–prey models with optimal foraging behavior",
        _studies_in(boukal_krivan_1999, boukal_krivan_1999_sliding),
    ),
    Paper(
        "krivan-vrkoc-2004",
        "Křivan & Vrkoč 2004",
        "Should ‘handled’ prey be considered?",
        _studies_in(krivan_vrkoc_2004, krivan_vrkoc_2004_dynamics),
    ),
    Paper(
        "krivan-eisner-2003",
        "Křivan & Eisner 2003",
        "Optimal foraging and predator–prey dynamics III",
        _studies_in(
            krivan_eisner_2003_competition, krivan_eisner_2003_exclusions, krivan_eisner_2003_cycles
        ),
    ),
    Paper(
        "green-1990",
        "Green 1990",
        "Can optimal foraging stabilize a predator-prey system?",
        _studies_in(green_1990_rules, green_1990_responses, green_1990_stability),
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
