"""Space: prey that sit still on a torus, and predators that run until one comes within sight.

Lengths are in units of the mean spacing of the prey at time 0. A run is taken in short legs. At the
start of each, the predator finds the first prey whose circle the leg enters, and books its arrival.
It is listed in the cell at the middle of the leg, where a prey that settles nearby will find it.

A cell keeps its prey in a block of spots, and in a chain of further blocks if they are many.
"""

import math
from typing import NamedTuple

import numpy as np

from foragesim.agents.compiled.lanes import called, inlined
from foragesim.agents.tracked.agenda import FIRST, Agenda, book
from foragesim.agents.tracked.arrays import (
    NOBODY,
    Array,
    Record,
    prefetch,
    record,
    record_type,
    records,
)
from foragesim.agents.tracked.chance import exponential, one_foreseen, one_of, uniform
from foragesim.agents.tracked.community.world import World
from foragesim.scenarios.community import Space

SPOTS = 8  # in a block
_CELL_WIDTH = 2.0
_LONGEST_LEG = 4.0
_PASSED = 1e-9  # a circle that is entered within this distance is the one that it stands on

_SHAPE = record_type(
    "side width per_width run_length leg sight speed", "across blocks block_room roster_room"
)
_BLOCK = record_type(indices="more runner column row")
# Measured from its cell's corner. An empty spot has no x. `rank` is its place in the roster.
_SPOT = record_type(singles="x y", indices="prey rank")
# It left (x, y) at `since`, and stops after `reach`: at the spot `target`, or at the leg's end.
_TRACK = record_type(
    "x y dx dy since speed reach run_left", "", "target_x target_y", "target cell before after"
)


class Torus(NamedTuple):
    shape: Record
    clumps: Array  # the x and y of each site
    blocks: Array  # the first of each cell, and then the further ones
    spots: Array
    roster: Array  # [rank × types + prey], the spots of the living
    tracks: Array  # [predator]


def new_torus(space: Space, world: World, epsilon: float, random: np.random.Generator) -> Torus:
    """Still empty. It also gives the world's prey their radii and clumps."""
    prey = world.prey
    area, easiest = max(prey["known"].sum(), 1.0), prey["search_rate"].max()
    side, sight = math.sqrt(area), 1 / (2 * math.sqrt(space.mixing))
    across, run_length = math.ceil(side / _CELL_WIDTH), space.mixing * 2 * sight
    prey["radius"] = sight * prey["search_rate"] / (easiest or 1)
    if space.clump_size:
        prey["clumps"] = np.maximum(np.round(prey["known"] / space.clump_size), 1)
        prey["first_clump"] = np.cumsum(prey["clumps"]) - prey["clumps"]
    shape = record(
        _SHAPE,
        side=side,
        width=side / across,
        per_width=across / side,
        run_length=run_length,
        leg=min(1.5 * run_length, _LONGEST_LEG),
        sight=sight,
        speed=easiest * area / epsilon / (2 * sight),  # 2rv = λx₀/ε
        across=across,
        blocks=across**2,
    )
    column, row = np.divmod(np.arange(across**2), across)
    blocks = records(_BLOCK, across**2, more=NOBODY, runner=NOBODY, column=column, row=row)
    clumps = random.uniform(0, side, 2 * prey["clumps"].sum())
    return Torus(shape, clumps, blocks, *(records(kind, 0) for kind in (_SPOT, np.int32, _TRACK)))


# Predators


@called
def place_predator(world: World, torus: Torus, who: int, parent: int) -> None:
    track, side = torus.tracks[who], torus.shape.side
    if parent == NOBODY:
        track.x, track.y = side * uniform(world.stream), side * uniform(world.stream)
    else:
        track.x, track.y = torus.tracks[parent].x, torus.tracks[parent].y
    track.speed = torus.shape.speed * world.predators[who].skill
    _turn(world.stream, torus.shape, track)


@called
def _turn(stream: Record, shape: Record, track: Record) -> None:
    track.dx, track.dy = _offset(stream, 1.0)
    track.run_left = shape.run_length * exponential(stream)


@called
def _offset(stream: Record, distance: float) -> tuple[float, float]:
    """In a random direction: twice the angle of a point in a disc, which needs no sine."""
    while True:
        x, y = uniform(stream) - 0.5, uniform(stream) - 0.5
        square = x * x + y * y
        if square < 0.25:
            return (x * x - y * y) * (distance / square), 2 * x * y * (distance / square)


