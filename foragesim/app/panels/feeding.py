"""What is eaten, and where."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foragesim.app import colours
from foragesim.app.drawing import Axis, Chart, Mark, as_noun
from foragesim.app.panels import marks as shared
from foragesim.app.plan import Plan
from foragesim.app.recording import Recording
from foragesim.comparison.sliding import choice_columns
from foragesim.report.tables import choice_label
from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ratio
from foragesim.scenarios.parameters import Parameters

_MOST_CHOICES = 4
_SMOOTHED_SAMPLES = 7


def response(recording: Recording) -> list[Chart]:
    """The functional response, where one prey's density is all that it depends on."""
    if len(recording.scenario.food) != 1:
        return []
    note = "Intake is the prey that one predator eats in unit time."
    return [_by_density(recording, "Functional response", "intake", note, False)]


def risk(recording: Recording) -> list[Chart]:
    note = "The danger that one predator is to one prey."
    return [_by_density(recording, "Risk to each prey", "intake ÷ prey density", note, True)]


def _by_density(recording: Recording, title: str, label: str, note: str, per_prey: bool) -> Chart:
    prey, agents = recording.scenario.food[0], recording.agents

    def curve(plan: Plan) -> tuple[Floats, Floats]:
        density, intake = plan.path[prey].to_numpy(), recording.run.expected_intake(plan)
        order = np.argsort(density)
        return density[order], (ratio(intake, density) if per_prey else intake)[order]

    density, seen = shared.midway(agents[prey]).to_numpy(), recording.run.intake(agents)
    seen = ratio(seen, density) if per_prey else seen
    across, expected = curve(recording.plan)
    marks = [
        *shared.earlier(recording, curve),
        shared.equations(across, expected),
        Mark("dots", density, seen, colours.PREDATOR, "measured", agents["time"], 6, 0.75),
    ]
    finding = ""
    if len(order := [index for index in np.argsort(density) if np.isfinite(seen[index])]) >= 9:
        at, found, due = (
            "{:.2g}, {:.2g} and {:.2g}".format(*map(np.mean, np.array_split(values[order], 3)))
            for values in (density, seen, np.interp(density, across, expected))
        )
        finding = f"At densities near {at}, {label} was {found} (equations: {due})."
    x = Axis.around(f"density of {as_noun(prey)}", [0], across, density)
    y = Axis.around(label, np.concatenate([[0], expected, curve(recording.before)[1]]), seen)
    return Chart(title, marks, x, y, note, finding)


def choices(recording: Recording) -> list[Chart]:
    """What emerges from the individuals' decisions, if they make any."""
    plan, agents, columns = recording.plan, recording.agents, _choices(recording.plan)
    if not columns:
        return []
    diet = all(name.startswith("preference_") for name in columns)
    y = Axis("attacks ÷ encounters" if diet else "share", ticks=shared.QUARTERS)
    marks, times, findings = shared.sliding(recording, y), agents["time"], []
    for index, name in enumerate(columns):
        colour, label = _choice_colour(recording, name, index), choice_label(name)
        values = agents[name]
        if len(columns) == 1 and name in recording.before.path:
            marks += shared.earlier(
                recording, lambda each: (each.path["time"], each.path[columns[0]])
            )
        if not name.startswith("preference_"):  # a snapshot of a crowd that surges to and fro
            marks.append(Mark("line", times, values, colour, "", times, 1, 0.25))
            values = values.rolling(_SMOOTHED_SAMPLES, min_periods=1, center=True).mean()
        marks.append(shared.equations(plan.path["time"], plan.path[name], colour, ""))
        marks.append(Mark("line", times, values, colour, label, times))
        seen, expected = (_middle(f, recording.end)[name].mean() for f in (agents, plan.path))
        findings.append(f"{label} averaged {seen:.2f} (equations {expected:.2f})")
    title = "The diet that emerges" if diet else "Where they forage"
    note = (
        "1 is always attacked, and 0 never."
        if diet
        else "Pale lines are head counts, and bold ones their running means."
    )
    finding = f"In the middle half of the run, {'; '.join(findings)}."
    marks.append(shared.equations_key())
    return [Chart(title, marks, shared.clock(recording), y, note, finding, over_time=True)]


def _middle(frame: pd.DataFrame, end: float) -> pd.DataFrame:
    return frame[frame["time"].between(end / 4, 3 * end / 4)]


def _choices(plan: Plan) -> list[str]:
    """The decisions that change most. With two patches, the second share only mirrors the first."""
    columns = [name for name in choice_columns(plan.scenario) if name in plan.path]
    if getattr(plan.scenario, "patches", 1) == 2:
        columns = [name for name in columns if not name.endswith("_share_2")]
    liveliest = sorted(columns, key=lambda name: -np.nan_to_num(plan.path[name].std()))
    return [name for name in columns if name in liveliest[:_MOST_CHOICES]]


def _choice_colour(recording: Recording, column: str, index: int) -> str:
    who, _, patch = column.rpartition("_share_")
    if column.startswith("preference_"):
        who = column.removeprefix("preference_")
    elif who == recording.scenario.consumer:
        return colours.patch(int(patch))
    known = who in recording.scenario.species
    return colours.species(recording.scenario, who) if known else colours.activity(index)


def payoffs(recording: Recording) -> list[Chart]:
    """What a predator would gain in each patch, from the prey that are really there."""
    parameters, agents = Parameters.of(recording.scenario), recording.agents
    if (
        parameters.patches < 2
        or parameters.mobile.any()
        or parameters.present.sum(axis=1).max() > 1
    ):
        return []
    prey = agents[list(parameters.names)].to_numpy()[:, :, None] * parameters.present
    gains = np.array([rules.predator_fitness(parameters, each) for each in prey])
    gains, times = gains + parameters.mortality, agents["time"]
    marks = [
        Mark("line", times, gain, colours.patch(j + 1), f"patch {j + 1}", times, 2 if j else 5)
        for j, gain in enumerate(gains.T)
    ]
    net = np.ptp(parameters.mortality) > 0
    y = Axis.around("young per predator", [0], 1.1 * gains)
    note = "The birth rate that each patch's prey would give a predator."
    note += " Predators also weigh the risk of death, which differs." if net else ""
    gaps = np.ptp(gains, axis=1)
    finding = (
        f"The pay-offs differed by {gaps[0]:.2g} at the start, and by "
        f"{gaps[len(gaps) // 2 :].mean():.2g} on average in the second half."
    )
    x, marks = shared.clock(recording), [*shared.sliding(recording, y), *marks]
    return [Chart("Pay-off in each patch", marks, x, y, note, finding, over_time=True)]


def attacks(recording: Recording) -> list[Chart]:
    agents = recording.agents
    expected = _attacked_share(recording.plan)
    seen = agents["parasitoid"], agents["attacked_share"]
    marks = [
        *shared.earlier(recording, _attacked_share),
        shared.equations(*expected),
        Mark("dots", *seen, colours.PREDATOR, "measured", agents["time"] + 1, 6, 0.75),
    ]
    x = Axis.around("density of parasitoids", expected[0], seen[0])
    return [Chart("Hosts attacked", marks, x, Axis("share of hosts", ticks=shared.QUARTERS))]


def _attacked_share(plan: Plan) -> tuple[ArrayLike, ArrayLike]:
    """The hosts that escape are the parents of the next generation."""
    hosts = plan.path["host"]
    escaped = hosts.shift(-1) / hosts / plan.setup.scenario.host.fecundity
    curve = plan.path.assign(attacked=1 - escaped)[:-1].sort_values("parasitoid")
    return curve["parasitoid"], curve["attacked"]
