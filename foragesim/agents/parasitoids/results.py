"""What both host-parasitoid engines are given and report."""

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.serial_batch import refuse_custom
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.parasitoids import HostParasitoid


def scenario_of(setup: Setup[HostParasitoid]) -> HostParasitoid:
    refuse_custom(setup)
    if setup.hold is not None:
        raise InputError(f"{setup.scenario.source}: host-parasitoid scenarios have no trials.")
    return setup.scenario


def observe(size: float, counts: Floats, times: Floats) -> dict[str, Floats]:
    hosts, parasitoids = np.moveaxis(counts, -1, 0)
    return {"host": hosts / size, "parasitoid": parasitoids / size}