@called
def start_leg(world: World, torus: Torus, agenda: Agenda, who: int) -> None:
    shape, track = torus.shape, torus.tracks[who]
    length = track.run_left if track.run_left < shape.leg else shape.leg
    half_x, half_y = track.dx * length / 2, track.dy * length / 2
    x, y = _wrapped(track.x + half_x, shape.side), _wrapped(track.y + half_y, shape.side)
    track.x, track.y, track.since = x - half_x, y - half_y, agenda.clock.now
    track.reach, track.target = length, NOBODY
    track.cell = _cell(shape, _line(shape, x), _line(shape, y))
    track.before, track.after = NOBODY, torus.blocks[track.cell].runner
    torus.blocks[track.cell].runner = who
    if track.after != NOBODY:
        torus.tracks[track.after].before = who
    wide, high = abs(half_x) + shape.sight, abs(half_y) + shape.sight
    for column in range(_line(shape, x - wide), _line(shape, x + wide) + 1):
        for row in range(_line(shape, y - high), _line(shape, y + high) + 1):
            corner_x, corner_y = column * shape.width - track.x, row * shape.width - track.y
            block = _cell(shape, column, row)
            while block != NOBODY:
                for slot in range(SPOTS * block, SPOTS * block + SPOTS):
                    _aim(world, torus, track, slot, corner_x, corner_y, 0.0)
                block = torus.blocks[block].more
    book(agenda, who, track.since + track.reach / track.speed)


@inlined
def _aim(
    world: World, torus: Torus, track: Record, slot: int, x: float, y: float, gone: float
) -> bool:
    """Makes this spot the target if the rest of the leg enters its circle first.

    (x, y) leads from the leg's start to the corner of the spot's cell.
    """
    spot = torus.spots[slot]
    x, y = x + spot.x, y + spot.y
    aside, ahead, sight = (
        x * track.dy - y * track.dx,
        x * track.dx + y * track.dy,
        torus.shape.sight,
    )
    if not (abs(aside) < sight) & (ahead > gone) & (ahead - sight < track.reach):
        return False
    radius = world.prey[spot.prey].radius
    entry = ahead - math.sqrt(radius * radius - aside * aside)  # NaN if it passes by
    if not (entry > gone + _PASSED) & (entry < track.reach):
        return False
    track.reach, track.target, track.target_x, track.target_y = entry, slot, spot.x, spot.y
    return True


@called
def expect_arrivals(torus: Torus, agenda: Agenda) -> None:
    """Fetches the ground that the next predator will reach, and the tracks of those after it."""
    for place in range(FIRST + 1, FIRST + 5):
        who = agenda.entries[place].who
        prefetch(torus.tracks, who)
        prefetch(torus.tracks, who + 1)  # for the end of its own
    track = torus.tracks[agenda.entries[FIRST].who]
    prefetch(torus.tracks, track.before)
    prefetch(torus.tracks, track.after)
    _expect_ground(torus, track.x + track.dx * track.reach, track.y + track.dy * track.reach)


