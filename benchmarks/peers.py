"""Runs a reaction network on another simulator, in the peers' own environment.

Usage: peers.py rebop|gillespy2. Reads the network as a line of JSON. Then, for each line that
holds a list of seeds, prints one with the CPU seconds and the counts [replicate, sample, species].
"""

import json
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from clocks import timed

Simulate = Callable[[list[int]], list[Any]]


def on_rebop(network: dict[str, Any]) -> Simulate:
    import rebop

    model = rebop.Gillespie()
    for rate, reactants, products in network["reactions"]:
        model.add_reaction(rate, reactants, products)
    start, times = network["start"], network["times"]
    run = partial(model.run, start, times[-1], len(times) - 1)

    def seconds(sparse: bool) -> float:
        return min(timed(partial(run, rng=0, sparse=sparse))[0] for _ in range(3))

    sparse = min((False, True), key=seconds)  # its own choice can be six times slower
    return lambda seeds: [run(rng=seed, sparse=sparse) for seed in seeds]


def on_gillespy2(network: dict[str, Any]) -> Simulate:
    import gillespy2

    model = gillespy2.Model()
    for name, count in network["start"].items():
        model.add_species(gillespy2.Species(name=name, initial_value=count, mode="discrete"))
    for number, (rate, reactants, products) in enumerate(network["reactions"]):
        model.add_parameter(gillespy2.Parameter(name=f"k{number}", expression=rate))
        reaction = gillespy2.Reaction(
            name=f"r{number}",
            reactants=dict(Counter(reactants)),
            products=dict(Counter(products)),
            rate=f"k{number}",
        )
        model.add_reaction(reaction)
    model.timespan(np.array(network["times"]))
    solver = gillespy2.SSACSolver(model=model)  # compiles C++, outside the timing
    return lambda seeds: list(solver.run(number_of_trajectories=len(seeds), seed=seeds[0]))


def main(peer: str) -> None:
    network = json.loads(sys.stdin.readline())
    simulate = {"rebop": on_rebop, "gillespy2": on_gillespy2}[peer](network)
    for line in sys.stdin:
        seconds, paths = timed(partial(simulate, json.loads(line)))
        counts = [np.transpose([path[name] for name in network["start"]]) for path in paths]
        answer = {"version": version(peer), "seconds": seconds, "counts": np.array(counts).tolist()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
