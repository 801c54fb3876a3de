import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from foragesim.meanfield.classical.model import solve
from tests.meanfield.classical.communities import game, pairs, rates


def regrets(frame, growth, mortality, search, gain):
    """The most that prey, or predators, could gain by moving: Boukal & Křivan's eq. 14."""
    x, y = frame[["p1"]].to_numpy(), frame[["predator"]].to_numpy()
    v, u = (frame.filter(like=f"{name}_share").to_numpy() for name in ("p1", "predator"))
    assert_allclose([v.sum(axis=1), u.sum(axis=1)], 1)
    assert min(u.min(), v.min()) >= 0
    of_prey = np.array(growth) - np.array(search) * u * y
    of_predators = np.multiply(gain, search) * v * x - np.array(mortality)
    return [
        (f.max(axis=1) - (f * s).sum(axis=1)).max() for f, s in ((of_prey, v), (of_predators, u))
    ]


@settings(max_examples=30)
@given(rates, rates, pairs, pairs, pairs, pairs)
def test_the_shares_are_a_nash_equilibrium_all_along(x, y, growth, mortality, search, gain):
    solution = solve(game(x**3, y**3, growth, mortality, search, gain, samples=51))
    assert solution.stopped is None
    assert max(regrets(solution.frame, growth, mortality, search, gain)) < 1e-7


def test_fixed_shares_are_no_nash_equilibrium_though_prey_choose_well():
    solution = solve(game(8, 3, search=(3, 1), movement="fixed"))
    of_prey, of_predators = regrets(solution.frame, (1.5, 0.5), (1, 0.4), (3, 1), (0.5, 0.5))
    assert of_prey < 1e-9
    assert of_predators > 1
    assert {"prey in patch 1", "prey in patch 2"} <= set(solution.segments.regime)


@pytest.mark.parametrize(
    ("mortality", "start", "prey_share", "predator_share", "sliding"),
    [
        # x* = x** = 1.2 and y* = 1, numbered as in section 5 of the paper.
        ((1, 0.4), (1, 3), 1, 0, False),  # 1
        ((1, 0.4), (1, 0.5), 1, 0, False),
        ((1, 0.4), (3, 0.5), 1, 1, False),  # 2
        ((1, 0.4), (3, 2), 0.7, 0.75, False),  # 3
        ((1, 0.4), (1.2, 0.5), 1, 1, False),  # 4
        ((1, 0.4), (1.2, 3), 1, 1.5 / 3, True),  # 5, in S¹
        ((1, 0.4), (2.5, 1), 1 / (0.5 * 2.5), 1, True),  # 6, in S²
        ((0.4, 1), (1, 3), 0, 1, False),  # 1′
        ((0.4, 1), (1, 0.5), 1, 1, False),  # 2′
        ((0.4, 1), (3, 2), 0.3, 0.75, False),  # 3′
        ((0.4, 1), (1, 1), 0.4 / (0.5 * 1), 1, True),  # 4′, where S² passes x**
        ((0.4, 1), (2, 1), 0.4 / (0.5 * 2), 1, True),  # 5′
        ((0.4, 1), (1.2, 3), 0, 1 - 0.5 / 3, True),  # 6′
        ((1, 1), (0.01, 0.5), 1, 1, False),
        ((1, 1), (0.01, 2), 0.5, 0.75, False),
        ((1, 1), (2.5, 1), 0.8, 1, True),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_every_region_of_the_nash_map(mortality, start, prey_share, predator_share, sliding, order):
    solution = solve(
        game(*start, (1.5, 0.5)[::order], mortality[::order], duration=0.01, samples=2)
    )
    first, patch = solution.frame.iloc[0], 1 if order == 1 else 2
    assert first[f"p1_share_{patch}"] == pytest.approx(prey_share)
    assert first[f"predator_share_{patch}"] == pytest.approx(predator_share)
    assert list(solution.segments.sliding) == [sliding]


def test_a_path_through_both_sliding_domains():
    solution = solve(game(20, 4, (1.5, 0.3), duration=20))
    frame, sliding = solution.frame, solution.segments[solution.segments.sliding]
    assert list(sliding.regime) == [
        "prey in patch 1, predators in both patches",
        "prey in both patches, predators in patch 1",
    ]
    first, second = (frame[frame.time.between(row.start, row.end)] for row in sliding.itertuples())
    assert_allclose(np.diff(np.log(first.predator)), -0.4 * 0.1)  # y′ = −m₂ y on S¹
    assert_allclose(np.diff(np.log(second.p1)), 0.3 * 0.1)  # x′ = a₂ x on S²


@pytest.mark.parametrize("start", [(0.1, 0.1), (9, 5), (1.2, 1), (0, 1), (1, 0)])
@pytest.mark.parametrize(
    "numbers",
    [
        ((1, 1), (1, 0.4), (1, 1), (0.5, 0.5)),
        ((1, 1), (1, 1), (1, 2), (0.5, 0.5)),
        ((1.5, 0.5), (1, 0.4), (1, 1), (0.5, 0.5)),
        ((1.5, -0.5), (0.4, 1), (1, 0), (0.5, 0.5)),
    ],
)
def test_equal_rates_a_refuge_the_corner_and_an_absent_species(start, numbers):
    solution = solve(game(*start, *numbers, samples=51))
    assert solution.stopped is None
    assert max(regrets(solution.frame, *numbers)) < 1e-7
    assert (solution.segments.end - solution.segments.start).min() > 1e-3
