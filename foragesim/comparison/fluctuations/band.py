"""Where chance alone is predicted to put most replicates, for the figure of a run."""

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.meanfield.noise.model import Theory, obstacle
from foragesim.scenarios.base import Floats
from foragesim.scenarios.table import Table

_MIDDLE_90 = 1.645  # standard deviations
_MOST_STATES = 24  # with more, the reader would wait for it


def predicted_bands(setups: list[Setup]) -> list[Floats | None]:
    """For each, the edges [low or high, sample, species], which are NaN where the theory fails."""
    theories: dict[float, Theory] = {}
    bands: list[Floats | None] = []
    for setup in setups:
        scenario, epsilon = setup.scenario, setup.epsilon
        if (
            obstacle(scenario)
            or setup.custom
            or setup.traits.sampled
            or Table.of(scenario, 1.0, epsilon).census.first_tally > _MOST_STATES + 1
        ):
            bands.append(None)
            continue
        if epsilon not in theories:
            theories[epsilon] = Theory(scenario, epsilon, setup.given, rough=True)
        found = theories[epsilon].predict(setup.size)
        centre, reach = found.path + np.nan_to_num(found.shift), _MIDDLE_90 * found.sd
        bands.append(
            np.array([centre - reach, centre + reach]).clip(0) if (reach > 0).any() else None
        )
    return bands
