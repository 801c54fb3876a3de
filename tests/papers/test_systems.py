"""The manual's table of the papers' systems names only scenarios and checks that exist."""

import inspect
import re
from pathlib import Path

import pytest

import foragesim
from foragesim.papers.catalogue import PAPERS, find_papers
from foragesim.scenarios.loading import bundled_names

DOCS = Path(__file__).parents[2] / "docs"
TEXT = (DOCS / "models.md").read_text(encoding="utf-8")
TABLE = re.search(r"^\| paper \| system .*\n.*\n((?:\|.*\n)+)", TEXT, re.MULTILINE)[1]
ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in TABLE.splitlines()]


def sources(checks):
    return [check for check in checks.split("; ") if not check.startswith("`")]


def test_every_paper_has_rows_and_no_cell_is_empty():
    assert {row[0] for row in ROWS} == {paper.authors for paper in PAPERS}
    assert [row for row in ROWS if len(row) != 5 or not all(row)] == []


def test_the_scenarios_exist_and_have_individuals():
    for _, system, scenarios, _, checks in ROWS:
        names = re.findall(r"`(.*?)`", scenarios)
        assert set(names) <= set(bundled_names()), system
        assert set(re.findall(r"`validate ([\w-]+)", checks)) <= set(names), system
        files = [str(DOCS / link) for link in re.findall(r"\]\((.*?)\)", scenarios)]
        assert names or files, system
        for name in (*names, *files):
            foragesim.load(name).require_individuals()


def test_the_checks_are_in_their_papers_studies():
    for authors, *_, checks in ROWS:
        modules = {inspect.getmodule(study) for study in find_papers(authors)[0].studies}
        code = "".join(map(inspect.getsource, modules))
        assert [source for source in sources(checks) if f'"{source}"' not in code] == []


@pytest.mark.study
def test_the_quick_gallery_tests_individuals_on_every_figure_and_system():
    result = foragesim.reproduce(quick=True)
    assert result.as_documented, result.findings
    for chapter in result._chapters:
        tested = {claim.source.lower() for claim in chapter.claims if claim.on_individuals}
        named = [s for row in ROWS if row[0] == chapter.paper.authors for s in sources(row[4])]
        assert {source.lower() for source in named} <= tested
        for exhibit in chapter.exhibits:
            assert exhibit.name.lower() in tested
            assert " engine" in exhibit.caption
