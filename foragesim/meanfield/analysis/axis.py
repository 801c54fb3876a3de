"""The parameter that is varied, and the scenario at each place along its range."""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from foragesim.meanfield.analysis.landscape import Landscape
from foragesim.meanfield.analysis.survey import landscape_of
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.checking import parse_key
from foragesim.scenarios.errors import InputError

LENGTH = 4.0  # of the whole range, in the units of log density that arclength is measured in

_ABOUT_RUNS = ("agents", "validation", "space", "duration", "samples", "generations", "format")
_ABOUT_INDIVIDUALS = (
    "death_rate",
    "handling_shape",
    "memory",
    "decision_delay",
    "search_variation",
    "shape",
    "batch",
)


class Axis:
    """Places run from 0 to `LENGTH`. A range of a factor of 20 or more is spaced by logarithms."""

    def __init__(
        self, scenario: Scenario, key: str, first: float, last: float, model: str = "classical"
    ) -> None:
        self.scenario, self.key, self.model = scenario, key, model
        self.low, self.high = sorted((first, last))
        self.logarithmic = self.high >= 20 * self.low > 0
        self._path, self._patch = self._locate()
        self._require_effect()
        self.landscape = lru_cache(maxsize=32)(lambda place: self.middle.varied(self.at(place)))

    @cached_property
    def middle(self) -> Landscape:
        """Off round values, where models are degenerate."""
        return landscape_of(self.at(LENGTH / math.pi), self.model)

    def value(self, place: float) -> float:
        share = min(max(place / LENGTH, 0.0), 1.0)
        if self.logarithmic:
            return self.low ** (1 - share) * self.high**share
        return self.low * (1 - share) + self.high * share

    def place(self, value: float) -> float:
        if self.logarithmic:
            return LENGTH * math.log(value / self.low) / math.log(self.high / self.low)
        return LENGTH * (value - self.low) / (self.high - self.low)

    @property
    def own_value(self) -> float | None:
        """The value that the scenario itself has."""
        stated = self._stated(self._path)
        stated = (
            stated[self._patch] if isinstance(stated, list) and self._patch is not None else stated
        )
        return float(stated) if isinstance(stated, int | float) else None

    def at(self, place: float) -> Any:
        value: Any = float(self.value(place))
        key = self.key
        if self._patch is not None:
            rates = np.broadcast_to(self._stated(self._path), getattr(self.scenario, "patches", 1))
            value = [value if j == self._patch else float(old) for j, old in enumerate(rates)]
            key = key.rpartition(".")[0]
        return self.scenario.with_values({key: value})

    def _stated(self, path: tuple[str, ...]) -> Any:
        node: Any = self.scenario.as_dict()
        for part in path:
            node = node.get(part) if isinstance(node, dict) else None
        return node

    def _locate(self) -> tuple[tuple[str, ...], int | None]:
        """The key, and the patch if the key ends in one's number."""
        path, patches = parse_key(self.key), getattr(self.scenario, "patches", 1)
        if path[-1].isdecimal() and isinstance(self._stated(path[:-1]), list | float | int):
            if not 1 <= int(path[-1]) <= patches:
                raise InputError(
                    f"--vary {self.key}: there is no patch {path[-1]}. Give 1 to {patches}."
                )
            return path[:-1], int(path[-1]) - 1
        if isinstance(self._stated(path), list) and patches > 1:
            raise InputError(
                f"--vary {self.key}: has a value for each patch. Name one, as in {self.key}.1."
            )
        return path, None

    def _require_effect(self) -> None:
        path = self._path
        named = path[0] in ("parameters", "equations")  # by the user, who may choose any name
        start = (
            "initial" in (path[-1], *path[2:3]) and not named and not self._start_is_a_parameter()
        )
        if start or path[0] in _ABOUT_RUNS or (path[-1] in _ABOUT_INDIVIDUALS and not named):
            raise InputError(
                f"--vary {self.key}: equilibria and cycles do not depend on it. "
                "Vary a rate of the model, such as a growth rate or the mortality."
            )
        for place in (0.0, LENGTH, LENGTH / math.pi):
            for key, reason in self.at(place).unused_keys():
                if key == ".".join(path):
                    raise InputError(
                        f"--vary {self.key}: has no effect, as {reason}. Change that with --set, "
                        "or vary another key."
                    )

    def _start_is_a_parameter(self) -> bool:
        """So it is for constant prey, and for the density that a leaving rule is tuned for."""
        if self._path[0] == "species":
            return self._stated((*self._path[:2], "constant")) is True
        growth = self._stated((*self._path[:-1], "growth"))
        return self._path[0] == "prey" and growth in ("constant", None)
