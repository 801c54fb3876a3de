"""The gallery: for each paper its figures, and the table of its claims."""

import re
from collections.abc import Sequence

import pandas as pd

from foragesim.papers.catalogue import Chapter
from foragesim.papers.exhibits import Claim, Exhibit
from foragesim.report.gallery.figures import draw
from foragesim.report.page import Page, Part, Plate, Section
from foragesim.report.words import plural

_COLUMNS = [
    "paper",
    "source",
    "claim",
    "paper_value",
    "our_value",
    "result",
    "as_documented",
    "note",
]


def claims_table(chapters: Sequence[Chapter]) -> pd.DataFrame:
    rows = [
        (
            chapter.paper.name,
            c.source,
            c.statement,
            c.theirs,
            c.ours,
            _result(c),
            c.as_documented,
            c.fault or None,
        )
        for chapter in chapters
        for c in chapter.claims
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def findings(chapters: Sequence[Chapter], quick: bool) -> list[str]:
    lines, surprises = [], []
    for chapter in chapters:
        claims, authors = chapter.claims, chapter.paper.authors
        known = [c.source for c in claims if c.fault and not c.holds]
        failing = f" The known faults are in: {'; '.join(known)}." if known else ""
        lines.append(
            f"{authors}: {sum(bool(c.holds) for c in claims)} of {plural(len(claims), 'claim')} "
            f"hold.{failing}"
        )
        surprises += [
            f"NOT AS DOCUMENTED. {authors}, {c.source}: “{c.statement}” {_result(c)}. Paper: "
            f"{c.theirs}. Ours: {c.ours}."
            for c in claims
            if not c.as_documented
        ]
    if quick:
        lines.append("This was a quick run, with fewer cases, longer steps and rougher agents.")
    return [*lines, *(surprises or ["Everything came out as documented."])]


def gallery_page(chapters: Sequence[Chapter], quick: bool) -> Page:
    faults = [
        {"paper": chapter.paper.authors} | _row(c)
        for chapter in chapters
        for c in chapter.claims
        if not c.holds
    ]
    sections = [
        Section(
            chapter.paper.authors,
            [
                f"“{chapter.paper.title}”",
                *(part for exhibit in chapter.exhibits for part in _parts(chapter, exhibit)),
                pd.DataFrame(map(_row, chapter.claims)),
            ],
        )
        for chapter in chapters
    ]
    failing = [Section("Claims that fail", [pd.DataFrame(faults)])] if faults else []
    title = "The five papers" if len(chapters) > 1 else chapters[0].paper.authors
    return Page(f"{title}, recomputed", findings(chapters, quick), [*failing, *sections])


def file_name(chapter: Chapter, exhibit: Exhibit) -> str:
    return f"{chapter.paper.name}-{re.sub(r'[^a-z0-9]+', '-', exhibit.name.lower())}"


def _parts(chapter: Chapter, exhibit: Exhibit) -> list[Part]:
    caption = f"{exhibit.name}. {exhibit.caption}"
    if exhibit.chosen:
        caption += f" Our choice: {exhibit.chosen[0].lower()}{exhibit.chosen[1:]}"
    if isinstance(exhibit.content, pd.DataFrame):
        return [caption, exhibit.content]
    return [Plate(file_name(chapter, exhibit), draw(exhibit.content), caption)]


def _row(claim: Claim) -> dict[str, str]:
    mark = "✓" if claim.holds else "✗"
    note = claim.fault if claim.as_documented else "Not as documented."
    return {
        "where": claim.source,
        "claim": claim.statement,
        "the paper's": claim.theirs,
        "ours": claim.ours,
        "result": f"{mark}\u00a0{_result(claim)}" + (f". {note}" if note else ""),
    }


def _result(claim: Claim) -> str:
    return "holds" if claim.holds else "fails"
