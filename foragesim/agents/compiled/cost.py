"""What the compiled engines cost, by formulas fitted to one core with AVX-512."""

import numpy as np
import pandas as pd

from foragesim.agents.compiled.draws import FEW
from foragesim.agents.compiled.layout import Layout
from foragesim.agents.compiled.pace import CAUTIOUS, WITHIN_REACH, Plan
from foragesim.agents.expected_rates import ExpectedRates
from foragesim.scenarios.base import Floats

_NANOSECOND = 1e-9
BLOCK_SECONDS = 2e-3  # seeding a block and observing its samples


def event_seconds(layout: Layout, width: int) -> float:
    """One event of `exact` in every lane of a block."""
    return _NANOSECOND * (20 + 2.5 * len(layout.rates) + _deciding(layout)) * (0.7 + width / 32)


def step_seconds(layout: Layout, plan: Plan) -> float:
    """One step of `leap` in every lane of a block, where all counts and means are large."""
    decisions = 3 + bool(plan.chatter_step)
    return _NANOSECOND * (50 + 15 * len(layout.rates) + decisions * _deciding(layout))


def _deciding(layout: Layout) -> float:
    rules = layout.rules
    gradual = np.isfinite(rules.thresholds["precision"]).sum()
    choosing = 8 * len(rules.patches) + len(rules.moves)
    return float(2 * len(rules.terms) + 4 * len(rules.thresholds) + 35 * gradual + choosing)


def leap_cost(layout: Layout, plan: Plan, path: pd.DataFrame) -> tuple[float, float]:
    """The steps of a block that follows `path`, and the seconds that they take."""
    with np.errstate(all="ignore"):
        expected = ExpectedRates(layout.table, path)
        small = expected.counts[plan.involved].min(axis=1) < plan.small
        pace = _pace(layout, plan, expected) + (expected.rates * small).sum(axis=0)
        means = expected.rates * ~small / pace
        inverting = np.where((means > 0) & (means < FEW), 25 + 4 * means + 8 * np.sqrt(means), 0)
        seconds = step_seconds(layout, plan) + _NANOSECOND * inverting.sum(axis=0)
        totals = [expected.total(pace) + len(path), expected.total(pace * seconds)]
    steps, work = np.nan_to_num(totals, nan=np.inf)
    return float(steps), float(work + len(path) * step_seconds(layout, plan))


def _pace(layout: Layout, plan: Plan, expected: ExpectedRates) -> Floats:
    """The kernel's choice of pace, along the path."""
    state = np.ones((layout.height, len(expected.path)))
    state[: len(expected.counts)] = expected.counts
    for transition, rate in zip(layout.table.transitions, layout.rates, strict=True):
        state[rate["gate"]] = np.ceil(expected.openness(transition))
    for threshold in layout.rules.thresholds:
        terms = layout.rules.terms[threshold["first"] : threshold["last"]]
        state[threshold["gate"], terms["coefficient"] @ state[terms["actor"]] < WITHIN_REACH] = 1
    pace = np.full(len(expected.path), plan.least_pace)
    for entry in plan.slots:
        demands, count = plan.demands[entry["first"] : entry["last"]], state[entry["slot"]]
        demand = demands["coefficient"] @ (state[demands["actor"]] * state[demands["gate"]])
        demand *= 1 + CAUTIOUS / np.maximum(count, plan.small)
        gains = plan.flows[entry["first_flow"] : entry["first_loss"]]
        gain = gains["amount"] @ expected.rates[gains["transition"]]
        pace = np.maximum(pace, np.where(count < plan.small, np.minimum(gain, demand), demand))
    if plan.chatter_step:  # switches come faster in larger populations, whose noise is less
        predators = expected.counts[layout.table.census.searching].sum(axis=0)
        pace = np.maximum(pace, np.minimum(1, np.cbrt(predators / 1e8)) / plan.chatter_step)
    return pace
