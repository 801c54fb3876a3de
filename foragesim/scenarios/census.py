"""What is counted in a community, and the result columns that follow from the counts."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.start import Start

# A feeding trial has no births or deaths. It holds free prey fixed, or free plus handled prey, or
# nothing, so that prey run out.
Hold = Literal["free", "total", "nothing"]

ONE = 0  # the slot that always holds 1, so that every rate is a product of two slots
ABSENT = NO_GROUP = -1


class Census:
    """Where each count sits in a state vector.

    `prey[i, j]`, `searching[j]`, `handling[i, j]`, `attacks[i]` and `rejections[i]` hold slot
    numbers, or `ABSENT`. Slots from `first_tally` on tally events since the last sample, and no
    rate depends on them.
    """

    def __init__(self, parameters: Parameters, size: float, epsilon: float) -> None:
        self.parameters = parameters
        self.predators_per_density = size
        self.prey_per_density = size / epsilon
        self.slots = ONE + 1
        self.prey = self._allot(parameters.present)
        self.searching = self._allot(np.ones(parameters.patches, dtype=bool))
        self.handling = self._allot(parameters.present & (parameters.handling_time > 0))
        self.first_tally = self.slots
        self.attacks = self._allot(np.ones(len(parameters.names), dtype=bool))
        self.rejections = self._allot(np.ones(len(parameters.names), dtype=bool))
        self.groups = np.full(self.slots, NO_GROUP)  # each prey type, and then the predator
        for group, slots in enumerate((*self.prey, np.append(self.searching, self.handling))):
            self.groups[slots[slots != ABSENT]] = group

    def _allot(self, wanted: NDArray[np.bool_]) -> NDArray[np.int64]:
        slots = np.full(wanted.shape, ABSENT)
        slots[wanted] = self.slots + np.arange(wanted.sum())
        self.slots += int(wanted.sum())
        return slots

    def initial(self, start: Start, *, whole: bool = True) -> Floats:
        """The state vector at time 0."""
        counts = np.zeros(self.slots)
        counts[ONE] = 1
        groups = [
            (slots, density * self.prey_per_density)
            for slots, density in zip(self.prey, start.prey, strict=True)
        ]
        predators = np.append(start.searching, start.handling) * self.predators_per_density
        groups.append((np.append(self.searching, self.handling), predators))
        for slots, exact in groups:
            exact = exact[slots != ABSENT]
            counts[slots[slots != ABSENT]] = rounded(exact) if whole else exact
        return counts

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        """Result columns [..., sample] from state vectors [..., sample, slot].

        Attacks, encounters, preference and intake describe the interval that ends at the sample.
        """

        def at(slots: NDArray[np.int64]) -> Floats:
            return np.where(slots == ABSENT, 0.0, counts[..., slots])

        names, prey = self.parameters.names, at(self.prey)
        by_patch = at(self.searching) + at(self.handling).sum(axis=-2)
        predators = by_patch.sum(axis=-1)
        attacks = at(self.attacks)
        encounters = attacks + at(self.rejections)
        predator_time = np.full_like(predators, np.nan)
        predator_time[..., 1:] = np.diff(times) * (predators[..., 1:] + predators[..., :-1]) / 2
        epsilon = self.predators_per_density / self.prey_per_density

        columns = {n: prey[..., i, :].sum(-1) / self.prey_per_density for i, n in enumerate(names)}
        columns["predator"] = predators / self.predators_per_density
        columns["searching"] = at(self.searching).sum(axis=-1) / self.predators_per_density
        for measure, values in (
            ("preference", ratio(attacks, encounters)),
            ("intake", ratio(attacks * epsilon, predator_time[..., None])),
            ("attacks", attacks),
            ("encounters", encounters),
        ):
            columns |= {f"{measure}_{name}": values[..., i] for i, name in enumerate(names)}
        movers = {"predator": by_patch} if self.parameters.patches > 1 else {}
        movers |= {names[i]: prey[..., i, :] for i in np.flatnonzero(self.parameters.mobile)}
        for name, spread in movers.items():
            shares = ratio(spread, spread.sum(axis=-1, keepdims=True))
            columns |= {f"{name}_share_{j + 1}": shares[..., j] for j in range(spread.shape[-1])}
        return columns


def rounded(exact: Floats) -> Floats:
    """Whole counts whose total is as near as it can be."""
    return np.diff(np.round(np.cumsum(exact)), prepend=0)


def ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)
