import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from foragesim import RunError
from foragesim.papers import catalogue as papers
from foragesim.papers import green_1990_rules as leaving
from foragesim.papers import krivan_1996_formulas as diet_formulas
from foragesim.papers.exhibits import Claim


@pytest.fixture
def with_studies(monkeypatch):
    def use(*studies):
        monkeypatch.setattr(papers, "PAPERS", (replace(papers.PAPERS[0], studies=studies),))

    return use


def test_a_known_misprint_fails_and_that_is_as_documented(command, with_studies):
    with_studies(diet_formulas.partial_preferences, leaving.robustness)
    done = command("reproduce", "--quick", "--workers", "1", "--out", "out")
    claims = pd.read_csv("out/claims.csv")
    assert done.status == 0
    assert claims.query("result == 'fails'")["note"].tolist() == ["A misprint for l₁²."]
    assert "Claims that fail" in Path("out/report.html").read_text()
    assert Path("out/krivan-1996-fig-2.png").exists()


def missing(_):
    raise RunError("no cycle was found")


@pytest.mark.parametrize(
    "study",
    [
        lambda _: iter([Claim("eq. 1", "It is so.", "1", "2", False)]),
        lambda _: iter([Claim("eq. 1", "It is so.", "1", "1", True, "A misprint.")]),
        missing,
    ],
)
def test_any_surprise_exits_with_1_and_is_still_written(command, with_studies, study):
    with_studies(study)
    done = command("reproduce", "--out", "out")
    assert done.status == 1
    assert "NOT AS DOCUMENTED" in done.out
    assert json.loads(Path("out/summary.json").read_text())["as_documented"] is False


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("green", "green-1990"),
        ("Křivan & Vrkoč", "krivan-vrkoc-2004"),
        ("krivan1996", "krivan-1996"),
    ],
)
def test_a_paper_is_found_by_its_words(name, found):
    assert [paper.name for paper in papers.find_papers(name)] == [found]


@pytest.mark.parametrize(("name", "message"), [("krivan", "several"), ("gren-1990", "green-1990")])
def test_an_unclear_paper_is_refused(command, name, message):
    done = command("reproduce", name)
    assert done.status == 2
    assert message in done.err
