"""The `exact` engine: Gillespie's direct method, one event at a time in every lane.

Where rates change with time, events are proposed at a rate that is surely higher, and each is kept
with the share that the true rate has in it (Lewis & Shedler 1979). That is exact too.
The loop is written out for the shape of each table and compiled, unless the table is long.
"""

from functools import cache

import pandas as pd

from foragesim.agents.compiled import blocks, cost, draws
from foragesim.agents.compiled.blocks import Advance, Block, Sampler, take_samples
from foragesim.agents.compiled.event_loop import write_event_loop
from foragesim.agents.compiled.lanes import NO_HEAP, call_loop, rows
from foragesim.agents.compiled.layout import Layout
from foragesim.agents.compiled.table_loop import table_loop
from foragesim.agents.compiled.tracing import REAL, WORD, Loop, traced
from foragesim.agents.engine import MAX_COUNT, Batch, Forecast, Setup, Tick
from foragesim.agents.expected_rates import expected_events, peak_counts, table_of
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import kernel

LANES = 64
MAX_EVENTS = 1e10
MAX_INDIVIDUALS = MAX_COUNT

_WIDEST = 16
_LONGEST_WRITTEN = 150  # transitions and steps of formulas
_AHEAD = 1024  # events whose random numbers are drawn in one go; they stay in the fastest cache


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    events = expected_events(setup, path)
    seconds = cost.BLOCK_SECONDS + events * cost.event_seconds(
        Layout(table_of(setup)), _width(lanes)
    )
    work = seconds * blocks.blocks_per_replicate(lanes, _width(lanes))
    return Forecast(events, max(peak_counts(setup, path)), work)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    layout, width = Layout(table_of(setup)), _width(len(replicates))
    if len(layout.rates) + len(layout.rules.levels) + len(layout.rules.formulas) > _LONGEST_WRITTEN:
        advance = table_loop(layout, width)
    else:
        drawn = 1 if len(replicates) == 1 else width
        advance = _written_loop(layout, width, drawn, float(setup.scenario.times[-1]))
    return blocks.run_blocks(
        setup,
        replicates,
        tick,
        layout,
        advance,
        width=width,
        step_seconds=cost.event_seconds(layout, _WIDEST),
        most_steps=setup.max_events or MAX_EVENTS,
        unit="events",
    )


def _width(replicates: int) -> int:
    """A wide block makes more events a second, and a narrow one ends sooner."""
    return next((width for width in (2, 4, 8) if replicates <= width), _WIDEST)


def _written_loop(layout: Layout, width: int, drawn: int, end: float) -> Advance:
    """Random numbers are drawn for the first `drawn` lanes."""
    address, data = write_event_loop(layout, width, drawn, end)
    loops = _words_loop(drawn), _draws_loop(), address
    before = rows(layout.table.census.slots, width)
    ahead = [rows(_AHEAD // _WIDEST + 1, _WIDEST) for _ in range(3)]

    def advance(block: Block, steps: int) -> None:
        streams = block.streams["lanes"][:, :drawn].copy()
        arrays = (data, block.state, streams, block.clock, before, *ahead)
        pointers = tuple(array.ctypes.data for array in arrays)
        _advance(loops, pointers, drawn, before["lanes"], block.sampler, layout.rules.fault, steps)
        block.streams["lanes"][:, :drawn] = streams

    return advance


@kernel(**NO_HEAP)
def _advance(
    loops: tuple,
    pointers: tuple,
    drawn: int,
    before: Floats,
    sampler: Sampler,
    fault: int,
    steps: int,
) -> None:
    """Three short loops are quicker than one long one, which would run out of registers."""
    data, state, streams, clock, counts, words, waits, chances = pointers
    while steps > 0:
        ready, used = min(steps, _AHEAD // drawn), 0
        call_loop(loops[0], (data, streams, words), ready)
        call_loop(loops[1], (data, words, waits, chances), (ready * drawn - 1) // _WIDEST + 1)
        while used < ready:
            skip = 8 * drawn * used
            arrays = (data, state, clock, counts, waits + skip, chances + skip)
            used += call_loop(loops[2], arrays, ready - used)
            for lane in range(drawn):
                if sampler.state[fault, lane] > 0:
                    return
            if not take_samples(sampler, before):
                return
        steps -= ready


@cache
def _words_loop(width: int) -> int:
    loop = Loop(width, WORD, WORD)
    streams, words = loop.arrays
    loop.append_to(words, traced(draws.random_word)(streams))
    return loop.finish()[0]


@cache
def _draws_loop() -> int:
    loop = Loop(_WIDEST, WORD, REAL, REAL)
    words, *results = loop.arrays
    made = traced(draws.wait_and_chance)(loop.next_from(words, _WIDEST))
    for array, values in zip(results, made, strict=True):
        loop.append_to(array, values)
    return loop.finish()[0]
