"""Who eats whom: species in rows by trophic level, with an arrow from each prey to its consumer."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch

from foragesim.comparison.side_by_side import SideBySide
from foragesim.report import style
from foragesim.report.page import Plate, Section
from foragesim.scenarios.base import Floats
from foragesim.scenarios.web.description import Web
from foragesim.scenarios.web.schema import FoodWeb

# Places are in inches.
_ROW = 1.15
_MOST_IN_A_ROW = 6
_LETTERS = 14  # in a line of a name
_CLEARANCE = np.array([0.75, 0.35])  # around a name, which arrows go round
_BENDS = (0.0, 0.2, -0.2, 0.35, -0.35, 0.5, -0.5, 0.8, -0.8)


def sections(run: SideBySide[FoodWeb]) -> list[Section]:
    web = run.scenario.web
    if not web.feeding:
        return []
    caption = "Arrows run from the prey to its consumer."
    if any(_is_optional(web, *link) for link in web.feeding):
        caption += " A dashed one is a prey that may be passed over."
    if any(consumer == prey for consumer, prey in web.feeding):
        caption += " A loop is cannibalism."
    return [Section("Who eats whom", [Plate("food-web", diagram(web), caption)])]


def trophic_levels(species: Sequence[str], links: Sequence[tuple[str, str]]) -> dict[str, int]:
    """One above the highest prey. A link that would close a circle does not count."""
    below: dict[str, set[str]] = {name: set() for name in species}
    for consumer, prey in sorted(links, key=lambda link: species.index(link[1])):
        if consumer != prey and consumer not in below[prey]:
            for name, eaten in below.items():
                if name == consumer or consumer in eaten:
                    eaten |= {prey, *below[prey]}
    levels: dict[str, int] = {}
    for name in sorted(species, key=lambda name: len(below[name])):
        levels[name] = 1 + max((levels[prey] for prey in below[name]), default=-1)
    return levels


def diagram(web: Web) -> Figure:
    places = _places(web)
    top = max(y for _, y in places.values())
    figure, (axis,) = style.panels(height=top + 1.2)
    half = style.WIDTH / 2
    axis.set(xlim=(-half, half), ylim=(-0.5, top + 0.7), aspect="equal")
    axis.set_axis_off()
    boxes = {name: _label(axis, name, place) for name, place in places.items()}
    for consumer, prey in web.feeding:
        start, end = places[prey], places[consumer]
        if consumer == prey:
            side = 1 if start[0] > 0 else -1  # the outer one
            edge = side * (0.04 + 0.04 * min(len(prey), _LETTERS))
            start, end, bend = (
                np.add(start, (edge, 0.11)),
                np.add(start, (edge, -0.11)),
                -3.0 * side,
            )
        else:
            others = [place for name, place in places.items() if name not in (consumer, prey)]
            bend = _bend(start, end, others, mutual=(prey, consumer) in web.feeding)
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            patchA=boxes[prey],
            patchB=boxes[consumer],
            connectionstyle=f"arc3,rad={bend}",
            arrowstyle="-|>",
            mutation_scale=14,
            color=style.GREY,
            ls="--" if _is_optional(web, consumer, prey) else "-",
            zorder=4,  # after the boxes, whose sizes are known once they are drawn
        )
        axis.add_patch(arrow)
    return figure


def _is_optional(web: Web, consumer: str, prey: str) -> bool:
    return all(event.gate is not None for event in web.kills(consumer, prey))


def _places(web: Web) -> dict[str, Floats]:
    """Each consumer stands above the middle of its prey, as far as its row allows."""
    levels = trophic_levels(list(web.species), web.feeding)
    places: dict[str, Floats] = {}

    def middle(name: str) -> float:
        across = [places[p][0] for c, p in web.feeding if c == name and p in places]
        return sum(across) / len(across) if across else 0.0

    height = 0.0
    for level in sorted(set(levels.values())):
        names = sorted((name for name in web.species if levels[name] == level), key=middle)
        rows = math.ceil(len(names) / _MOST_IN_A_ROW)
        gap = min(2.4, (style.WIDTH - 0.6) / len(names))
        for k, name in enumerate(names):  # a crowded level is staggered
            places[name] = np.array([(k - (len(names) - 1) / 2) * gap, height + k % rows * 0.5])
        height += _ROW + (rows - 1) * 0.5
    return places


def _label(axis: Axes, name: str, place: Floats) -> Patch | None:
    text = style.plain(textwrap.fill(name, _LETTERS, max_lines=2, placeholder="…"))
    box = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": style.BLUE}
    return axis.text(place[0], place[1], text, ha="center", va="center", bbox=box).get_bbox_patch()


def _bend(start: Floats, end: Floats, others: list[Floats], *, mutual: bool) -> float:
    """The gentlest curve that passes no other name, or else the one that keeps farthest off."""
    along, (dx, dy) = np.linspace(0, 1, 25)[:, None], end - start

    def clearance(bend: float) -> float:
        control = (start + end) / 2 + bend * np.array([dy, -dx])
        curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end
        return min([1.0, *(np.abs((curve - at) / _CLEARANCE).max(axis=1).min() for at in others)])

    return max(_BENDS[mutual:], key=clearance)
