"""Equilibria, cycles and bifurcations of food webs, against values that are known otherwise."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from foragesim import analyse, load
from foragesim.meanfield.analysis.axis import Axis
from foragesim.meanfield.analysis.diagram import Tracer
from foragesim.meanfield.analysis.equilibria import find_equilibria
from foragesim.meanfield.analysis.search import CycleSearch
from foragesim.meanfield.analysis.survey import landscape_of
from foragesim.scenarios.errors import InputError
from tests.meanfield.derived.webs import CONFORMISTS, hunter, logistic, move, web


def written(parameters=None, **species):
    """Each species as its start and its rate of change."""
    starts = {name: {"initial": start} for name, (start, _) in species.items()}
    rates = {f"{name}'": rate for name, (_, rate) in species.items()}
    return web(starts, parameters, equations=rates)


def equilibria(scenario, model="classical"):
    found, _ = find_equilibria(landscape_of(scenario, model))
    return sorted((e for e in found if e.kind != "virtual"), key=lambda e: tuple(e.densities))


def bifurcations(scenario, key, low, high, inner_only=False):
    """Of equilibria alone, in order."""
    tracer = Tracer(Axis(scenario, f"parameters.{key}", low, high))
    tracer.follow_equilibria([0.3, 3.7], inner_only)
    return [(b.name, b.value) for b in sorted(tracer.diagram.bifurcations, key=lambda b: b.value)]


def near(value):
    return pytest.approx(value, rel=1e-6)


def first_cycle(scenario):
    land = landscape_of(scenario)
    search = CycleSearch(land, [])
    search.try_from(land.whole, land.start_on(land.whole))
    return search.cycles[0]


@pytest.mark.slow
def test_enrichment_lets_the_predator_in_and_then_upsets_it():
    a, h, e, m = 1.2, 0.3, 0.5, 0.6
    scenario = web({"prey": logistic("prey", capacity="K"), "predator": hunter()}, {"K": 6})
    prey = m / (a * (e - m * h))
    assert bifurcations(scenario, "K", 1, 9) == [
        ("transcritical", near(prey)),
        ("Hopf", near(2 * prey + 1 / (a * h))),
    ]


def test_a_community_and_the_same_model_as_a_web_agree():
    community = load("handled-prey", {"prey.mite.capacity": 12})
    predator = hunter("mite", 0.6, a=1.27, h=0.13, e=0.3, m=0.5)
    same = web({"mite": logistic("mite", 1.5, 12), "predator": predator})
    for one, other in zip(equilibria(community), equilibria(same), strict=True):
        assert other.densities == pytest.approx(one.densities)
        assert other.eigenvalues == pytest.approx(one.eigenvalues)
        assert other.invasion == pytest.approx(one.invasion)
    one, other = first_cycle(community), first_cycle(same)
    for part in ("period", "multipliers", "low", "high"):
        assert getattr(other, part) == pytest.approx(getattr(one, part), rel=1e-4)


def chain_field(state, b1):
    x, y, z = state
    grazing, hunting = 5 * x / (1 + b1 * x), 0.1 * y / (1 + 2 * y)
    return np.array(
        [x * (1 - x) - grazing * y, (grazing - 0.4) * y - hunting * z, (hunting - 0.01) * z]
    )


def chain_jacobian(state, b1):
    return np.transpose([chain_field(state + 1e-20j * way, b1).imag / 1e-20 for way in np.eye(3)])


def chain_rest(b1):
    y = 0.125
    x = np.roots([b1, 1 - b1, 5 * y - 1]).max()
    return np.array([x, y, (5 * x / (1 + b1 * x) - 0.4) * (1 + 2 * y) / 0.1])


def chain_multipliers(start, period, b1):
    def both(_, flat):
        moved = chain_jacobian(flat[:3], b1) @ flat[3:].reshape(3, 3)
        return np.append(chain_field(flat[:3], b1), moved)

    path = solve_ivp(
        both, (0, period), np.append(start, np.eye(3)), "DOP853", rtol=1e-9, atol=1e-11
    )
    assert path.y[:3, -1] == pytest.approx(start, rel=1e-4)
    return np.linalg.eigvals(path.y[3:, -1].reshape(3, 3))


@pytest.mark.slow
def test_the_food_chain_rests_until_its_hopf_point():
    empty, plant, grazed, full = sorted(
        equilibria(load("food-chain")), key=lambda e: np.count_nonzero(e.densities)
    )
    assert empty.invasion == pytest.approx({0: 1, 1: -0.4, 2: -0.01})
    assert plant.invasion == pytest.approx({1: 5 / 4 - 0.4, 2: -0.01})
    assert grazed.densities[0] == near(0.4 / (5 - 3 * 0.4))
    assert full.densities == near(chain_rest(3))
    hopf = brentq(lambda b: np.linalg.eigvals(chain_jacobian(chain_rest(b), b)).real.max(), 2, 2.5)
    assert bifurcations(load("food-chain"), "b1", 2, 2.5, inner_only=True) == [("Hopf", near(hopf))]


@pytest.mark.study
def test_the_food_chains_cycle_doubles_its_period():
    tracer = Tracer(Axis(load("food-chain"), "parameters.b1", 2, 2.5))
    tracer.follow_equilibria([2.0], inner_only=True)
    tracer.follow_hopf_cycles()
    doubling = next(b for b in tracer.diagram.bifurcations if b.name == "period doubling")
    stations = tracer.diagram.branches[doubling.branch].stations
    [b1] = [station.value for station in stations if station.found is doubling.found]
    assert b1 == pytest.approx(doubling.value, abs=2e-4)
    roots = chain_multipliers(doubling.found.peak, doubling.found.period, b1)
    assert roots.real.min() == pytest.approx(-1, abs=0.02)


def test_the_food_chains_cycle_has_the_multipliers_of_its_variational_equations():
    cycle = first_cycle(load("food-chain", {"parameters.b1": 2.2}))
    roots = chain_multipliers(cycle.peak, cycle.period, 2.2)
    assert cycle.stability == "stable"
    assert np.sort(np.abs(roots)) == pytest.approx(
        np.sort([1, *np.abs(cycle.multipliers)]), abs=1e-4
    )


def test_a_fishery_rests_on_its_threshold_if_that_starves_the_seals():
    [rest] = [e for e in equilibria(load("harvest", {"parameters.threshold": 1})) if e.densities[0]]
    assert (rest.kind, rest.stability) == ("sliding", "stable")
    assert rest.densities == near([1, 0])
    assert rest.invasion == {1: near(0.5 / 1.3 - 0.4)}


@pytest.mark.slow
def test_a_threshold_can_be_the_parameter():
    scenario = written({"c": 1}, fish=(3, "fish * (1 - fish / 4) - (fish > c) * 0.5 * fish"))
    assert bifurcations(scenario, "c", 1, 3, inner_only=True) == [("boundary equilibrium", near(2))]


def test_a_threshold_that_repels_is_no_resting_place():
    empty, edge = equilibria(written(x=(2, "x * ((x > 1) - 0.5)")))
    assert (empty.stability, edge.kind, edge.stability) == ("stable", "sliding", "unstable")


def test_fishing_a_stock_with_an_allee_effect_ends_in_a_fold():
    scenario = written({"E": 0.1}, fish=(3, "fish * (fish - 1) * (1 - fish / 4) - E * fish"))
    assert [e.stability for e in equilibria(scenario)] == ["stable", "unstable", "stable"]
    assert bifurcations(scenario, "E", 0, 1) == [("fold", near(9 / 16))]


def test_the_empty_state_has_its_bifurcation():
    scenario = written({"E": 0.1}, fish=(3, "fish * (1 - fish) - E * fish"))
    assert bifurcations(scenario, "E", 0, 1.7) == [("transcritical", near(1))]


def test_stages_are_absent_together_and_invade_as_one():
    predator = hunter(e=0.8, m=0.4, grow=move("young", "searching", 0.5, slow=True))
    predator["states"].insert(0, "young")
    found = equilibria(web({"prey": logistic("prey", capacity=3), "predator": predator}))
    assert sorted(np.count_nonzero(e.densities) for e in found) == [0, 1, 3]
    births = 0.8 * 3.6 / (1 + 0.3 * 3.6)
    growth = np.linalg.eigvals([[-0.9, births], [0.5, -0.4]]).max()
    assert found[-1].invasion == {1: near(growth)}


def test_immigrants_leave_no_boundary_and_constant_species_are_parameters():
    food = {"initial": 0.5, "constant": True}
    [rest] = equilibria(web({"prey": food, "predator": hunter() | {"immigration": 0.2}}))
    loss = 0.6 - 0.5 * 0.6 / (1 + 0.3 * 0.6)
    assert rest.densities == near([0.5, 0.2 / loss])
    assert rest.eigenvalues == near([-loss])


def test_a_conserved_total_is_held_at_its_start():
    scenario = written(S=(990, "0.3 * I - 0.001 * S * I"), I=(10, "0.001 * S * I - 0.3 * I"))
    endemic, healthy = equilibria(scenario)
    assert (endemic.densities, endemic.eigenvalues) == (near([300, 700]), near([-0.7]))
    assert (healthy.densities, healthy.invasion) == (near([1000, 0]), {1: near(0.7)})


@pytest.mark.study
def test_ten_competitors_are_too_many_to_list_but_the_stable_set_is_found():
    everyone = " + ".join(f"x{k}" for k in range(10))
    rates = np.linspace(1, 0.1, 10)
    species = {f"x{k}": (1, f"x{k} * ({r} - x{k} - ({everyone}) / 2)") for k, r in enumerate(rates)}
    found, every_set = find_equilibria(landscape_of(written(**species)))
    [stable] = [e for e in found if e.stability == "stable"]
    crowding = brentq(lambda c: 2 * c - np.maximum(rates - c, 0).sum(), 0, 1)
    assert stable.densities == near(np.maximum(rates - crowding, 0))
    assert not every_set


@settings(max_examples=8, deadline=None, derandomize=True)
@given(*[st.integers(-6, 6).map(lambda power: 10.0**power)] * 3)
def test_units_and_a_distant_start_do_not_matter(unit, pace, start):
    scenario = written(x=(start * unit, f"{pace} * x * (x / {unit} - 1) * (1 - x / {4 * unit})"))
    assert [e.densities[0] / unit for e in equilibria(scenario)] == near([0, 1, 4])


def test_the_written_model_is_analysed_only_on_request():
    scenario = load("quarrels")
    derived, typed = (
        next(e for e in equilibria(scenario, model) if e.densities.all()).densities
        for model in ("classical", "written")
    )
    for (x, y), balances in ((derived, False), (typed, True)):
        assert np.isclose(1.2 * x / (1 + 0.36 * x + 1.6 * y), 1.2) == balances


def test_tables_have_each_species_and_then_its_stages():
    events = {
        "breed": {"from": "adult", "rate": 2, "offspring": 1},
        "grow": move("young", "adult", 1, slow=True),
        "die": {"rate": "fish", "dies": True},
    }
    result = analyse(web({"fish": {"initial": 1, "states": ["young", "adult"], "events": events}}))
    densities = result.equilibria[["fish", "fish.young", "fish.adult"]]
    assert densities.iloc[0].tolist() == near([1, 0.5, 0.5])
    assert "Stable equilibrium: fish.young 0.5, fish.adult 0.5." in result.findings


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("stages", {}, "rates change with time, so it has no equilibria"),
        (web(CONFORMISTS), {}, "no classical model.*more than one equilibrium"),
        (written(x=(1, 0)), {}, "no density can change"),
        ("food-chain", {"model": "written"}, "has no written model"),
        ("food-chain", {"model": "structured"}, "classical or the written"),
        ("handled-prey", {"model": "written"}, "no model 'written'"),
        ("food-chain", {"vary": "parameters.b3=1:2"}, "b3"),
        ("food-chain", {"vary": "species.plant.initial=1:2"}, "do not depend on it"),
    ],
)
def test_what_cannot_be_analysed_is_refused_with_the_reason(scenario, options, message):
    with pytest.raises(InputError, match=message):
        analyse(scenario, **options)
