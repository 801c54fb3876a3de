"""Gamma and fixed waits of Mesa individuals."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.agents.web.webs import web, world

FIXED = {"distribution": "fixed"}


def leaving(to, after, origin="a", **more):
    return {"from": origin, "after": after, "to": to} | FIXED | more


def cohort(events, states="abc", **more):
    return web(x={"initial": 1, "states": list(states), "events": events}, **more)


def log_of(scenario, size, until, **more):
    model = world(scenario, size, **more)
    model.follow(*model.agents)
    model.advance(until)
    return model.life_histories()


def acts(log):
    return log[log["event"] == "act"]


@pytest.mark.parametrize("epsilon", [1, 0.1])
def test_a_fixed_meal_under_theft_is_finished_with_probability_exp_minus_ch(epsilon):
    events = {
        "find": {"from": "a", "rate": 20, "to": "b"},
        "finish": leaving("a", 0.5, "b"),
        "theft": {"from": "b", "rate": 2, "to": "a"},
    }
    done = acts(log_of(cohort(events, "ab"), 100, 20 * epsilon, epsilon=epsilon))
    ends = done[done["name"] != "find"].groupby("individual").head(25)
    share, error = (ends["name"] == "finish").mean(), 0.5 / np.sqrt(len(ends))
    assert abs(share - np.exp(-1)) < 4 * error < abs(share - 1 / 2)


def test_a_gamma_wait_follows_its_law():
    grow = leaving("b", 2, slow=True, distribution="gamma", shape=3)
    times = acts(log_of(cohort({"grow": grow}, "ab"), 1000, 50, epsilon=0.1))["time"]
    assert stats.kstest(times, stats.gamma(3, scale=2 / 3).cdf).pvalue > 1e-3
    assert stats.kstest(times, stats.expon(scale=2).cdf).pvalue < 1e-6


@pytest.mark.parametrize(("order", "eggs"), [(("lay", "die"), 3), (("die", "lay"), 2)])
def test_a_clock_starts_again_and_ties_go_by_the_file(order, eggs):
    events = {
        "lay": {"from": "adult", "after": 0.1, "offspring": 1} | FIXED,
        "die": {"from": "adult", "after": 0.3, "dies": True} | FIXED,
    }
    table = {"initial": {"adult": 1}, "states": ["egg", "adult"]}
    model = world(web(x=table | {"events": {name: events[name] for name in order}}), 5)
    model.advance(1)
    assert (model.density("x.egg"), model.density("x.adult")) == (eggs, 0)


def test_ties_between_individuals_go_by_the_file_too():
    events = {"first": leaving("c", 0.5, "b", slow=True), "second": leaving("c", 0.5, slow=True)}
    scenario = web(x={"initial": {"a": 1, "b": 1}, "states": list("abc"), "events": events})
    assert acts(log_of(scenario, 2, 1))["name"].tolist() == ["first"] * 2 + ["second"] * 2


def test_being_sent_to_its_own_state_leaves_a_clock_running():
    events = {"grow": leaving("b", 0.5, slow=True), "back": {"rate": 30, "to": "a"}}
    done = acts(log_of(cohort(events, "ab"), 10, 0.9))
    assert done[done["name"] == "grow"]["time"].tolist() == [0.5] * 10


@pytest.mark.parametrize(
    "laws",
    [
        [(1, None)],
        [(1, 3)],
        [(1, 0.5)],
        [(1, None), (0.6, None)],
        [(1, None), (1.2, 2)],
        [(1, 4), (2, 0.5)],
    ],
)
def test_founders_are_part_way_through_their_fast_waits(laws):
    """What is left of a stay has the density P(stay > t) ÷ the mean stay."""
    events = {
        f"exit{k}": leaving(
            "b", mean, **({"distribution": "gamma", "shape": shape} if shape else {})
        )
        for k, (mean, shape) in enumerate(laws)
    }
    left = acts(log_of(cohort(events, "ab"), 1500, 10, epsilon=0.1))["time"] / 0.1
    grid = np.linspace(0, 30, 30_001)
    lasting = np.prod(
        [stats.gamma.sf(grid, k, scale=mean / k) if k else grid < mean for mean, k in laws], axis=0
    )
    cumulative = integrate.cumulative_trapezoid(1.0 * lasting, grid, initial=0)
    assert (
        stats.kstest(left, lambda t: np.interp(t, grid, cumulative / cumulative[-1])).pvalue > 1e-3
    )
    assert stats.kstest(left, lambda t: np.interp(t, grid, 1 - lasting)).pvalue < 1e-3


def test_cancelled_waits_do_not_pile_up():
    events = {
        "on": {"from": "a", "rate": 1000, "to": "b"},
        "off": {"from": "b", "rate": 1000, "to": "a"},
        "starve": {"from": "a", "after": 100, "dies": True} | FIXED,
    }
    model = world(cohort(events, "ab"), 40)
    model.advance(1)
    assert model.events > 30_000 and len(model.queue.heap) < 11_000
    assert model.density("x") == 1
