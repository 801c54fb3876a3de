"""Running a kernel over a batch, a block of replicates at a time: samples, limits and progress."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.agents.compiled.draws import STREAM_ROWS, stream_state
from foragesim.agents.compiled.lanes import Rows, called, rows
from foragesim.agents.compiled.layout import Layout
from foragesim.agents.engine import MAX_COUNT, Batch, Setup, Tick
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

# The rows of a clock. DUE is the time of the next stop. The last two steer a leap's step.
TIME, DUE, EVENTS, HURRY, OVERSHOOT = range(5)
_SECONDS_BETWEEN_TICKS = 0.05
_MOST_EVENTS = np.nextafter(2.0**63, 0)


class Sampler(NamedTuple):
    """A block's samples. Its arrays are plain, so that one compiled form serves every width."""

    state: Floats  # [row, lane], the block's own
    clock: Floats  # the same
    times: Floats  # of the stops, which no step passes unseen: see `Table.stops`
    places: NDArray[np.int64]  # [stop], its sample or −1
    samples: Floats  # [lane, sample, slot]
    taken: NDArray[np.int64]  # [lane], stops so far
    first_tally: int


class Block(NamedTuple):
    """Replicates in lockstep. A lane that has ended, or is not in use, has no counts or DUE."""

    state: Rows
    streams: Rows
    clock: Rows
    sampler: Sampler


# Takes up to so many steps in every lane, and returns early when all have ended.
Advance = Callable[[Block, int], None]


@called
def take_samples(sampler: Sampler, counts: Floats) -> bool:
    """Records `counts` at every sample that TIME has reached, and says whether any lane goes on.

    A lane ends at its last sample, or before one at which its counts are no longer exact.
    """
    state, clock, slots, going = sampler.state, sampler.clock, sampler.samples.shape[2], False
    for lane in range(len(sampler.samples)):
        while clock[DUE, lane] <= clock[TIME, lane]:
            countable, place = True, sampler.places[sampler.taken[lane]]
            for slot in range(sampler.first_tally):
                countable &= counts[slot, lane] <= MAX_COUNT
            for slot in range(slots if countable and place >= 0 else 0):
                count = sampler.samples[lane, place, slot] = counts[slot, lane]
                if slot >= sampler.first_tally:
                    state[slot, lane] -= count
                    counts[slot, lane] = 0.0
            sampler.taken[lane] += countable
            ended = not countable or sampler.taken[lane] == len(sampler.times)
            clock[DUE, lane] = math.nan if ended else sampler.times[sampler.taken[lane]]
            for slot in range(slots if ended else 0):
                state[slot, lane] = 0.0
        going |= clock[DUE, lane] < math.inf
    return going


def run_blocks(
    setup: Setup,
    replicates: range,
    tick: Tick,
    layout: Layout,
    advance: Advance,
    *,
    width: int,
    step_seconds: float,
    most_steps: float,
    unit: str,
) -> Batch:
    """`unit` is the engine's word for its steps, and `step_seconds` roughly what one takes.

    That sets how often the limits are checked, so it must not depend on the batch.
    """
    census, times = layout.table.census, setup.scenario.times
    initial = census.initial(setup.given)
    stride = math.ceil(_SECONDS_BETWEEN_TICKS / step_seconds)
    samples, events, stopped = [], [], []
    for first in range(0, len(replicates), width):
        members = replicates[first : first + width]
        block, steps = _new_block(setup, members, layout, initial, width), 0
        while steps + 1 <= most_steps and _going(block).any():
            more = int(min(stride, most_steps - steps))
            advance(block, more)
            steps += more
            _require_no_fault(block, layout, setup)
            _end_uncountable(block)
            tick((first + len(members) * _share_done(block)) / len(replicates))
        samples.append(block.sampler.samples)
        events.append(block.clock["lanes"][EVENTS, : len(members)])
        stopped += [_why_stopped(block, lane, most_steps, unit) for lane in range(len(members))]
    counts = np.concatenate(samples)
    columns = census.observe(counts, times)
    for values in columns.values():
        values[np.isnan(counts[..., 0])] = np.nan
    return Batch(columns, np.fmin(np.concatenate(events), _MOST_EVENTS).astype(np.int64), stopped)


def blocks_per_replicate(lanes: int, width: int) -> float:
    """A block costs the same however few of its lanes are in use."""
    return math.ceil(lanes / width) / lanes


def _new_block(setup: Setup, members: range, layout: Layout, initial: Floats, width: int) -> Block:
    times, places = layout.table.stops(setup.scenario.times)
    state, clock = layout.new_state(width), rows(OVERSHOOT + 1, width)
    sampler = Sampler(
        state["lanes"],
        clock["lanes"],
        times,
        places,
        np.full((len(members), places[-1] + 1, len(initial)), np.nan),
        np.ones(width, np.int64),
        layout.table.census.first_tally,
    )
    block = Block(state, rows(STREAM_ROWS, width, np.uint64), clock, sampler)
    block.clock["lanes"][DUE] = np.nan
    for lane, replicate in enumerate(members):
        block.state["lanes"][: len(initial), lane] = block.sampler.samples[lane, 0] = initial
        block.streams["lanes"][:, lane] = stream_state(setup.seeds(replicate))
        block.clock["lanes"][DUE, lane] = times[1]
    _end_uncountable(block)
    return block


def _going(block: Block) -> NDArray[np.bool_]:
    return np.isfinite(block.clock["lanes"][DUE])


def _require_no_fault(block: Block, layout: Layout, setup: Setup) -> None:
    faults, table = block.state["lanes"][layout.rules.fault], layout.table
    for lane in np.flatnonzero(faults):
        time = float(block.clock["lanes"][TIME, lane])
        table.require_valid(block.state["lanes"][: table.census.slots, lane], time)
        raise InputError(
            f"{setup.scenario.source}: {getattr(table.gates[int(faults[lane]) - 1], 'key', '')}: "
            f"the rate is undefined or has no upper bound near time {time:.6g}. Keep it from "
            "dividing by 0, or cap it with min."
        )


def _end_uncountable(block: Block) -> None:
    lost = ~(block.state["lanes"][: block.sampler.first_tally] <= MAX_COUNT).all(axis=0)
    block.state["lanes"][: block.sampler.samples.shape[2], lost] = 0
    block.clock["lanes"][DUE, lost] = np.nan


def _share_done(block: Block) -> float:
    end = block.sampler.times[-1]
    return float(block.clock["lanes"][TIME].min(where=_going(block), initial=end) / end)


def _why_stopped(block: Block, lane: int, most_steps: float, unit: str) -> str | None:
    if block.sampler.taken[lane] == len(block.sampler.times):
        return None
    if _going(block)[lane]:
        return f"it reached the limit of {most_steps:g} {unit} (--max-events)"
    return f"a population passed {MAX_COUNT:.0e} individuals, the most that can be counted"
