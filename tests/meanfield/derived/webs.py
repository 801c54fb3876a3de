"""Small food webs for tests, as the tables of their files."""

import warnings
from copy import deepcopy

from foragesim.scenarios.loading import load


def web(species, parameters=None, duration=5, **rest):
    tables = {"format": 1, "kind": "food-web", "title": "A test", "duration": duration}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return load(tables | {"species": deepcopy(species), "parameters": parameters or {}} | rest)


def move(origin, to, rate=None, **rest):
    return {"from": origin, "to": to} | ({} if rate is None else {"rate": rate}) | rest


def logistic(name, initial=2, capacity=6, **events):
    growth = {"birth": {"rate": 1, "offspring": 1}}
    growth["crowding"] = {"rate": f"{name} / {capacity}", "dies": True}
    return {"initial": initial, "events": growth | events}


def hunter(prey="prey", initial=0.8, states=(), a=1.2, h=0.3, e=0.5, m=0.6, **events):
    hunting = {
        "capture": move("searching", "handling", a, meets=prey, kills=True),
        "finish": move("handling", "searching", after=h, offspring=e),
        "death": {"rate": m, "dies": True},
    }
    states = ["searching", "handling", *states]
    return {"initial": initial, "states": states, "events": hunting | events}


def herd(initial, **events):
    """One species whose only events are changes among the states of `initial`."""
    return {"herd": {"initial": initial, "states": list(initial), "events": events}}


def infection(density, recovery=1):
    return herd(
        {"well": density, "ill": 0},
        catch=move("well", "ill", 1, meets="herd.ill"),
        recover=move("ill", "well", recovery),
    )


CONFORMISTS = herd(
    {"left": 0.7, "right": 0.3},
    go=move("left", "right", "0.01 + herd.right^2"),
    come=move("right", "left", "0.01 + herd.left^2"),
)
ROCK_PAPER_SCISSORS = herd(
    {"rock": 0.5, "paper": 0.3, "scissors": 0.2},
    wrap=move("rock", "paper", 1, meets="herd.paper"),
    cut=move("paper", "scissors", 1, meets="herd.scissors"),
    blunt=move("scissors", "rock", 1, meets="herd.rock"),
)
TWO_ENDS = herd(
    {"open": 1, "left": 0.2, "right": 0}, go=move("open", "left", 1), come=move("open", "right", 2)
)
WATCHERS = herd(
    {"out": 0.7, "home": 0.3},
    go=move("home", "out", 1, when="herd.out < 0.2"),
    come=move("out", "home", 1),
)
