import math

import pytest

from foragesim.comparison.kinds import given
from tests.meanfield.derived import webs
from tests.meanfield.derived.webs import hunter, logistic, move, web


@pytest.mark.parametrize("h", [1e-9, 0.3, 1e9])
def test_quarrelling_predators_start_at_the_root_of_their_quadratic(h):
    quarrel = move("searching", "angry", 2, meets="predator.searching", partner_to="angry")
    part = move("angry", "searching", after=0.4)
    predator = hunter(states=["angry"], h=h, quarrel=quarrel, part=part)
    start = given(web({"predator": predator, "prey": logistic("prey")}))
    busy = 1 + 1.2 * h * 2
    searching = 2 * 0.8 / (busy + math.sqrt(busy**2 + 8 * 2 * 0.4 * 0.8))
    expected = [searching, (busy - 1) * searching, 2 * 2 * 0.4 * searching**2, 2]
    assert list(start.values()) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(("density", "ill"), [(0, 0), (0.5, 0), (1, 0), (3, 2)])
def test_the_start_is_the_equilibrium_that_attracts(density, ill):
    start = given(web(webs.infection(density)))
    assert start == pytest.approx({"herd.well": density - ill, "herd.ill": ill}, abs=1e-6)


@pytest.mark.parametrize(
    "species", [webs.CONFORMISTS, webs.ROCK_PAPER_SCISSORS, webs.TWO_ENDS, webs.WATCHERS]
)
def test_only_a_stage_without_a_single_equilibrium_starts_as_given(species):
    start = given(web(species | {"prey": logistic("prey"), "predator": hunter()}))
    for state, density in species["herd"]["initial"].items():
        assert start[f"herd.{state}"] == density
    assert start["predator.searching"] == pytest.approx(0.8 / (1 + 1.2 * 0.3 * 2))


def test_an_empty_species_may_have_a_rate_that_divides_by_its_density():
    start = given(web({"prey": logistic("prey"), "predator": hunter(initial=0, a="1 / predator")}))
    assert start == {"prey": 2, "predator.searching": 0, "predator.handling": 0}