@called
def _expect_ground(torus: Torus, x: float, y: float) -> None:
    """The four cells that are nearest."""
    shape = torus.shape
    first = _line(shape, x - shape.width / 2) * shape.across + _line(shape, y - shape.width / 2)
    for cell in (first, first + shape.across):
        prefetch(torus.blocks, cell)
        for slot in range(SPOTS * cell, SPOTS * (cell + 2), SPOTS // 2):
            prefetch(torus.spots, slot)


@called
def unlist(torus: Torus, who: int) -> None:
    track = torus.tracks[who]
    if track.before == NOBODY:
        torus.blocks[track.cell].runner = track.after
    else:
        torus.tracks[track.before].after = track.after
    if track.after != NOBODY:
        torus.tracks[track.after].before = track.before


@called
def end_leg(world: World, torus: Torus, clock: Record, who: int) -> int:
    """The prey that it meets there, if any. A turn is an event, and a leg's mere end is not."""
    track = torus.tracks[who]
    track.x += track.dx * track.reach
    track.y += track.dy * track.reach
    track.run_left -= track.reach
    if track.target != NOBODY:
        clock.events += 1
        spot = torus.spots[track.target]
        if spot.x == track.target_x and spot.y == track.target_y:  # or else it has gone
            return spot.prey
    elif track.run_left <= 0.0:
        clock.events += 1
        _turn(world.stream, torus.shape, track)
    return NOBODY


@called
def pounce(world: World, torus: Torus, who: int) -> None:
    track = torus.tracks[who]
    track.x, track.y = _position(torus, np.int64(track.target))
    vacate(world, torus, np.int64(track.target))


# Prey. Their `count` is changed after each of these.


@called
def random_spot(world: World, torus: Torus, index: int) -> int:
    prey, types = world.prey[index], world.rules.types
    rank, following, later = one_foreseen(world.stream, prey, prey.count)
    prefetch(torus.roster, later * types + index)
    prefetch(torus.spots, torus.roster[following * types + index])
    prefetch(torus.blocks, torus.roster[following * types + index] // SPOTS)
    return np.int64(torus.roster[rank * types + index])  # type: ignore[return-value]


@called
def vacate(world: World, torus: Torus, slot: int) -> None:
    spot, types = torus.spots[slot], world.rules.types
    last = torus.roster[(int(world.prey[spot.prey].count) - 1) * types + spot.prey]
    torus.roster[spot.rank * types + spot.prey] = last
    torus.spots[last].rank, spot.x = spot.rank, math.nan


@called
def settle(world: World, torus: Torus, agenda: Agenda, index: int, born: bool) -> None:
    """In a clump; or else about a run's length from its parent, or anywhere if it has none."""
    prey, shape, stream = world.prey[index], torus.shape, world.stream
    if prey.clumps:
        site = 2 * (prey.first_clump + one_of(stream, 1.0 * prey.clumps))
        x, y = torus.clumps[site], torus.clumps[site + 1]
        distance = prey.radius * math.sqrt(uniform(stream))
    elif born:
        x, y = _position(torus, random_spot(world, torus, index))
        distance = shape.run_length * exponential(stream)
    else:
        x, y, distance = shape.side * uniform(stream), shape.side * uniform(stream), 0.0
    dx, dy = _offset(stream, distance)
    x, y = _wrapped(x + dx, shape.side), _wrapped(y + dy, shape.side)
    column, row = _line(shape, x), _line(shape, y)
    slot = _empty_spot(torus, _cell(shape, column, row))
    spot, corner_x, corner_y = torus.spots[slot], column * shape.width, row * shape.width
    spot.x, spot.y, spot.prey, spot.rank = x - corner_x, y - corner_y, index, int(prey.count)
    torus.roster[spot.rank * world.rules.types + index] = slot

    near = shape.leg / 2 + prey.radius
    for column in range(_line(shape, x - near), _line(shape, x + near) + 1):
        for row in range(_line(shape, y - near), _line(shape, y + near) + 1):
            cell = torus.blocks[_cell(shape, column, row)]
            # Across an edge of the torus, the runners there see the spot a whole side away.
            seen_x = corner_x + (cell.column - column) * shape.width
            seen_y = corner_y + (cell.row - row) * shape.width
            who = np.int64(cell.runner)
            while who != NOBODY:
                track = torus.tracks[who]
                gone = (agenda.clock.now - track.since) * track.speed
                if _aim(world, torus, track, slot, seen_x - track.x, seen_y - track.y, gone):
                    book(agenda, who, track.since + track.reach / track.speed)
                who = np.int64(track.after)


@called
def _empty_spot(torus: Torus, block: int) -> int:
    while True:
        for slot in range(SPOTS * block, SPOTS * block + SPOTS):
            if math.isnan(torus.spots[slot].x):
                return slot
        full = torus.blocks[block]
        if full.more == NOBODY:
            full.more, added = torus.shape.blocks, torus.blocks[torus.shape.blocks]
            added.more, added.column, added.row = NOBODY, full.column, full.row
            torus.shape.blocks += 1
        block = full.more


@called
def _position(torus: Torus, slot: int) -> tuple[float, float]:
    block, spot, width = torus.blocks[slot // SPOTS], torus.spots[slot], torus.shape.width
    return block.column * width + spot.x, block.row * width + spot.y


@called
def _wrapped(x: float, side: float) -> float:
    """Onto the torus, and so far short of its edge that rounding cannot carry it over."""
    if 0.0 <= x < side * (1 - 1e-15):
        return x
    x -= side * math.floor(x / side)
    return x if 0.0 <= x < side * (1 - 1e-15) else 0.0


@called
def _line(shape: Record, x: float) -> int:
    """The column or row that holds x, counted on beyond the edges."""
    return math.floor(x * shape.per_width)


@called
def _cell(shape: Record, column: int, row: int) -> int:
    across = shape.across
    if not (column >= 0) & (column < across) & (row >= 0) & (row < across):
        column, row = column % across, row % across
    return column * across + row
