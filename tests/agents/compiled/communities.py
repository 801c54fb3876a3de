from foragesim.scenarios.checking import check
from foragesim.scenarios.community import Community


def random_community(rng, prey, patches, **more):
    """A community with every kind of prey and decision, as chance has it."""

    def rate(low, high):
        return rng.uniform(low, high, patches).tolist()

    def one_prey():
        growth = str(rng.choice(["exponential", "logistic", "logistic", "constant"]))
        table = {"initial": rng.uniform(0.5, 3), "growth": growth, "search_rate": rate(0.2, 2)}
        table["handling_time"] = rate(0.1, 1) if rng.random() < 0.8 else 0
        table["conversion"] = rate(0.2, 3)
        if growth != "constant":
            table["growth_rate"] = rate(0.2, 2)
        if growth == "logistic":
            table["capacity"] = rate(2, 6)
        if patches > 1 and growth != "constant" and rng.random() < 0.6:
            return table | {"movement": "best-patch"}
        return table | {"patch": int(rng.integers(patches)) + 1}

    predator = {"initial": 1, "mortality": rate(0.5, 1.5), "movement": "best-patch"}
    if rng.random() < 0.4:
        predator |= {"diet": "gradual", "precision": rng.uniform(0.5, 20)}
    data = {"format": 1, "kind": "community", "duration": 1, "samples": 3, "patches": patches}
    data |= {"prey": {f"prey{i}": one_prey() for i in range(prey)}, "predator": predator}
    return check(Community, data | more, "a random community")
