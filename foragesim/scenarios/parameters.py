"""A community's numbers as arrays, with every default filled in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community


@dataclass(frozen=True)
class Parameters:
    """Rates are indexed [prey, patch], with prey in the file's order and patches from 0."""

    names: tuple[str, ...]
    initial: Floats  # [prey], summed over patches
    constant: NDArray[np.bool_]  # [prey]
    mobile: NDArray[np.bool_]  # [prey]
    present: NDArray[np.bool_]  # where each prey can be
    growth_rate: Floats  # 0 for constant prey
    capacity: Floats  # infinite unless logistic
    death_rate: Floats
    search_rate: Floats
    handling_time: Floats
    conversion: Floats
    attack_probability: Floats  # 1 unless the diet is fixed
    predators: float
    mortality: Floats  # [patch]
    diet: str
    precision: float  # infinite unless the diet is gradual
    patch_shares: Floats | None  # [patch], of searching time; None if predators choose

    @property
    def patches(self) -> int:
        return len(self.mortality)

    @classmethod
    def of(cls, scenario: Community) -> Self:
        patches, predator, prey = scenario.patches, scenario.predator, scenario.prey.values()

        def rates(key: str, applies: list[bool] | None = None, otherwise: float = 0) -> Floats:
            values = [
                getattr(each, key) if applies is None or applies[index] else otherwise
                for index, each in enumerate(prey)
            ]
            return np.array([np.broadcast_to(value, patches) for value in values], dtype=float)

        growing = [each.growth != "constant" for each in prey]
        mobile = np.array([bool(each.movement) and patches > 1 for each in prey])
        homes = np.array([(each.patch or 1) - 1 for each in prey])
        shares = np.broadcast_to(predator.patch_shares or 1.0, patches).astype(float)
        return cls(
            names=tuple(scenario.prey),
            initial=np.array([each.initial for each in prey]),
            constant=~np.array(growing),
            mobile=mobile,
            present=mobile[:, None] | (homes[:, None] == np.arange(patches)),
            growth_rate=rates("growth_rate", growing),
            capacity=rates("capacity", [each.growth == "logistic" for each in prey], np.inf),
            death_rate=rates("death_rate", growing),
            search_rate=rates("search_rate"),
            handling_time=rates("handling_time"),
            conversion=rates("conversion"),
            attack_probability=rates(
                "attack_probability", [predator.diet == "fixed"] * len(prey), 1
            ),
            predators=predator.initial,
            mortality=np.broadcast_to(predator.mortality, patches).astype(float),
            diet=predator.diet,
            precision=(predator.diet == "gradual" and predator.precision) or np.inf,
            patch_shares=shares / shares.sum() if predator.movement == "fixed" else None,
        )
