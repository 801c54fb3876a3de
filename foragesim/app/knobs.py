"""Which of a scenario's numbers get a slider, and the values that each offers."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from foragesim.app.plan import MOST_CONSUMERS
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.community import MAX_MEMORY
from foragesim.scenarios.errors import InputError

_MOST_PREY = 4
_MOST_PARAMETERS = 40
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_REACH = 8  # a slider goes this many times above and below the scenario's value
_FIXED_STOPS: dict[str, list[float]] = {
    "epsilon": [0.003, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1],
    "seed": list(range(20)),
    "mixing": [1, 3, 10, 30, 100, 300, 1000],
    "clump_size": [1, 2, 5, 10, 20, 50, 100],
    "memory": [1, 2, 3, 5, 10, 20, 50, 100, 300, MAX_MEMORY],
    "attack_probability": [step / 10 for step in range(11)],
    "search_variation": [step / 10 for step in range(11)],
    "aggregation_exponent": [step / 10 for step in range(11)],
    "attack_exponent": [step / 4 for step in range(-3, 9)],
    "residence_time": [step / 10 for step in range(1, 11)],
}
_MAY_BE_ZERO = ("handling_time", "decision_delay")
_SKIPPED = ("patch", "patch_shares", "stopping_times", "death_rate", "replicates")
_LABELS = {
    "size": "size of the habitat (N)",
    "epsilon": "length of behaviour beside life (ε)",
    "seed": "seed of the random numbers",
    "initial": "initial density",
}


@dataclass(frozen=True)
class Knob:
    group: str
    label: str
    table: tuple[str, ...]
    field: str
    patch: int | None  # from 0, where the value is a list with one for each patch
    stops: tuple[float, ...]

    @property
    def key(self) -> str:
        """As `--set` takes it."""
        return ".".join(
            part
            if re.fullmatch(r"[\w-]+", part, re.ASCII)
            else json.dumps(part, ensure_ascii=False)
            for part in (*self.table, self.field)
        )

    def read(self, scenario: Scenario) -> float:
        value = self._whole(scenario)
        return value if self.patch is None else value[self.patch]

    def turned(self, scenario: Scenario, value: float) -> Scenario:
        whole = self._whole(scenario)
        if self.patch is None:
            whole = value
        else:
            whole[self.patch] = value
        return scenario.with_values({self.key: whole})

    def _whole(self, scenario: Scenario) -> Any:
        node = scenario.as_dict()
        for name in (*self.table, self.field):
            node = node[name]
        return node


def knobs_for(scenario: Scenario) -> list[Knob]:
    """A slider for each number that has an effect. The agents' own settings come first."""
    unused = {key for key, _ in scenario.unused_keys()}
    knobs = []
    for table, values in _tables(scenario):
        for field, value in values.items():
            if field in _SKIPPED or isinstance(value, str) or ".".join((*table, field)) in unused:
                continue
            if field == "attack_probability" and scenario.as_dict()["predator"]["diet"] != "fixed":
                continue
            label = _LABELS.get(field, field.replace("_", " "))
            for patch, each in enumerate(value) if isinstance(value, list) else [(None, value)]:
                stops = tuple(sorted({each, *_stops(scenario, field, each, values)}))
                where = "" if patch is None else f", patch {patch + 1}"
                if len(stops) > 1:
                    knobs.append(Knob(table[-1], label + where, table, field, patch, stops))
    # These names are the user's own, so they say nothing of a number's range.
    for name, value in list(scenario.as_dict().get("parameters", {}).items())[:_MOST_PARAMETERS]:
        if value and not isinstance(value, str) and f"parameters.{name}" not in unused:
            stops = tuple(sorted({value, *_zero(scenario, name), *_around(value, abs(value))}))
            knobs.append(Knob("parameters", name, ("parameters",), name, None, stops))
    return knobs


def _zero(scenario: Scenario, parameter: str) -> list[float]:
    """A rate may be 0, and a waiting time or a divisor may not."""
    try:
        scenario.with_values({f"parameters.{parameter}": 0})
    except InputError:
        return []
    return [0]


def _tables(scenario: Scenario) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    data = scenario.as_dict()
    for name in ("agents", "space", "predator", "prey", "host", "parasitoid"):
        if name in data and all(isinstance(each, dict) for each in data[name].values()):
            for prey, values in list(data[name].items())[:_MOST_PREY]:
                yield (name, prey), values
        elif name in data:
            yield (name,), data[name]


def _stops(scenario: Scenario, field: str, value: float, table: dict[str, Any]) -> list[float]:
    if field in _FIXED_STOPS:
        return _FIXED_STOPS[field]
    if field == "size":
        consumers = scenario.consumer_density or max(scenario.initial_densities) or 1
        return _round_numbers(5 / consumers, MOST_CONSUMERS / consumers)
    scale = abs(value) or (_handling_scale(table) if field == "handling_time" else 0)
    if not scale:
        return []
    stops = _around(value, scale)
    return [0, *stops] if field in _MAY_BE_ZERO else stops


def _around(value: float, scale: float) -> list[float]:
    return [math.copysign(stop, value) for stop in _round_numbers(scale / _REACH, scale * _REACH)]


def _handling_scale(table: dict[str, Any]) -> float:
    """For a handling time of 0: a time that is short beside the search for one prey."""
    if "travel_time" in table:
        return table["travel_time"] / 4
    search = table["search_rate"]
    meetings = table["initial"] * (max(search) if isinstance(search, list) else search)
    return 0.25 / meetings if meetings else 0


def _round_numbers(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    numbers = (float(f"{digits}e{power}") for power in powers for digits in _ROUND)
    return [number for number in numbers if low <= number <= high]
