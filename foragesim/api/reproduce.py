"""`reproduce`: the papers' figures and claims, recomputed."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from foragesim.api.common import progress_bars, require_positive
from foragesim.api.result import Result
from foragesim.papers.catalogue import Chapter, find_papers, recompute
from foragesim.papers.exhibits import Effort
from foragesim.report import gallery
from foragesim.report.files import Content
from foragesim.report.page import Page
from foragesim.report.steps import Step
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import load


@dataclass(frozen=True, repr=False, eq=False)
class ReproduceResult(Result):
    _chapters: list[Chapter]
    _effort: Effort

    @cached_property
    def claims(self) -> pd.DataFrame:
        """Each `claim` with `paper_value`, `our_value`, and its `result`: holds or fails."""
        return gallery.claims_table(self._chapters)

    @property
    def as_documented(self) -> bool:
        """Whether the known faults failed, and every other claim held."""
        return bool(self.claims["as_documented"].all())

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """By file name, such as `green-1990-fig-3`."""
        return {plate.name: plate.figure for plate in self._gallery.plates}

    @property
    def findings(self) -> list[str]:
        return gallery.findings(self._chapters, self._effort.quick)

    def plot(self) -> Figure:
        """The first of `figures`."""
        return next(iter(self.figures.values()))

    @cached_property
    def _gallery(self) -> Page:
        return gallery.gallery_page(self._chapters, self._effort.quick)

    def _next(self) -> Step | None:
        return Step("to run one of the papers' models yourself", "run", load("diet-choice"))

    def _summary(self) -> dict[str, Any]:
        return {
            "command": "reproduce",
            "papers": [chapter.paper.name for chapter in self._chapters],
            "quick": self._effort.quick,
            "seed": self._effort.seed,
            "as_documented": self.as_documented,
            "claims": self.claims.to_dict("records"),
        }

    def _files(self) -> dict[str, Content]:
        return {"claims.csv": self.claims} | {
            f"{gallery.file_name(chapter, exhibit)}.csv": exhibit.content
            for chapter in self._chapters
            for exhibit in chapter.exhibits
            if isinstance(exhibit.content, pd.DataFrame)
        }

    def _page(self) -> Page:
        return self._gallery


def reproduce(
    paper: str | None = None,
    *,
    quick: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> ReproduceResult:
    """Redraw the figures of all five papers, or of one, and test their claims.

    `paper` is krivan-1996, boukal-krivan-1999, krivan-vrkoc-2004, krivan-eisner-2003 or green-1990.
    """
    require_positive(workers=workers)
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed <= 2**63):
        raise InputError(f"--seed: {seed!r} is not allowed. Give a whole number, 0 or more.")
    effort = Effort(bool(quick), int(seed or 0))
    papers = find_papers(paper)
    with progress_bars(progress) as bar:
        return ReproduceResult(recompute(papers, effort, workers, bar("recomputing")), effort)
