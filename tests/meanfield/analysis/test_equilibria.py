import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foragesim import analyse, load
from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.equilibria import find_equilibria
from foragesim.meanfield.analysis.surfaces import sliding_domains
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch


def equilibria(name, values=None):
    return find_equilibria(CommunityLandscape(load(name, values)))[0]


def inner(name, values=None):
    return [e for e in equilibria(name, values) if e.densities.all()]


def test_fig_3_has_a_real_unstable_and_a_virtual_stable_equilibrium():
    real, virtual = inner("diet-choice")
    assert (real.kind, real.stability) == ("real", "unstable")
    assert real.densities == pytest.approx([3.2, 4, 1.524])
    assert (virtual.kind, virtual.stability) == ("virtual", "stable")
    assert virtual.densities == pytest.approx([4, 10, 0.65])


def test_an_absent_prey_invades_at_its_rate_under_the_diet_that_really_holds():
    [edge] = [e for e in equilibria("diet-choice") if e.densities[-1] and not e.densities[1]]
    assert edge.kind == "real"
    assert edge.invasion == pytest.approx({1: 1 - 2 * 0.65 / (1 + 0.4 * 4)})


def test_the_ideal_free_equilibrium_slides_and_loses_a_dimension_for_each_tie():
    [found] = [e for e in inner("three-patches") if e.kind != "virtual"]
    assert (found.kind, found.stability) == ("sliding", "neutral")
    assert found.densities == pytest.approx([1.2, 1, 0.8, 2.7])
    assert len(found.eigenvalues) == 2


def test_the_singular_case_is_one_continuum():
    [family] = [e for e in equilibria("alternative-food-singular") if e.family]
    assert family.kind == "sliding"
    assert 1 < family.densities[-1] < 3


def test_a_gradual_diet_has_two_inner_equilibria_beyond_its_fold():
    values = {"predator.diet": "gradual", "predator.mortality": 3}
    assert len(inner("two-cycles", values | {"predator.precision": 2.3})) == 2
    assert not inner("two-cycles", values | {"predator.precision": 2.1})


@settings(max_examples=5)
@given(st.integers(-9, 9), st.integers(-9, 9), st.integers(-6, 6))
def test_units_do_not_matter(prey_power, predator_power, time_power):
    prey, predator, time = 10.0**prey_power, 10.0**predator_power, 10.0**time_power
    values = {"predator.mortality": 8 / time, "predator.initial": 0.5 * predator}
    for name, old in load("diet-choice").prey.items():
        # Attacks are counted in prey, so a larger unit of predators is one of search as well.
        new = {
            "initial": old.initial * prey,
            "capacity": old.capacity * prey,
            "growth_rate": old.growth_rate / time,
            "search_rate": old.search_rate / predator / time,
            "handling_time": old.handling_time * time * predator / prey,
            "conversion": old.conversion * predator / prey,
        }
        values |= {f"prey.{name}.{key}": value for key, value in new.items()}
    real = inner("diet-choice", values)[0]
    assert real.densities / [prey, prey, predator] == pytest.approx([3.2, 4, 1.524])
    assert real.eigenvalues * time == pytest.approx(inner("diet-choice")[0].eigenvalues, rel=1e-5)


def test_the_sliding_domain_is_that_of_the_closed_form():
    scenario = load("diet-choice")
    land, switch = CommunityLandscape(scenario), DietSwitch.of(scenario)
    assert land.thresholds()[0].better == pytest.approx({0: 4.838709677})
    assert sliding_domains(land)[0].interval == pytest.approx(switch.sliding_domain(7))
    sparse = CommunityLandscape(load("diet-choice", {"prey.alternative.initial": 1e-4}))
    assert sliding_domains(sparse)[0].interval == pytest.approx(switch.sliding_domain(1e-4))
    poor = CommunityLandscape(load("diet-permanence"))
    assert sliding_domains(poor)[0].interval is None


@pytest.mark.parametrize(
    ("name", "stability"),
    [
        ("leaving-settles", "stable"),
        ("leaving-spirals", "unstable"),
        ("host-parasitoid", "stable"),
        ("nicholson-bailey", "unstable"),
    ],
)
def test_the_two_species_kinds(name, stability):
    result = analyse(name)
    assert result.equilibria["stability"][0] == stability
    leading = result.eigenvalues.query("equilibrium == 1")["real"].max()
    assert np.sign(leading) == (1 if stability == "unstable" else -1)
