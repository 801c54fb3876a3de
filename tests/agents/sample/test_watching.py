"""Behaviour that a sample can stand for is accepted, and the rest is refused with its reason."""

import pickle
from collections import deque

import pytest

import foragesim
from foragesim import Predator
from foragesim.agents.sample.watching import suitability
from foragesim.scenarios.errors import Unfit

DIET = foragesim.load("diet-choice", {"duration": 2, "samples": 5})


def holding(start, update=lambda self, prey: self.held, chance=lambda self, prey: 0.5):
    """A class with one quantity of its own, which may change at each encounter."""

    class Own(Predator):
        def __init__(self, model):
            super().__init__(model)
            self.held = start(self)

        def meet(self, prey):
            self.held = update(self, prey)
            super().meet(prey)

        preference = chance

    return {"predator": Own}


def overriding(**methods):
    return {"predator": type("Own", (Predator,), methods)}


def resting(scaled):
    def finish_meal(self):
        Predator.finish_meal(self)
        self.patch.remove_searcher(self)
        rest = 0.05 * (self.model.epsilon if scaled else 1)
        self.model.queue.schedule(self.model.now + rest, self.search)

    return overriding(finish_meal=finish_meal)


def tallying():
    met = []
    return {"rule": lambda predator, prey: met.append(prey.name) or 1}


def gossip(predator, prey):
    predator.model.rumour = prey.name
    return 1


def swallowing(predator, prey):
    try:
        return len(predator.model.agents) > 10
    except ValueError:
        return 1


def now(self, *_):
    return self.model.now


SUITED = {
    "densities": {"rule": lambda me, prey: 1 / (1 + me.model.density("predator") * prey.density)},
    "season": {"rule": lambda me, prey: me.model.now % 1 < 0.5 or prey.name == "preferred"},
    "hunger": holding(now, now),
    "average": holding(lambda _: 0.0, lambda me, prey: 0.95 * me.held + 0.05 * prey.density),
    "recall": holding(lambda _: (), lambda me, prey: deque([*me.held, prey.name], 20)),
    "rest": resting(scaled=True),
}
UNFIT = {
    "inheritance": (overriding(inherit=lambda me, parent: None), "Own.inherit passes traits on"),
    "births": (overriding(breed=lambda me, mean: None), "Own.breed"),
    "deaths": (overriding(remove=lambda me: None), "Own.remove"),
    "poison": (overriding(attack=lambda me, prey: me.remove()), "removes predators"),
    "budding": (overriding(meet=lambda me, prey: me.model.add_predator()), "adds agents"),
    "birthday": (holding(now), "held depends on its age"),
    "experience": (holding(lambda _: 0, lambda me, _: me.held + 1), "held depends on its age"),
    "slow learning": (
        holding(lambda _: 0.0, lambda me, _: me.held + me.model.epsilon * (1 - me.held)),
        "held depends on its age",
    ),
    "imprinting": (holding(lambda me: me.model.density("predator")), "held depends on its age"),
    "a late scar": (
        holding(lambda _: False, lambda me, _: me.held or 0.9 < me.model.now < 1),
        "held depends on its age",
    ),
    "birth order": ({"rule": lambda me, prey: me.unique_id <= 48}, "preference for"),
    "long rest": (resting(scaled=False), "does not shrink with ε"),
    "crowd": ({"rule": lambda me, prey: len(me.model.agents) < 500}, "model.agents"),
    "rivals": ({"rule": lambda me, prey: len(me.patch.searchers) < 50}, "patch.searchers"),
    "prey count": ({"rule": lambda me, prey: prey.count > 100}, "prey.count"),
    "caught refusal": ({"rule": swallowing}, "model.agents"),
    "gossip": ({"rule": gossip}, "share model.rumour"),
    "global tally": (tallying(), "outlasts a replicate"),
}


@pytest.mark.parametrize("case", SUITED)
def test_behaviour_that_forgets_is_accepted(case):
    found = suitability(DIET, SUITED[case])
    assert (found.unfit, found.varied) == (None, False)


@pytest.mark.parametrize("case", UNFIT)
def test_what_births_deaths_or_numbers_would_shape_is_refused(case):
    custom, reason = UNFIT[case]
    assert reason in (suitability(DIET, custom).unfit or "accepted")


def test_traits_for_life_make_the_sample_grow():
    found = suitability(DIET, holding(lambda me: me.random.random()))
    assert (found.unfit, found.varied) == (None, True)


def test_predators_that_never_move_are_refused():
    shares = foragesim.load("patch-fixed-shares", {"duration": 2, "samples": 5})
    assert (
        "stay in their" in suitability(shares, overriding(choose_patch=lambda me: me.patch)).unfit
    )
    assert suitability(shares, overriding()).unfit is None


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("slow-mixing", {}, "places in space"),
        ("patch-game", {}, "number of predators"),
        (
            "patch-choice",
            {"predator.search_variation": 0.5, "predator.mortality": [1, 2]},
            "select among",
        ),
    ],
)
def test_asking_for_a_sample_where_it_is_unfit_is_refused(name, values, reason):
    scenario = foragesim.load(name, values | {"duration": 0.5})
    for command in (foragesim.simulate, foragesim.run, foragesim.validate):
        with pytest.raises(foragesim.InputError, match=f"{reason}.*Use --engine mesa"):
            command(scenario, engine="sample")
    with pytest.raises(foragesim.InputError, match=reason):
        foragesim.sweep(scenario, {"duration": [1, 2]}, engine="sample")


def test_a_mistake_in_a_rule_is_reported_as_such():
    with pytest.raises(foragesim.InputError, match="the diet rule gave 7"):
        foragesim.simulate(DIET, engine="sample", rule=lambda predator, prey: 7)


def test_a_refusal_can_come_back_from_a_worker():
    refusal = Unfit("here", "of this")
    assert str(pickle.loads(pickle.dumps(refusal))) == str(refusal)
