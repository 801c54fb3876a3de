"""The density of the better prey at which predators change their diet, from several sides."""

import numpy as np

from foragesim.app import colours
from foragesim.app.drawing import Axis, Chart, Mark, as_noun
from foragesim.app.panels import marks as shared
from foragesim.app.recording import Recording
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats

_TINT = 0.13
_ARROW = 0.075  # of the plot's side


def zones(switch: DietSwitch, x: Axis, y: Axis) -> list[Mark]:
    """For a chart whose x is the density of the better prey."""
    edge, heights = float(np.clip(switch.threshold, x.low, x.high)), [y.low, y.high]
    line = shared.threshold([switch.threshold] * 2, heights)
    if np.isfinite(switch.parameters.precision) or switch.parameters.diet != "optimal":
        return [line]
    return [*_sides(switch, ([x.low, edge], heights), ([edge, x.high], heights)), line]


def _sides(switch: DietSwitch, below: tuple, above: tuple) -> list[Mark]:
    accept = f"all accept {switch.names[1]}"
    return [
        Mark("box", below[0], below[1], colours.ACCEPT, accept, opacity=_TINT),
        Mark("box", above[0], above[1], colours.REFUSE, "all refuse it", opacity=_TINT),
    ]


def has_arrows(switch: DietSwitch) -> bool:
    """Whether the better prey and the predators are all that change."""
    parameters = switch.parameters
    sharp = parameters.diet == "optimal" and len(parameters.names) == 2
    return sharp and bool(parameters.constant[switch.alternative])


def _rates(switch: DietSwitch, better: float, predators: float, accept: bool) -> Floats:
    """How fast the better prey and the predators change, if all accept or all refuse."""
    parameters, at = switch.parameters, (switch.preferred, 0)
    prey, preference = np.array(parameters.initial, float).reshape(2, 1), np.ones((2, 1))
    prey[at], preference[switch.alternative] = better, accept
    eaten = rules.intake(parameters, prey, preference)
    growth = parameters.growth_rate[at] * better * (1 - better / parameters.capacity[at])
    gain = (parameters.conversion * eaten).sum() - parameters.mortality[0]
    return np.array([growth - eaten[at] * predators, gain * predators])


def arrows(switch: DietSwitch, x: Axis, y: Axis) -> list[Mark]:
    """In the phase plane, on both sides of the threshold."""
    if not has_arrows(switch) or x.log or y.log:
        return []
    spans, marks = np.array([x.high, y.high]), []
    for side, colour in ((-1, colours.ACCEPT), (1, colours.REFUSE)):
        points = []
        for away in (0.055, 0.19, 0.33):
            for height in np.linspace(0.1, 0.94, 8):
                at = np.array([switch.threshold + side * away * x.high, height * y.high])
                way = _rates(switch, at[0], at[1], side < 0) / spans
                if 0 < at[0] < x.high and way.any():
                    half = _ARROW / 2 * spans * way / np.hypot(*way)
                    points += [at - half, at + half]
        across, up = np.reshape(points, (-1, 2)).T
        marks.append(Mark("arrows", across, up, colour, width=1.5, theory=True))
    return marks


def preference(recording: Recording) -> list[Chart]:
    """The preference for the poorer prey, against the density of the better."""
    if not (switch := DietSwitch.of(recording.scenario)):
        return []
    (better, poorer), agents = switch.names, recording.agents
    density, seen = shared.midway(agents[better]), agents[f"preference_{poorer}"]
    x = Axis.around(f"density of {as_noun(better)}", recording.plan.path[better], density)
    y = Axis("attacks ÷ encounters", -0.05, 1.05, ticks=shared.QUARTERS)
    marks = zones(switch, x, y)
    if (
        before := DietSwitch.of(recording.before.scenario)
    ) and before.threshold != switch.threshold:
        edge = [before.threshold] * 2
        marks.append(Mark("dotted", edge, [y.low, y.high], colours.THEORY, "before your change"))
    colour = colours.prey(switch.alternative)
    marks.append(Mark("dots", density, seen, colour, "measured", agents["time"], 7))
    refused = density[seen < 0.5]
    finding = f"The threshold is {switch.threshold:.3g}. " + (
        f"Most {poorer} prey were refused from a density of {refused.min():.2g} {better} prey."
        if len(refused)
        else f"Most {poorer} prey were attacked throughout."
    )
    note = "1 is always attacked, and 0 never. A dot between spans the moment of change."
    return [Chart(f"Attacks on {as_noun(poorer)}", marks, x, y, note, finding)]


