"""What the compiled engines cost, by formulas fitted to one core with AVX-512."""

import numpy as np
import pandas as pd

from foragesim.agents.compiled.draws import FEW
from foragesim.agents.compiled.layout import Layout
from foragesim.agents.compiled.pace import CAUTIOUS, WITHIN_REACH, Plan
from foragesim.agents.expected_rates import ExpectedRates
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ONE
from foragesim.scenarios.expressions.program import POWER, follow

_NANOSECOND = 1e-9
BLOCK_SECONDS = 2e-3  # seeding a block and observing its samples


def event_seconds(layout: Layout, width: int) -> float:
    """One event of `exact` in every lane of a block."""
    passes = 3 if layout.table.windows.size else 1  # bounds take twice as long as values
    each = 20 + passes * (2.5 * len(layout.rates) + _deciding(layout))
    return _NANOSECOND * each * (0.7 + width / 32)


def step_seconds(layout: Layout, plan: Plan) -> float:
    """One step of `leap` in every lane of a block, where all counts and means are large."""
    decisions = 3 + bool(plan.chatter_step)
    return _NANOSECOND * (50 + 15 * len(layout.rates) + decisions * _deciding(layout))


def _deciding(layout: Layout) -> float:
    rules = layout.rules
    gradual = np.isfinite(rules.thresholds["precision"]).sum()
    choosing = 8 * len(rules.patches) + len(rules.moves)
    codes = np.concatenate([rules.levels, rules.formulas])["code"]
    formulas = np.where(codes < POWER, 3, 60).sum()
    return float(
        2 * len(rules.terms) + 4 * len(rules.thresholds) + 35 * gradual + choosing + formulas
    )


def leap_cost(layout: Layout, plan: Plan, path: pd.DataFrame) -> tuple[float, float]:
    """The steps of a block that follows `path`, and the seconds that they take."""
    with np.errstate(all="ignore"):
        expected = ExpectedRates(layout.table, path)
        state = _state_along(layout, plan, expected)
        small = state[plan.involved].min(axis=1) < plan.small
        small[layout.rates["actor"] == ONE] = False  # immigrants soon fill an empty slot
        pace = _pace(layout, plan, expected, state) + (expected.rates * small).sum(axis=0)
        means = expected.rates * ~small / pace
        inverting = np.where((means > 0) & (means < FEW), 25 + 4 * means + 8 * np.sqrt(means), 0)
        seconds = step_seconds(layout, plan) + _NANOSECOND * inverting.sum(axis=0)
        stops = len(path) + len(layout.table.windows)
        totals = [expected.total(pace) + stops, expected.total(pace * seconds)]
    steps, work = np.nan_to_num(totals, nan=np.inf)
    return float(steps), float(work + stops * step_seconds(layout, plan))


def _state_along(layout: Layout, plan: Plan, expected: ExpectedRates) -> Floats:
    """The rows [row, time] from which the kernel would choose its pace."""
    state = np.ones((layout.program.height, len(expected.path)))
    for transition, rate in zip(layout.table.transitions, layout.rates, strict=True):
        state[rate["gate"]] = np.ceil(expected.openness(transition))
    state[: len(expected.counts)] = expected.counts
    for threshold in layout.rules.thresholds:
        terms = layout.rules.terms[threshold["first"] : threshold["last"]]
        state[threshold["gate"], terms["coefficient"] @ state[terms["actor"]] < WITHIN_REACH] = 1
    state[list(layout.program.constants.values())] = np.c_[list(layout.program.constants)]
    state[layout.rules.clock] = expected.path["time"]
    follow(layout.rules.levels, state)
    for comparison in layout.rules.thresholds[layout.rules.thresholds["limit"] == 0]:
        state[comparison["gate"]] = state[layout.rules.terms["actor"][comparison["first"]]] < 0
    follow(np.concatenate([layout.rules.formulas, plan.steps]), state)
    return state


def _pace(layout: Layout, plan: Plan, expected: ExpectedRates, state: Floats) -> Floats:
    pace = np.full(len(expected.path), plan.least_pace)
    for entry in plan.slots:
        demands, count = plan.demands[entry["first"] : entry["last"]], state[entry["slot"]]
        demand = demands["coefficient"] @ (state[demands["actor"]] * state[demands["gate"]])
        demand *= 1 + CAUTIOUS / np.maximum(count, plan.small)
        gains = plan.flows[entry["first_flow"] : entry["first_loss"]]
        gain = gains["amount"] @ expected.rates[gains["transition"]]
        pace = np.maximum(pace, np.where(count < plan.small, np.minimum(gain, demand), demand))
    if plan.chatter_step:  # switches come faster in larger populations, whose noise is less
        predators = expected.counts[list(layout.table.searchers)].sum(axis=0)
        pace = np.maximum(pace, np.minimum(1, np.cbrt(predators / 1e8)) / plan.chatter_step)
    return pace
