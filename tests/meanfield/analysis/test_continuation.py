import numpy as np
import pytest
from scipy.integrate import solve_ivp

from foragesim import analyse, load
from foragesim.meanfield.analysis.axis import Axis
from foragesim.meanfield.analysis.curves import _name_new_piece
from foragesim.meanfield.analysis.cycles import Piece
from foragesim.meanfield.analysis.diagram import Tracer
from foragesim.papers.computations import cycle_from


def values_of(diagram, name):
    return sorted(event.value for event in diagram.bifurcations if event.name == name)


def test_enrichment_lets_predators_in_and_then_starts_a_stable_cycle():
    e, m, h, search = 0.3, 0.5, 0.13, 1.27
    tracer = Tracer(Axis(load("handled-prey"), "prey.mite.capacity", 1, 11), stride=3)
    tracer.follow_equilibria()
    tracer.follow_hopf_cycles()
    diagram = tracer.diagram
    assert values_of(diagram, "transcritical") == pytest.approx([m / (search * (e - m * h))])
    assert values_of(diagram, "Hopf") == pytest.approx([(e + m * h) / (search * h * (e - m * h))])
    [cycles] = [branch for branch in diagram.branches if branch.of_cycles]
    assert sorted(cycles.endings) == ["range", "shrinks"]
    assert {station.found.stability for station in cycles.stations} == {"stable"}


def test_equilibria_are_followed_round_a_fold():
    values = {"predator.diet": "gradual", "predator.precision": 3, "predator.mortality": 3}
    tracer = Tracer(Axis(load("two-cycles", values), "predator.precision", 2, 4))
    tracer.follow_equilibria([3.0], inner_only=True)
    # At rest u₂ = (r₂/r₁)(1 − R₂/K₂), and the predators' balance then gives μ for each R₂.
    prey = np.linspace(1, 499, 200_000)
    share = 0.05 * (1 - prey / 500)
    needed = np.log(1 / share - 1) / np.log((3 + 0.2 * share * prey) / 0.85 * 0.95)
    assert values_of(tracer.diagram, "fold") == pytest.approx([needed.min()], rel=1e-6)


def test_an_equilibrium_crosses_the_threshold_where_the_second_prey_just_pays():
    tracer = Tracer(Axis(load("diet-choice"), "predator.mortality", 8.2, 9))
    tracer.follow_equilibria([1.0], inner_only=True)
    assert values_of(tracer.diagram, "boundary equilibrium") == pytest.approx([3 / 0.35] * 2)


@pytest.mark.slow
def test_a_cycle_is_followed_across_a_change_of_its_regimes():
    scenario = load("two-cycles", {"prey.alternative.growth_rate": 1, "predator.mortality": 7.6})
    axis = Axis(scenario, "predator.mortality", 7.6, 7.8)
    tracer = Tracer(axis, stride=20)
    tracer.follow_cycle(cycle_from(scenario, "stable", (12.3, 494, 108)), 0.0)
    [branch], [event] = tracer.diagram.branches, tracer.diagram.bifurcations
    assert branch.endings == ("range", "range")
    assert event.name == "switching-sliding"

    # There the specialists' arc from the domain's corner lands on its upper edge (eq. 3).
    def specialists(_, y):
        return y * [2 - y[1] / (1 + 0.05 * y[0]), y[0] / (1 + 0.05 * y[0]) - event.value]

    def landing(_, y):
        return y[0] - 1 / 0.95 + 1e-9

    landing.terminal, landing.direction = True, -1
    arc = solve_ivp(specialists, (0, 50), [1 / 0.95, 2 / 0.95], events=landing, rtol=1e-10)
    assert arc.y[1, -1] == pytest.approx(2 / 0.95 + 0.2 * event.found.high[1], rel=1e-3)


@pytest.mark.parametrize(
    ("regimes", "added", "name"),
    [
        ("A s", 1, "grazing-sliding"),
        ("A b", 1, "grazing"),
        ("A B s", 1, "crossing-sliding"),
        ("A b S", 1, "switching-sliding"),
        ("A S b S", 2, "adding-sliding"),
    ],
)
def test_sliding_bifurcations_are_named_by_the_new_piece(regimes, added, name):
    pieces = [
        Piece(r.upper(), r.upper() == "S", 1 if r.isupper() else 0.01) for r in regimes.split()
    ]
    assert _name_new_piece(tuple(pieces), added, single=len(pieces) == 2) == name


def test_may_s_model_loses_stability_at_k_of_one():
    found = analyse("host-parasitoid", vary={"parasitoid.aggregation": (0.3, 2)}).bifurcations
    assert found["bifurcation"].tolist() == ["Neimark–Sacker"]
    assert found["value"][0] == pytest.approx(1)


@pytest.mark.study
def test_the_two_cycles_are_born_together_and_merge():
    found = analyse("two-cycles", vary="predator.mortality=0.99:6").bifurcations
    assert found.query("bifurcation == 'birth at a surface'")["value"].tolist() == pytest.approx(
        [1, 1], abs=1e-3
    )
    assert found.query("bifurcation == 'fold of cycles'")["value"].tolist() == pytest.approx(
        [5.2957], abs=1e-3
    )
