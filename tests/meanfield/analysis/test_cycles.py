import numpy as np
import pytest

from foragesim import analyse, load
from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.equilibria import find_equilibria
from foragesim.meanfield.analysis.families import neutral_family
from foragesim.meanfield.analysis.return_map import FINE, lap
from foragesim.meanfield.analysis.search import CycleSearch


def search_from(name, start, values=None):
    land = CommunityLandscape(load(name, values))
    search = CycleSearch(land, [])
    search.try_from(land.whole, np.log(start))
    return search.cycles


@pytest.mark.slow
def test_both_cycles_of_krivan_and_eisner_are_found_unaided():
    cycles = analyse("two-cycles").cycles
    assert cycles["stability"].tolist() == ["stable", "unstable"]
    assert cycles["alternative"].tolist() == pytest.approx([499.135882, 0.59729493], rel=1e-7)
    for column, value in {
        "preferred": 1.052631579,
        "predator": 2.105263158,
        "period": 4.428755726,
    }.items():
        assert cycles[column].tolist() == pytest.approx([value] * 2, rel=1e-8)


def test_the_multiplier_of_the_exponential_case_is_the_prey_s_growth_in_a_period():
    # Along a sliding cycle prey 2's losses do not depend on its density (eq. B.1).
    [cycle] = search_from("unstable-cycle", (1.1, 0.9, 2.1))
    assert cycle.point[1] == pytest.approx(0.59625280, rel=1e-7)
    assert cycle.multipliers == pytest.approx([np.exp(0.1 * cycle.period), 0], abs=1e-6)


def test_the_extremes_of_a_cycle_that_slides():
    [cycle] = search_from("diet-damping", (6, 8, 3))
    assert [cycle.low[0], cycle.high[0]] == pytest.approx([2.632, 6.555], abs=6e-4)


def test_a_stable_equilibrium_is_not_taken_for_a_cycle():
    assert not search_from("handled-prey", (1.5, 0.6))


def family_of(name, values=None):
    land = CommunityLandscape(load(name, values))
    [centre] = [e for e in find_equilibria(land)[0] if e.kind != "virtual" and e.densities.all()]
    return neutral_family(land, centre)


def test_the_outermost_neutral_cycle_touches_the_threshold():
    family = family_of("alternative-food")
    assert (family.family, family.stability) == ("outermost", "neutral")
    assert family.low[0] == pytest.approx(0.5, rel=1e-5)


def test_lotka_volterra_cycles_have_no_outermost_and_a_hopf_point_has_no_family():
    plain = {
        "prey.mite.growth": "exponential",
        "prey.mite.capacity": None,
        "prey.mite.handling_time": 0,
    }
    assert family_of("handled-prey", plain).family == "member"
    e, m, h, search = 0.3, 0.5, 0.13, 1.27
    hopf = (e + m * h) / (search * h * (e - m * h))
    assert family_of("handled-prey", {"prey.mite.capacity": hopf}) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start", "period"),
    [
        ("diet-switching", (8, 8, 2), 12.0),
        ("two-cycles", (1.16, 5, 2.3), 4.4),
        ("patch-choice", (1.2, 0.8, 2.5), 6.5),
        ("patch-game", (2.8, 9), 8.0),
    ],
)
def test_carried_nudges_agree_with_whole_laps(name, start, period):
    scenario = load(name)
    land = CommunityLandscape(scenario)
    mortality = np.array(scenario.predator.mortality) * (1 + 1e-7)
    other = CommunityLandscape(scenario.with_values({"predator.mortality": mortality}))
    found = lap(land, land.whole, np.log(start), period, FINE)
    quick = found.quick_slopes(other)
    assert quick[:, :-1] == pytest.approx(found.slopes(), abs=2e-4)
    shift = lap(other, land.whole, found.start, found.period, FINE).end - found.end
    assert quick[:, -1] == pytest.approx(shift, rel=1e-2, abs=2e-9)
    assert not np.array_equal(quick[:, :-1], found.slopes()), "it fell back on whole laps"


def test_a_saddle_cycle_with_a_narrow_basin_is_found_on_the_edge_of_survival():
    search = CycleSearch(CommunityLandscape(load("two-cycles-weak")), [])
    search.track_edge(np.log([1.164, 500, 2.3025]), prey=1)
    [cycle] = search.cycles
    assert (cycle.stability, cycle.sliding_share, len(cycle.pieces)) == ("unstable", 0, 2)
