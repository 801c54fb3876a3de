"""The equilibrium of the fast events at fixed stage totals, at which individuals start."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

from foragesim.scenarios.expressions.tree import TIME, Expression
from foragesim.scenarios.web.description import Web
from foragesim.scenarios.web.moves import (
    Block,
    as_given,
    fast_blocks,
    fraction,
    stage_totals,
    without_sums,
)
from foragesim.scenarios.web.settling import Settling


class FastEvents:
    """Works on a list of values, in `order`: time, the stages' totals, `inputs`, the fractions.

    `numeric` prepares a rate. By default comparisons hold or fail as the values have it.
    """

    def __init__(
        self,
        web: Web,
        numeric: Callable[[Expression], Expression] | None = None,
        inputs: Sequence[str] = (),
    ) -> None:
        blocks = fast_blocks(web)
        self.fractions = [name for block in blocks for name in block.fractions]
        self.order = [TIME, *(stage.name for stage in web.stages), *inputs, *self.fractions]
        prepare = numeric or (lambda rate: web.cased(without_sums(rate, web.stages)))
        self.blocks = [Settling(block, prepare, self.order) for block in blocks]
        self.rates = [rate for block in self.blocks for rate in block.rates]  # of each move

    def settle(self, given: Sequence[float]) -> list[float]:
        """All the values, from those that come before the fractions."""
        values = [*given, *(0.0 for _ in self.fractions)]
        for block in self.blocks:
            block.settle(values)
        return values

    def obstacles(self, values: list[float]) -> Iterator[tuple[Block, str]]:
        """The blocks that have no single attracting equilibrium, and why not.

        The fractions in `values` become the equilibrium, or NaN where there is none.
        """
        for block in self.blocks:
            if block.is_empty(values):
                block.settle(values)
            elif reason := block.obstacle(values):
                block.forget(values)
                yield block.block, reason


def balanced_start(web: Web) -> dict[str, float]:
    """Each state's density at time 0: the fast equilibrium if there is one, or else as given."""
    return dict(_balanced_start(web))


@lru_cache(maxsize=8)
def _balanced_start(web: Web) -> dict[str, float]:
    return balanced(web, FastEvents(web), as_given(web))


def balanced(web: Web, fast: FastEvents, given: Mapping[str, float]) -> dict[str, float]:
    """These densities of states, shared out within each stage that has a fast equilibrium."""
    start = dict(given)
    totals = stage_totals(web.stages, start)
    values = [0.0, *totals.values(), *(0.0 for _ in fast.fractions)]
    list(fast.obstacles(values))
    found = dict(zip(fast.order, values, strict=True))
    for stage in web.stages:
        shares = {state: found.get(fraction(state), 1.0) for state in stage.states}
        if all(map(math.isfinite, shares.values())):
            start |= {state: totals[stage.name] * max(share, 0) for state, share in shares.items()}
    return start
