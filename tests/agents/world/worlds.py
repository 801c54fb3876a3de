"""Small scenarios and measurements that the tests of the Mesa world share."""

import numpy as np

import foragesim


def food(initial=2.0, search_rate=1.0, handling_time=0.25, conversion=1.0, **more):
    rates = {"search_rate": search_rate, "handling_time": handling_time, "conversion": conversion}
    return {"initial": initial, "growth": "constant"} | rates | more


def community(prey=None, predator=None, duration=1.0, samples=2, **more):
    return foragesim.load(
        {
            "format": 1,
            "kind": "community",
            "duration": duration,
            "samples": samples,
            "prey": prey or {"food": food()},
            "predator": {"initial": 1, "mortality": 0} | (predator or {}),
        }
        | more
    )


def two_foods(good, **predator):
    """The poor food is worth attacking while `good` is below 1."""
    return community({"good": food(good, 1, 0.5, 1), "poor": food(1, 1, 1.5, 1)}, predator)


def finished(scenario, **options):
    world = foragesim.World(scenario, **{"rng": 1} | options)
    world.advance(world.community.duration)
    return world


def trial(scenario, column, replicates=8, size=50, epsilon=0.1, hold="free", **options):
    """The mean of a column's last sample, and its standard error."""
    worlds = (
        finished(scenario, size=size, epsilon=epsilon, hold=hold, rng=seed, **options)
        for seed in range(replicates)
    )
    values = [world.frame()[column].iloc[-1] for world in worlds]
    return np.mean(values), np.std(values, ddof=1) / np.sqrt(replicates)


def agrees(measured, expected):
    mean, error = measured
    return abs(mean - expected) < 4 * error
