import runpy
from pathlib import Path

import mesa
import numpy as np
import pytest

import foragesim
from foragesim.comparison.outside.climbing import AGENT_STEPS
from foragesim.comparison.outside.stepping import Order, Stepper
from tests.comparison.outside.support import MODEL

EXAMPLES = Path(__file__).parents[3] / "examples"


class Herds(mesa.Model):
    """Exact over a step of any length, unless it takes a rate for a probability, as Euler does."""

    def __init__(self, size, seed, step=0.4, euler=False):
        super().__init__(rng=seed)
        self.size = self.sheep = self.wolves = size
        rates = np.array([1 / 2, 1 / 4])
        self.survival = 1 - step * rates if euler else np.exp(-step * rates)

    def step(self):
        self.sheep, self.wolves = self.rng.binomial([self.sheep, self.wolves], self.survival)
        self.sheep += self.rng.poisson(2 * self.size * (1 - self.survival[0]))


def climb(make=Herds, **options):
    return foragesim.validate(MODEL, runs=make, **{"time_step": 0.4, "workers": 1} | options)


def test_the_ladder_is_climbed_until_it_decides_and_one_seed_gives_one_answer():
    first, again = climb(), climb()
    assert first.verdict == "converges"
    assert first.ladder["size"].tolist()[:3] == [64, 256, 1024]
    assert first.summary == again.summary != climb(seed=1).summary


def test_a_simulators_time_step_is_part_of_its_limit():
    coarse = climb(lambda size, seed: Herds(size, seed, 0.4, euler=True), tolerance=0.01)
    assert coarse.verdict == "differs"
    assert "shorten the step" in str(coarse)


def test_the_budget_holds_and_the_size_caps_the_ladder():
    poor = climb(budget=0.05, tolerance=0.01)
    assert poor.verdict == "inconclusive"
    assert 0 < poor.summary["agent_steps"] <= 0.05 * AGENT_STEPS
    assert climb(size=500, tolerance=0.3).ladder["size"].tolist() == [31, 125, 500]
    with pytest.raises(foragesim.InputError, match="does not pay"):
        climb(budget=1e-5)


def test_a_model_that_ignores_its_size_or_seed_gets_no_verdict():
    assert "do not start" in climb(lambda size, seed: Herds(100, seed)).reason
    assert "own seed" in climb(lambda size, seed: Herds(size, 1), budget=0.2).reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"make": lambda size, seed: 3}, "returned a int"),
        ({"make": lambda size: 3}, r"function of \(size, seed\)"),
        ({"species": {"wolf": "foxes"}}, "nothing in your model is named 'foxes'"),
        ({"species": {"wolf": lambda model: None}}, "count of 'wolf' is None"),
        ({"species": {"wolfe": "wolves"}}, "Did you mean 'wolf'"),
        ({"size_column": "area"}, "is for a table"),
        ({"engine": "exact"}, "own individuals"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(foragesim.InputError, match=message):
        climb(**options)


def test_mesas_wolf_sheep_is_counted_as_it_counts_itself_and_its_grass_regrows():
    make, made = runpy.run_path(str(EXAMPLES / "wolf_sheep.py"))["wolf_sheep"], []

    def kept(size, seed):
        made.append(make(size, seed))
        return made[0]

    stepper = Stepper(kept, ("wolves", "sheep", "grass"), {"wolves": "Wolf"}, 20, 1.0)
    run, _ = stepper(Order(64, 1, np.inf))
    own = made[0].datacollector.get_model_vars_dataframe()
    assert run.counts[:, :2].tolist() == own[["Wolves", "Sheep"]].to_numpy().tolist()
    assert np.diff(run.counts[:, 2]).max() > 0


@pytest.mark.study
def test_the_wolf_sheep_example_differs_from_its_equations():
    make = runpy.run_path(str(EXAMPLES / "wolf_sheep.py"))["wolf_sheep"]
    paths = foragesim.validate(EXAMPLES / "wolf-sheep.toml", runs=make).parts["paths"]
    assert (paths["verdict"], paths["departure"]["direction"]) == ("differs", "below")
