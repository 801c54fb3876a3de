"""How many there are."""

from dataclasses import replace

import numpy as np

from foragesim.app import colours
from foragesim.app.diaries import web_states
from foragesim.app.drawing import Axis, Chart, Mark, as_noun
from foragesim.app.panels import marks as shared
from foragesim.app.panels import thresholds
from foragesim.app.recording import Recording
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.report.page import cell

_MOST_SPECIES = 7
_FEWEST = 10  # individuals, whose shares are more than noise
_ROOM = 1.6  # times the threshold, so that both of its sides are seen
_FLAT = 0.1  # a species that varies by less than this share makes no phase plane


def pictures(recording: Recording) -> list[Chart]:
    return recording.pictures


def _per_density(recording: Recording) -> dict[str, float]:
    """How many animals of each species make a density of 1."""
    scenario, setup = recording.scenario, recording.plan.setup
    heads = scenario.headcounts(np.ones(len(scenario.species)), setup.size, setup.epsilon)
    return dict(zip(scenario.species, heads, strict=True))


def numbers(recording: Recording) -> list[Chart]:
    scenario, path, agents = recording.scenario, recording.plan.path, recording.agents
    others = [name for name in scenario.species if name != scenario.consumer]
    shown = [*others[: _MOST_SPECIES - 1], scenario.consumer]
    per_density = _per_density(recording)
    y = Axis.around("density", path[shown], agents[shown])
    peaks = path[shown].max()
    if not y.log and 0 < 15 * peaks.min() < peaks.max():  # or the scarcest would lie on the axis
        values = np.append(path[shown], agents[shown])
        values = values[values > peaks.min() / 1e3]
        y = Axis("density", values.min() / 1.5, values.max() * 1.5, log=True)
    y = Axis("density (log scale)", y.low, y.high, True) if y.log else y
    marks, times = shared.sliding(recording, y), agents["time"]
    for name in shown:
        colour = colours.species(scenario, name)
        now = [f"{each:.3g} ({each * per_density[name]:,.0f} animals)" for each in agents[name]]
        marks.append(shared.equations(path["time"], path[name], colour, ""))
        marks.append(Mark("line", times, agents[name], colour, as_noun(name), times, readouts=now))
    marks.append(shared.equations_key())
    if switch := DietSwitch.of(scenario):
        label = f"threshold of {as_noun(switch.names[0])}"
        marks.append(shared.threshold([0, scenario.times[-1]], [switch.threshold] * 2, label))
    many, few = (cell(float(pick(per_density.values()))) for pick in (max, min))
    note = f"A density of 1 is {few} animals."
    if many != few:
        note = f"A density of 1 is {few} predators or {many} prey, which are smaller."
    if len(shown) < len(scenario.species):
        note += f" {len(shown)} of the {len(scenario.species)} species are drawn."
    late = agents[agents["time"] >= recording.end / 2]
    ranges = (f"{as_noun(name)} {late[name].min():.2g} to {late[name].max():.2g}" for name in shown)
    finding = f"Densities in the second half of the run: {'; '.join(ranges)}."
    return [Chart("Populations", marks, shared.clock(recording), y, note, finding, over_time=True)]


def phase(recording: Recording) -> list[Chart]:
    scenario, path, agents = recording.scenario, recording.plan.path, recording.agents
    switch, consumer = DietSwitch.of(scenario), scenario.consumer
    others = [name for name in (*scenario.food, *scenario.species) if name != consumer]
    pair = [switch.names[0] if switch else next(iter(others), consumer), consumer]
    if not others or (np.ptp(path[pair].to_numpy(), axis=0) <= _FLAT * path[pair].max()).any():
        return []
    x, y = (Axis.around(f"density of {as_noun(name)}", path[name], agents[name]) for name in pair)
    marks = [
        *shared.earlier(recording, lambda plan: (plan.path[pair[0]], plan.path[consumer])),
        shared.equations(path[pair[0]], path[consumer]),
        Mark(
            "line", agents[pair[0]], agents[consumer], colours.PREDATOR, "this run", agents["time"]
        ),
    ]
    note = "Each point is the two densities at one moment."
    if switch:
        if switch.threshold < x.high < _ROOM * switch.threshold:
            x = replace(x, high=_ROOM * switch.threshold)
        marks = [*thresholds.zones(switch, x, y), *thresholds.arrows(switch, x, y), *marks]
        note += " Arrows show where each diet would take them." * thresholds.has_arrows(switch)
    return [Chart("Phase plane", marks, x, y, note)]


def states(recording: Recording) -> list[Chart]:
    """The share of a food web's consumer, or of another species, that is in each state."""
    scenario, path, agents = recording.scenario, recording.plan.path, recording.agents
    names = sorted(scenario.species, key=lambda name: name != scenario.consumer)
    species = next((name for name in names if scenario.web.species[name].states[1:]), None)
    if species is None:
        return []
    marks, times = [], agents["time"]
    whole = agents[species].where(agents[species] * _per_density(recording)[species] >= _FEWEST)
    for label, state in web_states(scenario, species).items():
        column = f"{species}.{label}"
        if column in path:
            marks.append(
                shared.equations(path["time"], path[column] / path[species], state.colour, "")
            )
        marks.append(Mark("line", times, agents[column] / whole, state.colour, label, times, 1.5))
    x, y = shared.clock(recording), Axis(f"share of {species}", ticks=shared.QUARTERS)
    marks.append(shared.equations_key())
    note = f"Lines break where fewer than {_FEWEST} are alive." if whole.isna().any() else ""
    return [Chart("What they are doing", marks, x, y, note, over_time=True)]


def replicates(recording: Recording) -> list[Chart]:
    """The consumer in every run, as a multiple of its start, so that sizes can be compared."""
    scenario, path, runs = recording.scenario, recording.plan.path, recording.replicates
    name, start = scenario.consumer, scenario.consumer_density
    marks, lost = [], []
    for index, run in reversed(list(enumerate(runs))):
        times, label = run["time"], "other runs" if index else "the run in the other panels"
        look = (1, 0.35) if index else (2.5, 1)
        marks.append(Mark("line", times, run[name] / start, colours.PREDATOR, label, times, *look))
        lost += list(times[run[name] == 0][:1])
    lost.sort()
    marks.append(shared.equations(path["time"], path[name] / start))
    if lost:
        counts = [f"{count + 1} of {len(runs)}" for count in range(len(lost))]
        zeros = np.zeros(len(lost))
        marks.append(
            Mark("dots", lost, zeros, colours.THEORY, "died out", lost, 9, readouts=counts)
        )
    y = Axis.around("predators ÷ their first number", [3], *(run[name] / start for run in runs))
    spread = np.nanstd([run[name][len(run) // 2 :] / start for run in runs])
    finding = (
        f"The predators died out in {len(lost)} of {len(runs)} runs. In the second half, their "
        f"standard deviation was {spread:.0%} of their first number."
    )
    note = "Every run has the same rules and the same start."
    title = f"{len(runs)} runs"
    return [Chart(title, marks, shared.clock(recording), y, note, finding, over_time=True)]
