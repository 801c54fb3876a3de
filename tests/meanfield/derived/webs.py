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


def chain(levels):
    """A plant and its consumers, each of which eats the two species below it."""
    species = {"s0": logistic("s0", 4)}
    for k in range(1, levels):
        events = {"crowding": {"rate": f"0.1 * s{k}", "dies": True}}
        events["second"] = move("searching", "gorging", 0.2, meets=f"s{max(k - 2, 0)}", kills=True)
        events["digest"] = move("gorging", "searching", after=0.5, offspring=0.4)
        events["quarrel"] = move(
            "searching", "gorging", 0.3 * (k % 2), meets=f"s{k}.searching", partner_to="gorging"
        )
        species[f"s{k}"] = hunter(f"s{k - 1}", 1 / k, ["gorging"], m=0.2 / k, **events)
    return species


def predation(predator=None, prey=None):
    return {"prey": prey or logistic("prey"), "predator": predator or hunter()}


def hiders(predators="predator", **rest):
    flee = move("exposed", "hiding", 2, meets=predators)
    events = {"flee": flee, "emerge": move("hiding", "exposed", after=0.4)}
    return logistic("prey", **events) | {"states": ["exposed", "hiding"]} | rest


ODD = {
    "predator first": {"predator": hunter(), "prey": logistic("prey")},
    "arrivals": predation(hunter(initial=0) | {"immigration": 0.2}),
    "absent prey": predation(prey=logistic("prey", 0)),
    "constant hiders": predation(
        hunter("prey.exposed"),
        hiders() | {"constant": True, "events": dict(list(hiders()["events"].items())[2:])},
    ),
    "hiding from searchers": predation(hunter("prey.exposed"), hiders("predator.searching")),
    "one-sided quarrels": predation(
        hunter(
            states=["angry"],
            sulk=move("searching", "angry", 2, meets="predator.searching"),
            calm=move("angry", "searching", 3),
        )
    ),
    "theft": predation(
        hunter(
            steal=move(
                "searching", "handling", 2, meets="predator.handling", partner_to="searching"
            )
        )
    ),
    "spoiled meals": predation(
        hunter(spoil=move("handling", "searching", 2, meets="predator.searching"))
    ),
    "fights over food": predation(
        hunter(
            states=["fighting"],
            fight=move(
                "searching", "fighting", 2, meets="predator.handling", partner_to="fighting"
            ),
            win=move("fighting", "handling", 3),
            lose=move("fighting", "searching", 3),
        )
    ),
    "infection": predation(
        hunter("prey.ill"),
        logistic(
            "prey",
            0.5,
            catch=move("well", "ill", 1, meets="prey.ill"),
            recover=move("ill", "well", 1),
        )
        | {"states": ["well", "ill"]},
    ),
    "cannibal adults": predation(
        hunter(
            grow=move("young", "searching", after=1.5, slow=True),
            eat=move("searching", "handling", 0.5, meets="predator.young", kills=True),
            crowd={"rate": "0.1 * (predator.searching + predator.handling > 0.4)", "dies": True},
        )
        | {"states": ["young", "searching", "handling"], "initial": {"searching": 0.5}}
    ),
    "and, or": predation(
        hunter(
            capture=move(
                "searching",
                "handling",
                "min(4, 1 + prey) * (1 + (prey >= 1.9))",
                meets="prey",
                kills=True,
                when="(prey > 1.9 and not 1 < time < 1.5) or prey / 2 > 5",
            )
        )
    ),
    "ratio": predation(hunter(a="1 / predator", h="0.3 * (1 + 0.5 * sin(7 * time))")),
    "stiff": predation(hunter(a=1e7, h=1e-3, e=1e-3), logistic("prey", 1e-5, 1e5)),
}
