"""The six example webs, whose solutions in reference.csv were worked out independently."""

from tests.meanfield.derived.webs import hiders, hunter, logistic, move, predation, web

THRESHOLD = "e2 / h2 > e1 * a1 * preferred / (1 + h1 * a1 * preferred)"
DIET = {"a1": 2, "a2": 4, "h1": 0.2, "h2": 0.35, "e1": 2.6, "e2": 3, "b": 4, "w": 0.5, "m": 6.6}


def diet(moods=("",), **parameters):
    """With two `moods`, a predator takes the alternative while it is in the second."""
    acts, events = ["searching", "on_preferred", "on_alternative", "quarrelling"], {}
    for mood in moods:
        free, first, second, angry = (act + mood for act in acts)
        events[f"take_preferred{mood}"] = move(free, first, "a1", meets="preferred", kills=True)
        events[f"finish_preferred{mood}"] = move(first, free, after="h1", offspring="e1")
        events[f"finish_alternative{mood}"] = move(second, free, after="h2", offspring="e2")
        events[f"part{mood}"] = move(angry, free, after="w")
        for other in moods:
            partner = {"meets": f"predator.searching{other}", "partner_to": f"quarrelling{other}"}
            events[f"quarrel{mood}_with{other}"] = move(free, angry, "b", **partner)
    events["take_alternative"] = move(free, second, "a2", meets="alternative", kills=True)
    if moods[1:]:
        for act in acts:
            calm, keen = (act + mood for mood in moods)
            events[f"rouse_{act}"] = move(calm, keen, 5, when=THRESHOLD)
            events[f"calm_{act}"] = move(keen, calm, 5, when=f"not {THRESHOLD}")
    else:
        events["take_alternative"]["when"] = THRESHOLD
    events["death"] = {"rate": "m", "dies": True}
    states = [act + mood for mood in moods for act in acts]
    species = {
        "preferred": logistic("preferred", 5.5, 8),
        "alternative": logistic("alternative", 7, 10),
        "predator": {"initial": 0.5, "states": states, "events": events},
    }
    return web(species, DIET | parameters, 4)


def quarrels():
    quarrel = move("searching", "angry", "b", meets="predator.searching", partner_to="angry")
    part = move("angry", "searching", after="w")
    predator = hunter(states=["angry"], a="a", h="h", quarrel=quarrel, part=part)
    equations = {
        "intake": "a * prey / (1 + a * h * prey + 2 * b * w * predator)",
        "prey'": "prey * (1 - prey / 6) - intake * predator",
        "predator'": "(0.5 * intake - 0.6) * predator",
    }
    return web(predation(predator), {"a": 1.2, "h": 0.3, "b": 2, "w": 0.4}, 30, equations=equations)


def hiding():
    prey = hiders()
    prey["events"]["flee"]["rate"], prey["events"]["emerge"]["after"] = "b", "tau"
    species = predation(hunter("prey.exposed", a="a", h="h"), prey)
    return web(species, {"a": 1.2, "h": 0.3, "b": 2, "tau": 0.4}, 30)


def food_chain():
    species = {
        "plant": logistic("plant", 0.8, 1),
        "grazer": hunter("plant", 0.2, a=5, h=0.6, e=1, m=0.4),
        "hunter": hunter("grazer", 8, a=0.1, h=20, e=1, m=0.01),
    }
    return web(species, duration=100)


def stages():
    season = {"rate": "1 + 0.5 * sin(2 * pi * time)", "offspring": 1}
    predator = hunter(e=0.8, m=0.4, grow_up=move("young", "searching", after=1.5, slow=True))
    predator["states"] = ["young", "searching", "handling"]
    predator["initial"] = {"young": 0.3, "searching": 0.5}
    return web(predation(predator, logistic("prey", 2, 5, birth=season)), duration=30)


def harvest():
    equations = {
        "open": "fish > 1.5",
        "intake": "fish / (1 + 0.3 * fish)",
        "fish'": "fish * (1 - fish / 4) - intake * seal - open * 0.9 * fish",
        "seal'": "(0.5 * intake - 0.4) * seal",
    }
    return web({"fish": {"initial": 3}, "seal": {"initial": 0.2}}, None, 30, equations=equations)
