"""Do the well-mixed equations of wolf-sheep.toml describe Mesa's own wolf-sheep example?"""

import math
from pathlib import Path

from mesa.examples.advanced.wolf_sheep import model as example

import foragesim


def wolf_sheep(size, seed):
    """A square world of `size` cells, with a sheep to every four and a wolf to every eight."""
    side = math.isqrt(size)
    world = {"width": side, "height": side, "initial_sheep": size // 4, "initial_wolves": size // 8}
    if hasattr(example, "WolfSheepScenario"):  # Mesa 3.5
        return example.WolfSheep(example.WolfSheepScenario(rng=seed, **world))
    return example.WolfSheep(seed=seed, simulator=example.ABMSimulator(), **world)


if __name__ == "__main__":
    equations = Path(__file__).with_name("wolf-sheep.toml")
    result = foragesim.validate(equations, runs=wolf_sheep, progress=True)
    print(result)
    print("Open", result.save("results/wolf-sheep", force=True) / "report.html")
