"""Whole populations at one moment, for the kinds in which individuals differ by place or risk."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from foragesim.agents.parasitoids.world import Host, Parasitoid
from foragesim.agents.world.model import World
from foragesim.agents.world.space import PlacedPrey
from foragesim.app import colours
from foragesim.app.drawing import Axis, Chart, Mark

_MOST_DRAWN = 250
_SCATTER = np.random.default_rng(0).random(_MOST_DRAWN)


def arena(world: World) -> Chart:
    """A `[space]` scenario from above."""
    marks = []
    for prey in world.patches[0].prey.values():
        assert isinstance(prey, PlacedPrey)
        x, y = prey.positions[: 2 * _MOST_DRAWN].reshape(-1, 2).T
        marks.append(Mark("dots", x, y, colours.prey(prey.index), prey.name, width=3, opacity=0.6))
    x, y = np.reshape([each.position for each in islice(world.agents, _MOST_DRAWN)], (-1, 2)).T
    marks.append(Mark("dots", x, y, colours.PREDATOR, "predator", width=7))
    note = f"True places of up to {_MOST_DRAWN} predators, and {2 * _MOST_DRAWN} of each prey."
    return Chart("The arena", marks, note=note)


def season(hosts: Sequence[Host], parasitoids: Sequence[Parasitoid], begun: bool) -> Chart:
    """The hosts of the last finished generation, by their risk of attack."""
    shown = hosts[:_MOST_DRAWN]
    risks, across = np.array([host.risk for host in shown]), _SCATTER[: len(shown)]
    hit, taken = np.array([h.attacked for h in shown], bool), sum(h.attacked for h in hosts)
    safe = f"{len(hosts) - taken:,} hosts {'escaped' if begun else 'at risk'}"
    marks = [
        Mark("dots", np.minimum(risks[~hit], 5), across[~hit], colours.prey(0), safe, width=7),
        Mark("dots", np.minimum(risks[hit], 5), across[hit], colours.PREDATOR, width=7),
        Mark("dots", [], [], colours.PREDATOR, f"{taken:,} attacked"),
    ]
    x = Axis("exposure to attack (1 is average; capped at 5)", 0, 5)
    note = f"{len(parasitoids):,} parasitoids searched. Up to {_MOST_DRAWN} hosts are drawn."
    return Chart("The last generation" if begun else "The first generation", marks, x, note=note)
