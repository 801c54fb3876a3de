"""The food webs that the benchmarks time. They are plain mass action, so peers can run them."""

from typing import Any

from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import load


def _plant(name: str) -> dict[str, Any]:
    events = {
        "birth": {"rate": 1, "offspring": 1},
        "crowding": {"rate": f"{name} / 4", "dies": True},
    }
    return {"initial": 1.5, "abundant": True, "events": events}


def _consumer(mortality: float, meals: dict[str, tuple]) -> dict[str, Any]:
    """`meals` has the search rate, handling time and conversion of each prey."""
    events: dict[str, Any] = {"death": {"rate": mortality, "dies": True}}
    for prey, (rate, time, young) in meals.items():
        take = {"from": "searching", "meets": prey, "rate": rate, "kills": True, "to": prey}
        finish = {"from": prey, "after": time, "to": "searching", "offspring": young}
        events |= {f"take_{prey}": take, f"finish_{prey}": finish}
    return {"initial": 0.6, "states": ["searching", *meals], "events": events}


def _web(species: dict[str, dict[str, Any]]) -> Scenario:
    return load({"format": 1, "kind": "food-web", "duration": 20, "species": species})


def handled_prey() -> Scenario:
    """The bundled community of that name."""
    predator = _consumer(0.5, {"mite": (1.27, 0.13, 0.3)})
    return _web({"mite": _plant("mite"), "predator": predator})


def ten_species(mortality: float = 0.5) -> Scenario:
    """Five plants and five grazers, each of which does best on one: 10 species and 60 events."""
    plants = [f"plant{k}" for k in range(5)]
    species = {name: _plant(name) for name in plants}
    for k in range(5):
        meals = {name: (1.2 if name == plants[k] else 0.1, 0.13, 0.3) for name in plants}
        species[f"grazer{k}"] = grazer = _consumer(mortality, meals)
        # One of its meals takes no time, which brings its events to ten.
        side_dish = plants[k - 1]
        grazer["states"].remove(side_dish)
        del grazer["events"][f"finish_{side_dish}"], grazer["events"][f"take_{side_dish}"]["to"]
        grazer["events"][f"take_{side_dish}"]["offspring"] = 0.3
    return _web(species)
