"""Gamma and fixed waits of compiled individuals, against closed forms and against Mesa."""

from random import Random

import numpy as np
import pytest
from scipy import integrate, stats

from foragesim.agents.tracked.web import engine
from foragesim.comparison.sizing import Planner
from tests.agents.ensembles import SIGNIFICANT, disagreement
from tests.agents.web.test_random_webs import EPSILON, cases, faster, random_web
from tests.agents.web.test_waits import FIXED, cohort, leaving
from tests.agents.web.webs import errors_from, hunters, run, web


def law(shape):
    return {"distribution": "gamma", "shape": shape} if shape else FIXED


def share(scenario, column, epsilon=1.0):
    return run("tracked", scenario, 30, 2000, epsilon).columns[column]


@pytest.mark.parametrize("shape", [0.3, 3])
def test_a_gamma_youth_follows_its_law(shape):
    scenario = cohort({"grow": leaving("b", 0.5, slow=True, **law(shape))}, "ab")
    grown = share(scenario, "x.b", 0.1)
    assert errors_from(grown, stats.gamma.cdf(scenario.times, shape, scale=0.5 / shape)) < 4
    assert errors_from(grown, stats.expon.cdf(scenario.times, scale=0.5)) > 4


@pytest.mark.parametrize(
    "laws", [[(1, None)], [(1, 0.5)], [(1, None), (0.6, None)], [(1, 4), (2, 0.5)]]
)
def test_founders_are_part_way_through_their_fast_waits(laws):
    """What is left of a stay has the density P(stay > t) ÷ the mean stay."""
    events = {f"exit{k}": leaving("b", mean, **law(shape)) for k, (mean, shape) in enumerate(laws)}
    scenario, grid = cohort(events, "ab", duration=0.05), np.linspace(0, 30, 300_001)
    lasting = np.prod(
        [stats.gamma.sf(grid, k, scale=mean / k) if k else grid < mean for mean, k in laws], axis=0
    )
    ended = integrate.cumulative_trapezoid(1.0 * lasting, grid, initial=0)
    gone, times = share(scenario, "x.b", 0.1), scenario.times / 0.1
    assert errors_from(gone, np.interp(times, grid, ended / ended[-1])) < SIGNIFICANT
    assert errors_from(gone, np.interp(times, grid, 1 - lasting)) > SIGNIFICANT


@pytest.mark.parametrize(("order", "eggs"), [(("lay", "die"), 3), (("die", "lay"), 2)])
def test_a_clock_starts_again_and_ties_go_by_the_file(order, eggs):
    events = {
        "lay": {"from": "adult", "after": 0.1, "offspring": 1} | FIXED,
        "die": {"from": "adult", "after": 0.3, "dies": True} | FIXED,
    }
    table = {"initial": {"adult": 1}, "states": ["egg", "adult"]}
    columns = run("tracked", web(x=table | {"events": {n: events[n] for n in order}}), 1, 5).columns
    assert (columns["x.egg"][0, -1], columns["x.adult"][0, -1]) == (eggs, 0)


def test_a_wait_that_ends_at_a_sample_is_in_it_despite_rounding():
    lay = {"from": "b", "after": 0.1, "offspring": 1} | FIXED
    table = {"initial": {"b": 1}, "states": ["a", "b"], "events": {"lay": lay}}
    eggs = run("tracked", web(3, 11, x=table), 1).columns["x.a"][0]
    assert eggs.tolist() == list(range(0, 31, 3))


GROW = {"grow": leaving("b", 0.9, slow=True)}
SWAP = {"from": "a", "meets": "x.c", "rate": 1, "to": "c", "partner_to": "a", "slow": True}


@pytest.mark.parametrize(
    ("event", "more", "undisturbed"),
    [
        ({"rate": 30, "to": "a"}, {}, 1),
        ({"rate": 1, "dies": True, "from": "a"}, {"constant": True}, np.exp(-0.9)),
        ({"rate": 1, "dies": True, "offspring": 1, "from": "a"}, {}, np.exp(-0.9)),
        (SWAP, {}, np.exp(-0.9)),
        ({"rate": "2 * time", "dies": True, "from": "a"}, {}, np.exp(-0.81)),
    ],
)
def test_only_those_who_stay_in_a_state_keep_their_clocks(event, more, undisturbed):
    """Most of these events change no count. Those that they spare all grow up at time 0.9."""
    table = {"initial": {"a": 1, "c": 1}, "states": list("abc"), "events": GROW | {"event": event}}
    grown = share(web(0.9, 2, x=table | more), "x.b")[:, -1]
    assert errors_from(grown, undisturbed) < SIGNIFICANT < errors_from(grown, 0.9 * undisturbed)


def with_clocks(scenario, seed):
    """Each state is left after a gamma or fixed wait, and some with a brood that changes."""
    random, values = Random(seed), {}
    for event in scenario.web.events:
        if event.name.startswith("leave_"):
            changes = law(random.choice([None, 0.4, 5])) | {"after": random.uniform(0.15, 0.6)}
            changes["slow"] = random.random() < 0.4
            if not event.species.constant and random.random() < 0.4:
                changes["offspring"] = random.choice([0.4, "1.5 * time + 0.5 / (1 + x)"])
            values |= {f"{event.key}.{key}": value for key, value in changes.items()}
    return scenario.with_values(values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("seed", cases(2, 24))
def test_random_webs_with_clocks_agree_with_mesa(seed):
    scenario, hold = with_clocks(random_web(seed), seed), "free" if seed % 4 == 3 else None
    literal = run("mesa", scenario, 150, 4, EPSILON, hold=hold)

    def gap(other):
        compiled = run("tracked", other, 400, 4, EPSILON, seed=2, hold=hold)
        return max(disagreement(literal, compiled, extra=scenario.web.states))

    assert gap(scenario) < 4.5  # at some 30 points in each web
    assert seed or gap(faster(scenario)) > 4.5


def test_a_population_stops_at_the_limit_and_is_the_default_before_it(monkeypatch):
    scenario = hunters(10, finish=FIXED | {"offspring": 3})
    assert Planner(scenario).default_engine == "tracked"
    assert Planner(hunters()).default_engine == "exact"
    monkeypatch.setattr(engine, "MAX_INDIVIDUALS", 30)
    ensemble = run("tracked", scenario, 1, 100, 0.5)
    assert ensemble.stopped == ["it reached the limit of 30 individuals"]
    assert np.isnan(ensemble.densities[0, -1]).all()
