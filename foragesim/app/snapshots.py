"""Pictures of the individuals, coloured by what they are doing."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.leaving.world import Forager, PatchWorld
from foragesim.agents.parasitoids.world import Host, Parasitoid
from foragesim.agents.web.model import WebWorld
from foragesim.agents.world.model import World
from foragesim.agents.world.patch import Patch
from foragesim.agents.world.space import PlacedPrey
from foragesim.app.drawing import Axis, Chart, Mark
from foragesim.report import style
from foragesim.scenarios.base import Floats
from foragesim.scenarios.leaving import GivingUpRule, Rule, Strategy

PREDATOR = style.BLUE
MOST_DRAWN = 600
_PREY = (style.ORANGE, style.PURPLE, style.GREEN, style.VERMILION, style.SKY, style.GREY)
_GROUND = "#F3F1EA"
_MOST_PREY_DRAWN = 1500
_PREY_AT_PEAK = 500  # specks that stand for the most well-mixed prey that the equations expect
_MOST_FINDS = 30
_MOST_SPECIES = 8
_SCATTER = np.random.default_rng(0).random((4099, 2))

Box = tuple[float, float, float, float]  # left, bottom, width, height


def prey_colour(index: int) -> str:
    return _PREY[index % len(_PREY)]


def state_colour(index: int) -> str:
    return prey_colour(index - 1) if index else PREDATOR


def community(world: World, path: pd.DataFrame) -> Chart:
    """Searchers are blue, and a handler takes the colour of its prey."""
    names, spatial = world.parameters.names, world.community.space is not None
    boxes, shown = _boxes(len(world.patches)), list(islice(world.agents, MOST_DRAWN))
    peak = path[list(names)].sum(axis=1).max() or 1.0
    marks, texts = [], []
    for patch, box in zip(world.patches, boxes, strict=True):
        marks += [_ground(box), *_prey_specks(patch, box, peak)]
        if len(boxes) > 1:
            here = len(patch.searchers) + sum(prey.handled for prey in patch.prey.values())
            texts.append(_caption(box, f"patch {patch.number}: {here:,}"))

    places = np.array([each.position for each in shown]) if spatial else _scatter(shown)
    frames = np.array([boxes[each.patch.number - 1] for each in shown]).reshape(-1, 4)
    places = frames[:, :2] + places.reshape(-1, 2) * frames[:, 2:]
    meals = np.array([each.meal.index if each.meal else -1 for each in shown])
    searching = sum(len(patch.searchers) for patch in world.patches)
    marks.append(_dots(places[meals == -1], PREDATOR, f"{searching:,} searching"))
    for index in np.flatnonzero(world.parameters.handling_time.any(axis=1)).tolist():
        name = names[index]
        busy = sum(patch.prey[name].handled for patch in world.patches if name in patch.prey)
        marks.append(_dots(places[meals == index], prey_colour(index), f"{busy:,} handling {name}"))
    note = "true positions; specks are prey" if spatial else "well mixed; specks stand for prey"
    return Chart("The predators", marks, texts=texts, note=note + _sampled(len(world.agents)))


def _prey_specks(patch: Patch, box: Box, peak: float) -> Iterable[Mark]:
    most = _MOST_PREY_DRAWN // len(patch.prey or [0]) // len(patch.model.patches)
    for prey in patch.prey.values():
        if isinstance(prey, PlacedPrey):
            places = prey.positions[:most]
        else:
            number = math.ceil(min(_PREY_AT_PEAK * prey.density / peak, most))
            places = _SCATTER[(1000 * (prey.index + 1) + np.arange(number)) % len(_SCATTER)]
        x, y = _within(box, places).T
        yield Mark("dots", x, y, prey_colour(prey.index), 0.22, 0.55)


def web(world: WebWorld, path: pd.DataFrame) -> Chart:
    """A box for each species, where agents take the colour of their state."""
    species = list(world.web.species.values())[:_MOST_SPECIES]
    with_states = [each for each in species if each.has_states]
    states = [state for each in with_states for state in each.states]
    marks, texts, fullest = [], [], 0
    for each, box in zip(species, _boxes(len(species)), strict=True):
        everyone = world.groups[each.name]
        marks.append(_ground(box))
        texts += [_caption(box, each.name)] if len(species) > 1 else []
        if not each.has_states:
            share = min(everyone.density / (path[each.name].max() or 1.0), 2)
            x, y = _within(box, _SCATTER[: min(math.ceil(_PREY_AT_PEAK * share), everyone.count)]).T
            marks.append(Mark("dots", x, y, style.GREY, 0.22, 0.55))
            continue
        shown, fullest = everyone.members[:MOST_DRAWN], max(fullest, everyone.count)
        for state in each.states:
            name = state.removeprefix(f"{each.name}.")
            places = _within(box, _scatter([agent for agent in shown if agent.state == name]))
            label = f"{world.groups[state].count:,} {state if len(with_states) > 1 else name}"
            marks.append(_dots(places, state_colour(states.index(state)), label))
    note = "well mixed" + ("; specks stand for counts" if with_states != species else "")
    note += f"; the first {_MOST_SPECIES} species" if len(world.web.species) > len(species) else ""
    return Chart("The individuals", marks, texts=texts, note=note + _sampled(fullest))


def foragers(world: PatchWorld, before: Strategy) -> Chart:
    """Each forager by its time in the patch and its finds, under the rule that sends it away."""
    rule = world.habitat.strategy.rule_at(world.prey_density)
    earlier = before.rule_at(world.prey_density)
    stops = max(len(getattr(each, "times", ())) for each in (rule, earlier))
    top = min(max(stops + 3, 12), _MOST_FINDS)
    patient = isinstance(rule, GivingUpRule)
    end = 1.25 * max(getattr(each, "time", 0) for each in (rule, earlier)) if patient else 1.0
    road: Box = (-0.24 * end, -0.5, 0.2 * end, top + 1)

    shown = list(islice(world.agents, MOST_DRAWN))
    doing, scatter = np.array([each.activity for each in shown]), _scatter(shown)
    finds = np.minimum([len(each.finds) for each in shown], top) + 0.7 * (scatter[:, 1] - 0.5)
    places = np.column_stack([[_waited(each, patient) for each in shown], finds])
    places[doing == "travelling"] = _within(road, scatter[doing == "travelling"])

    totals = Counter(each.activity for each in world.agents)
    colours = {"travelling": style.PURPLE, "searching": PREDATOR}
    colours |= {"handling": prey_colour(0)} if world.handling_time else {}
    marks = [_ground(road)]
    marks += [_dots(places[doing == a], c, f"{totals[a]:,} {a}") for a, c in colours.items()]
    if not np.array_equal(_staircase(earlier, top), _staircase(rule, top)):
        marks.append(
            Mark("dashes", *_staircase(earlier, top), style.GREY, label="before the change")
        )
    marks.append(Mark("line", *_staircase(rule, top), style.INK, label="leave here"))
    across = "time since the last find" if patient else "share of the patch searched"
    x = Axis(across, road[0], end, ticks=Axis("", 0, end).tick_values())
    y = Axis("prey found in this patch", -0.5, top + 0.5)
    note = f"the top row is {top} or more" + _sampled(len(world.agents))
    return Chart("The foragers", marks, x, y, note=note)


def _waited(forager: Forager, since_last_find: bool) -> float:
    return forager.searched - (forager.finds[-1] if since_last_find and forager.finds else 0.0)


def _staircase(rule: Rule, top: int) -> tuple[Floats, Floats]:
    found = np.arange(top + 1)
    times = [
        rule.time if isinstance(rule, GivingUpRule) else rule.leaves_at(x) for x in found.tolist()
    ]
    return np.repeat(times, 2), np.column_stack([found - 0.5, found + 0.5]).ravel()


def season(hosts: Sequence[Host], parasitoids: Sequence[Parasitoid], begun: bool) -> Chart:
    """The last finished generation. Hosts are ranked by their risk of attack."""
    left, right = _boxes(2)
    shown = sorted(hosts[:MOST_DRAWN], key=lambda host: host.risk)
    places = _scatter(shown)
    places[:, 1] = np.linspace(0, 1, len(shown))
    places, attacked = _within(left, places), np.array([host.attacked for host in shown], bool)
    searchers = _within(right, _scatter(parasitoids[:MOST_DRAWN]))
    lucky = np.array([each.attacks > 0 for each in parasitoids[:MOST_DRAWN]], bool)
    taken, fed = sum(h.attacked for h in hosts), sum(p.attacks > 0 for p in parasitoids)
    idle, safe = ("found none", "escaped") if begun else ("searching", "at risk")
    marks = [
        *map(_ground, (left, right)),
        _dots(places[~attacked], prey_colour(0), f"{len(hosts) - taken:,} {safe}"),
        _dots(places[attacked], style.INK, f"{taken:,} attacked"),
        _dots(searchers[~lucky], style.SKY, f"{len(parasitoids) - fed:,} {idle}"),
        _dots(searchers[lucky], PREDATOR, f"{fed:,} found a host"),
    ]
    texts = [_caption(left, "hosts, the most exposed on top"), _caption(right, "parasitoids")]
    note = _sampled(max(len(hosts), len(parasitoids))).lstrip("; ")
    title = "The last generation" if begun else "The first generation"
    return Chart(title, marks, texts=texts, note=note)


def _boxes(number: int) -> list[Box]:
    """Places in the unit square for this many patches, with room above each for a caption."""
    if number == 1:
        return [(0, 0, 1, 1)]
    columns = min(number, 4)
    rows = math.ceil(number / columns)
    width, height = 1.04 / columns, 1 / rows
    return [
        (i % columns * width, 1 - (i // columns + 1) * height, width - 0.04, height - 0.1)
        for i in range(number)
    ]


def _caption(box: Box, text: str) -> tuple[float, float, str]:
    return box[0] + box[2] / 2, box[1] + box[3] + 0.045, text


def _ground(box: Box) -> Mark:
    left, bottom, width, height = box
    pad = 0.02 * width, 0.02 * height
    x, y = [left - pad[0], left + width + pad[0]], [bottom - pad[1], bottom + height + pad[1]]
    return Mark("box", x, y, _GROUND)


def _scatter(agents: Sequence[Any]) -> Floats:
    """A place in the unit square that stays with each agent for life."""
    return _SCATTER[np.array([agent.unique_id for agent in agents], dtype=int) % len(_SCATTER)]


def _within(box: Box, places: Floats) -> Floats:
    return np.array(box[:2]) + places * np.array(box[2:])


def _dots(places: Floats, colour: str, label: str) -> Mark:
    return Mark("dots", places[:, 0], places[:, 1], colour, 0.58, 0.9, label)


def _sampled(total: int) -> str:
    return f"; {MOST_DRAWN} are drawn" if total > MOST_DRAWN else ""
