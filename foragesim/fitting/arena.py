"""A food web cut down to a feeding trial, and its individuals in one arena.

Behaviour and the consumer's kills go on. Nobody is born, arrives, grows up or dies otherwise, and
`time` stands at 0. Of the other species only the `constant` ones are there.
"""

import math
import re
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputWarning
from foragesim.scenarios.loading import load
from foragesim.scenarios.web.moves import as_given
from foragesim.scenarios.web.schema import FoodWeb

NOBODY = 1e-60  # a file may have no state that nothing leads to, as the young are here
_SLOWER = 100  # are individuals with gamma or fixed waits, which Mesa runs


def quietly_loaded(data: Mapping[str, Any], source: str = "scenario") -> FoodWeb:
    """Without warnings about the parameters that a trial leaves unused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        scenario = load(data)
    assert isinstance(scenario, FoodWeb)
    scenario._source = source
    return scenario


def scale_rate(event: dict[str, Any], factor: str) -> None:
    rate = event["rate"] if "rate" in event else f"1 / ({event.pop('after')})"
    event["rate"] = f"({rate}) * {factor}"


@dataclass(frozen=True)
class Arena:
    data: dict[str, Any]  # laid out like a food-web file
    consumer: str
    prey: tuple[str, ...]
    first_states: Mapping[str, str]  # in which the consumer and its prey start
    mortality: tuple[float, ...] = (0.0, 0.0)  # of each prey

    @classmethod
    def of(cls, scenario: FoodWeb) -> "Arena":
        """With the web's consumer, and the first prey that it eats."""
        web, whole = scenario.web, scenario.as_dict()
        consumer = scenario.consumer
        prey = next(name for name in scenario.food if name != consumer)
        species: dict[str, dict[str, Any]] = {}
        for name, table in whole["species"].items():
            stays = web.species[name].constant and name not in (consumer, prey)
            species[name] = {"initial": 0, "constant": stays, "events": {}}
            if states := table.get("states"):
                species[name] |= {"states": states, "initial": dict.fromkeys(states, NOBODY)}
            if stays:
                species[name]["initial"] = table["initial"]
        for event in web.events:
            name, victim = event.species.name, event.partner.name if event.partner else None
            feeds = event.kills and name == consumer != victim
            if feeds or (event.is_fast and not event.kills and not event.dies):
                table = whole["species"][name]["events"][event.name]
                species[name]["events"][event.name] = {
                    key: re.sub(r"(?<![\w.])time\b", "0", value)
                    if key in ("rate", "after", "when", "chance") and isinstance(value, str)
                    else value
                    for key, value in table.items()
                    if key not in ("offspring", "dies")
                }
        kill = web.kills(consumer, prey)[0]
        data = {"format": 1, "kind": "food-web", "duration": 1, "samples": 2, "species": species}
        data["parameters"] = whole.get("parameters", {})
        return cls(data, consumer, (prey,), {consumer: kill.origins[0], prey: kill.partners[0]})

    @classmethod
    def of_disc(cls, traits: Mapping[str, float], kinds: int, better: int) -> "Arena":
        """Holling's predator, with one prey or two. It may be choosy above a `threshold`."""
        prey, states = ("first", "second")[:kinds], ["searching"]
        events: dict[str, Any] = {}
        for kind, (name, suffix) in enumerate(zip(prey, ("", "_2"), strict=False)):
            take = {"from": "searching", "meets": name, "kills": True}
            events[f"take_{name}"] = take = take | {"rate": traits[f"search_rate{suffix}"]}
            if "threshold" in traits and kind != better:
                above = f"({prey[better]} > {traits['threshold']!r})"
                take["chance"] = f"1 - {1 - min(traits['preference'], 1.0)!r} * {above}"
            if meal := traits.get(f"handling_time{suffix}"):
                states.append(f"eating_{name}")
                take["to"] = states[-1]
                events[f"finish_{name}"] = {"from": take["to"], "after": meal, "to": "searching"}
        species: dict[str, Any] = {name: {"initial": 0, "events": {}} for name in prey}
        species["predator"] = {"initial": 0, "states": states, "events": events}
        data = {"format": 1, "kind": "food-web", "duration": 1, "samples": 2, "species": species}
        return cls(
            data, "predator", prey, {"predator": "predator.searching"} | {n: n for n in prey}
        )

    @property
    def has_clocks(self) -> bool:
        events = (e for each in self.data["species"].values() for e in each["events"].values())
        return any(event.get("distribution", "exponential") != "exponential" for event in events)

    def stocked(self, counts: Mapping[str, float]) -> dict[str, Any]:
        data = deepcopy(self.data)
        for name, count in counts.items():
            state = self.first_states[name].partition(".")[2]
            table = data["species"][name]
            table["initial"] = (table["initial"] or {}) | {state: count} if state else count
        return data

    def eaten(
        self,
        design: tuple[float, ...],
        prey_replaced: bool,
        replicates: int,
        seed: int,
        stream: int = 0,
    ) -> Floats:
        """The prey lost in independent trials. Every predator starts hungry."""
        prey, predators, time, *pair = design
        kind = int(pair[1]) if pair else 0
        name, setup = self.prey[kind], self._setup(design, prey_replaced, seed, stream)
        columns = run_ensemble(setup, replicates, workers=1).columns
        if not prey_replaced:
            return np.round(prey - columns[name][:, -1])
        killed = np.round(columns[f"intake_{self.consumer}_{name}"][:, -1] * predators * time)
        random = np.random.default_rng([seed, stream])
        return killed + random.poisson(self.mortality[kind] * prey * time, replicates)

    def work(self, design: tuple[float, ...], prey_replaced: bool, most: float) -> float:
        """The events of a pilot trial, weighed by their cost; infinite beyond `most`."""
        cost = _SLOWER if self.has_clocks else 1
        setup = replace(self._setup(design, prey_replaced, 0, 0), max_events=most // cost)
        pilot = run_ensemble(setup, 1, workers=1)
        return math.inf if pilot.stopped[0] else cost * float(pilot.events[0])

    def _setup(self, design: tuple[float, ...], replaced: bool, seed: int, stream: int) -> Setup:
        prey, predators, time, *pair = map(float, design)
        counts = [prey, *pair[:1]]
        offered = dict(zip(self.prey, counts[::-1] if pair and pair[1] else counts, strict=True))
        whole = {name: float(math.ceil(count)) for name, count in offered.items()}
        data = self.stocked(whole | {self.consumer: predators})
        for event in data["species"][self.consumer]["events"].values():
            met = event.get("meets", "").partition(".")[0]
            if offered.get(met) != whole.get(met):  # replaced prey may be given as a density
                scale_rate(event, repr(offered[met] / whole[met]))
        data |= {"duration": time, "agents": {"seed": int(seed)}}
        for name, rate in zip(self.prey, self.mortality, strict=False):
            if rate and not replaced:
                data["species"][name]["events"]["background_death"] = {"rate": rate, "dies": True}
        planner = Planner(scenario := quietly_loaded(data))
        planner.given = as_given(scenario.web)
        engine = planner.default_engine if self.has_clocks else "exact"
        return planner.setup(engine, 1.0, 1.0, hold="free" if replaced else None, stream=(stream,))
