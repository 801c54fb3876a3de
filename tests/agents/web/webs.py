"""Small food webs, and ways to run them without the mean field."""

import foragesim
from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.kinds import kind_of

ENGINES = ("mesa", "exact", "leap", "tracked")


def web(duration=1, samples=6, **species):
    tables = {"duration": duration, "samples": samples, "species": species}
    return foragesim.load({"format": 1, "kind": "food-web"} | tables)


def as_given(scenario):
    """The start in the file, with no sharing out among fast states."""
    return {s: d for each in scenario.web.species.values() for s, d in each.initial.items()}


def make_setup(engine, scenario, size=1.0, epsilon=1.0, seed=1, start=None, **more):
    start, modules = start or as_given(scenario), kind_of(scenario).engines
    return Setup(scenario, engine, size, epsilon, seed, start, modules=modules, **more)


def run(engine, scenario, replicates, *arguments, **more):
    return run_ensemble(make_setup(engine, scenario, *arguments, **more), replicates, workers=1)


def world(scenario, size=1, epsilon=1, rng=1, **more):
    start = as_given(scenario)
    return foragesim.WebWorld(scenario, size=size, epsilon=epsilon, rng=rng, start=start, **more)


def errors_from(sample, expected):
    """How far the mean of `sample` [replicate, ...] is from `expected`, in standard errors."""
    error = sample.std(axis=0, ddof=1) / len(sample) ** 0.5
    return abs((sample.mean(axis=0) - expected) / (error + 1e-9)).max()


def hunters(duration=1, samples=6, finish=None, **events):
    """Holling's predators, with more `events` for them and changes to the end of a meal."""
    capture = {"from": "searching", "meets": "prey", "rate": 1.2, "kills": True, "to": "handling"}
    meal = {"from": "handling", "after": 0.3, "to": "searching", "offspring": 0.5}
    growth = {"birth": {"rate": 1, "offspring": 1}, "crowding": {"rate": "prey / 6", "dies": True}}
    own = {
        "capture": capture,
        "finish": meal | (finish or {}),
        "death": {"rate": 0.6, "dies": True},
    }
    return web(
        duration,
        samples,
        prey={"initial": 2, "abundant": True, "events": growth},
        predator={"initial": 1, "states": ["searching", "handling"], "events": own | events},
    )
