"""Green's (1990) theory of patch leaving: rules, their rates, and the populations they feed."""

from foragesim.meanfield.leaving.best import best_giving_up_rule, best_linear_rule, best_rule
from foragesim.meanfield.leaving.interference import PredatorDependent
from foragesim.meanfield.leaving.model import equilibrium, functional_response, response_slope
from foragesim.meanfield.leaving.patches import Patches
from foragesim.meanfield.leaving.rates import rate
from foragesim.scenarios.leaving import GivingUpRule, LinearRule, StoppingRule

__all__ = [
    "GivingUpRule",
    "LinearRule",
    "Patches",
    "PredatorDependent",
    "StoppingRule",
    "best_giving_up_rule",
    "best_linear_rule",
    "best_rule",
    "equilibrium",
    "functional_response",
    "rate",
    "response_slope",
]
