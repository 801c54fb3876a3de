import numpy as np
import pytest

from foragesim import InputError, PiecewiseSystem, load
from foragesim.meanfield.user_equations import solve_equations

WRONG = [[1.0], [1.0] * 4, 1.0, None, "abc", {"a": 1}, [1, None, 1], [1, [2, 3], 1]]


@pytest.mark.parametrize("wrong", WRONG)
@pytest.mark.parametrize("after", [-1, 1])
@pytest.mark.parametrize("name", ["diet-choice", "nicholson-bailey"])
def test_a_malformed_result_is_refused_in_the_users_words(name, after, wrong):
    scenario = load(name)
    with pytest.raises(InputError, match=r"^against: your equations gave") as error:
        solve_equations(lambda t, x: wrong if t > after else 0.1 * x, scenario)
    assert ", ".join(scenario.species) in str(error.value)


def test_so_is_one_from_one_side_of_a_surface():
    system = PiecewiseSystem(lambda t, x, above: [0] if above[0] else -x, [lambda t, x: t - 1])
    with pytest.raises(InputError, match=r"^against: .* at time 1\. .* list of 3"):
        solve_equations(system, load("diet-choice"))


def test_a_function_with_the_wrong_arguments_is_refused():
    with pytest.raises(InputError, match=r"^against: .*f\(time, densities\)"):
        solve_equations(lambda x: x, load("diet-choice"))


def test_a_result_that_is_not_finite_is_refused_at_the_start_and_ends_the_solution_later():
    scenario = load("diet-choice")
    with pytest.raises(InputError, match=r"^against: .* at time 0\."):
        solve_equations(lambda t, x: x * np.nan, scenario)
    assert solve_equations(lambda t, x: x * np.sqrt(1 - t), scenario).stopped