def profit(recording: Recording) -> list[Chart]:
    """The two sides of the diet rule."""
    if not (switch := DietSwitch.of(recording.scenario)):
        return []
    parameters, (better, poorer), agents = switch.parameters, switch.names, recording.agents
    gain, handling = parameters.conversion[:, 0], parameters.handling_time[:, 0]
    first, second = switch.preferred, switch.alternative

    def from_better(density: Floats) -> Floats:
        meetings = parameters.search_rate[first, 0] * density
        return gain[first] * meetings / (1 + handling[first] * meetings)

    x = Axis.around(f"density of {as_noun(better)}", recording.plan.path[better], agents[better])
    grid, worth = np.linspace(x.low, x.high, 60), gain[second] / handling[second]
    y = Axis.around("gain in unit time", [0, worth], 1.1 * from_better(grid))
    seen = agents[better].to_numpy()
    marks = [
        *zones(switch, x, y),
        shared.equations(grid, from_better(grid), colours.prey(first), f"hunting only {better}"),
        shared.equations(grid, 0 * grid + worth, colours.prey(second), f"handling one {poorer}"),
        Mark("line", seen, from_better(seen), colours.prey(first), "", agents["time"]),
    ]
    return [
        Chart(
            "Which pays better?",
            marks,
            x,
            y,
            "Predators do whichever is higher. The solid line follows the run's prey.",
        )
    ]


def magnifier(recording: Recording) -> list[Chart]:
    """Each close-up's prey, counted one by one, beside the threshold."""
    switch, setup, lives = DietSwitch.of(recording.scenario), recording.plan.setup, recording.lives
    if not (switch and has_arrows(switch) and recording.end):
        return []
    better, charts = switch.names[0], []
    threshold = switch.threshold * setup.size / setup.epsilon
    for start, end in lives.close_ups:
        inside = np.flatnonzero((recording.moments >= start) & (recording.moments <= end))
        inside = inside[:: 1 + len(inside) // 800]
        if not len(inside):
            continue
        times, heads = recording.moments[inside], recording.heads[inside]
        excess = heads[:, switch.preferred] - threshold
        reach, span = max(1.25 * np.abs(excess).max(), 5), [start, end]
        x, y = Axis("time", start, end), Axis("animals above the threshold", -reach, reach)
        marks = _sides(switch, (span, [-reach, 0]), (span, [0, reach]))
        for side, colour in ((-1, colours.ACCEPT), (1, colours.REFUSE)):
            rate = _rates(switch, switch.threshold, heads[:, -1].mean() / setup.size, side < 0)[0]
            shaft = reach * (0.62 * side + 0.2 * np.sign(rate) * np.array([-1, 1]))
            places = np.repeat(np.linspace(start, end, 7)[1:-1], 2)
            marks.append(Mark("arrows", places, np.tile(shaft, 5), colour, width=2, theory=True))
        marks.append(shared.threshold(span, [0, 0], f"threshold: {threshold:,.0f} animals"))
        marks.append(
            Mark("line", times, excess, colours.prey(switch.preferred), as_noun(better), times, 2.5)
        )
        note = "Arrows show which way each diet drives the prey at the threshold."
        charts.append(
            Chart("The threshold, magnified", marks, x, y, note, over_time=True, since=start)
        )
    return charts
