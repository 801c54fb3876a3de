"""Prints the best speed of an engine, in whichever foragesim is on the path.

It uses only what every release has. `exact` gives events a second, and `leap` runs a second.
"""

import sys

from clocks import timed

import foragesim

RUNS = {
    "exact": ("handled-prey", {"replicates": 256}),
    "leap": ("diet-choice", {"replicates": 64, "size": 1e9, "epsilon": 0.001}),
}


def speed(engine: str) -> float:
    name, options = RUNS[engine]
    seconds, result = timed(lambda: foragesim.simulate(name, engine=engine, workers=1, **options))
    return (result.summary["events"] if engine == "exact" else 1) / seconds


print(max(speed(sys.argv[1]) for _ in range(3)))
