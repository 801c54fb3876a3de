"""Properties of random food webs, on every engine."""

from random import Random

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from foragesim.comparison.kinds import solve_model
from foragesim.scenarios.web.start import balanced_start
from tests.agents.ensembles import disagreement
from tests.agents.web.webs import ENGINES, errors_from, run, web

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")

EPSILON = 0.4
# Each web is compared at some 30 points, and the study has 40 webs.
SIGNIFICANT = 4.5

quick = settings(max_examples=8, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10**6)


def random_web(seed, *, closed=False, switches=True):
    """Two or three species with any kind of event. If `closed`, nobody is born or dies."""
    random = Random(seed)
    states = {name: ["a", "b", "c"][: random.choice([0, 2, 3])] for name in "xyz"[: 2 + seed % 2]}
    states["x"] = states["x"] or ["a", "b"]
    groups = [*states, *(f"{name}.{state}" for name in states for state in states[name])]

    def maybe(chance):
        return random.random() < chance

    def value(low, high):
        number, group = round(random.uniform(low, high), 2), random.choice(groups)
        forms = [f"{number} * (1 + 0.8 * sin(7 * time))", f"2 * {number} * {group} / (1 + {group})"]
        return random.choice([number, number, *forms, f"{number} * (0.5 + (time > 0.33))"])

    def event(name, constant):
        table = {"rate": value(0.2, 0.8)}
        if states[name] and maybe(0.7):
            table["from"] = random.choice(states[name])
        if maybe(0.6):
            table["meets"] = random.choice(groups)
            theirs = states[table["meets"][0]]
            if not closed and maybe(0.5):
                table["kills"] = True
            elif theirs and maybe(0.7):
                table["partner_to"] = random.choice(theirs)
        if states[name] and maybe(0.6):
            table |= {"to": random.choice(states[name]), "slow": maybe(0.3)}
        elif not closed and maybe(0.5):
            table["dies"] = True
        if not (closed or constant) and maybe(0.5):
            table["offspring"] = value(0.2, 1.3)
        if switches and maybe(0.2):
            table["when"] = f"{random.choice(groups)} {random.choice(['<', '>='])} 0.75"
        elif maybe(0.2):
            table["chance"] = value(0.1, 0.5)
        return table

    def species(name):
        constant = maybe(0.15)
        table = {"abundant": maybe(0.3), "constant": constant, "initial": 1}
        table["events"] = {f"e{k}": event(name, constant) for k in range(3)}
        if own := states[name]:
            table |= {"states": own, "initial": dict.fromkeys(own, 0.5)}
            for one, other in zip(own, own[1:] + own[:1], strict=True):
                table["events"][f"leave_{one}"] = {"from": one, "after": 1.5, "to": other}
        if not (closed or constant) and maybe(0.4):
            table |= {"immigration": value(0.2, 0.6), "batch": random.choice([1, 3])}
        return table

    return web(0.6, 4, **{name: species(name) for name in states})


def faster(scenario):
    """The negative control: every species loses members at a further rate of 1."""
    death = {"rate": 1, "dies": True}
    return scenario.with_values({f"species.{n}.events.more": death for n in scenario.species})


def gaps_from_mesa(scenario, replicates, other=None):
    """At so small a size, meeting oneself or a wrong rounding would show."""
    literal = run("mesa", scenario, replicates, 4, EPSILON)
    for engine in ENGINES[1:]:
        compiled = run(engine, other or scenario, 2 * replicates, 4, EPSILON, seed=2)
        yield max(disagreement(literal, compiled, extra=scenario.web.states))


def gap_from_structured(engine, scenario, other=None, replicates=40):
    expected = solve_model(other or scenario, "structured", EPSILON).frame
    size = 400 if engine == "mesa" else 4000
    columns = run(engine, scenario, replicates, size, EPSILON, start=balanced_start(scenario.web))
    names = list(scenario.web.states)
    seen = np.stack([columns.columns[name][:, 1:] for name in names], axis=-1)
    # Whole individuals start up to one from the model's densities.
    gaps = seen - expected[names].to_numpy()[1:]
    return errors_from(gaps, np.clip(gaps.mean(axis=0), -1 / size, 1 / size))


def cases(quickly, in_all):
    return [pytest.param(k, marks=[pytest.mark.study] * (k >= quickly)) for k in range(in_all)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", cases(3, 40))
def test_the_engines_agree(seed):
    assert max(gaps_from_mesa(random_web(seed), 120)) < SIGNIFICANT


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", cases(1, 12))
def test_the_engines_agree_with_the_structured_model(engine, seed):
    assert gap_from_structured(engine, random_web(seed, switches=False)) < SIGNIFICANT


def test_a_changed_web_is_told_apart():
    scenario = random_web(0, switches=False)
    assert min(gaps_from_mesa(scenario, 40, faster(scenario))) > SIGNIFICANT
    assert gap_from_structured("exact", scenario, faster(scenario)) > SIGNIFICANT


@pytest.mark.parametrize("engine", ENGINES)
@quick
@given(seed=seeds, trial=st.booleans())
def test_counts_are_conserved_where_nobody_is_born_or_dies(engine, seed, trial):
    scenario, size = random_web(seed, closed=not trial), 4000 if engine == "leap" else 20
    columns = run(engine, scenario, 1, size, EPSILON, hold="free" if trial else None).columns
    for name in scenario.species:
        assert np.all(columns[name] == columns[name][0, 0])
    assert all(columns[state].min() >= 0 for state in scenario.web.states)
    assert any(np.ptp(columns[state]) > 0 for state in scenario.web.states)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@quick
@given(seed=seeds)
@example(seed=217)  # one replicate ends while others still follow the seasons
def test_a_replicate_depends_on_its_seed_alone(engine, seed):
    scenario, size = random_web(seed), 4000 if engine == "leap" else 20
    three = run(engine, scenario, 3, size, EPSILON)
    alone = three.setup.module.run_batch(three.setup, range(2, 3), lambda _: None).columns
    for name, values in three.columns.items():
        np.testing.assert_array_equal(values[2], alone[name][0])
    assert any(not np.array_equal(*three.columns[state][1:]) for state in scenario.web.states)
