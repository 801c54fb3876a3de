"""A food web's derived classical model, and the start that it gives the individuals."""

from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import balanced_start


def given(scenario: FoodWeb) -> dict[str, float]:
    """Each state's density at time 0."""
    return balanced_start(scenario.web)
