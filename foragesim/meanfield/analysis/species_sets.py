"""Which sets of species, and which regimes, are worth solving for an equilibrium."""

from collections.abc import Iterator
from itertools import chain, combinations, pairwise, product

import numpy as np

from foragesim.meanfield.analysis.landscape import Landscape, SpeciesSet
from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.meanfield.filippov.switching import Active


def species_sets(land: Landscape) -> Iterator[SpeciesSet]:
    """Every set of species: the whole community first, then from the smallest up."""
    prey = np.flatnonzero(land.whole[:-1]).tolist()
    sizes = dict.fromkeys([len(prey), *range(len(prey))])
    for members in chain.from_iterable(combinations(prey, size) for size in sizes):
        for predator in (True, False):
            yield np.append(np.isin(np.arange(len(land.whole) - 1), members), predator)


def regimes(land: Landscape, present: SpeciesSet) -> Iterator[Active]:
    """The regimes whose equations differ with these species present, plain and sliding."""
    model = land.model
    if not present[-1]:
        if isinstance(model, ResidentPrey):  # with no predators, their choices change nothing
            return iter([tuple(options[:1] for options in model.choices)])
        return product(*([(option,) for option in options] for options in model.choices))
    if not isinstance(model, ResidentPrey):
        return product(*([*combinations(o, 1), *combinations(o, 2)] for o in model.choices))
    on_offer = land.densities(present, np.zeros(present.sum()))[:-1] > 0
    patches = range(land.parameters.patches)
    diets = [_diets(model, patch, on_offer) for patch in patches]
    if not model.mobile:
        return product(*diets)
    visited = [[*diets[j], ()] for j in patches if on_offer[model.menu.home == j].any()]
    return ((used,) for choice in product(*visited) if (used := sum(choice, ())))


def _diets(model: ResidentPrey, patch: int, present: SpeciesSet) -> list[tuple[int, ...]]:
    """Each diet that adds a prey that is there, then each threshold at which one is added."""
    options = np.flatnonzero(model.patch == patch).tolist()
    steps = [
        pair for pair in pairwise(options) if present[list(model.menu.diets[pair[1]].added)].any()
    ]
    return [*((wider,) for _, wider in reversed(steps)), (options[0],), *steps]
