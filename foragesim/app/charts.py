"""The agents' samples so far, drawn over the mean field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foragesim.app.drawing import Axis, Chart, Mark
from foragesim.app.plan import Plan
from foragesim.app.snapshots import PREDATOR, prey_colour, state_colour
from foragesim.comparison.sizing import round_down
from foragesim.comparison.sliding import choice_columns
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.report import style
from foragesim.report.tables import choice_label
from foragesim.scenarios.base import Floats

_MOST_CHOICES = 4
_SMOOTHED_SAMPLES = 11
_CHOICE_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.PURPLE)
_SHARE_TICKS = (0, 0.25, 0.5, 0.75, 1)

_Curve = Callable[[Plan], tuple[pd.Series, pd.Series]]


@dataclass(frozen=True)
class Charts:
    plan: Plan
    before: Plan  # the scenario as it was opened, for comparison
    agents: pd.DataFrame

    def densities(self, headcounts: Sequence[int]) -> Chart:
        path, agents, species = self.plan.path, self.agents, self.plan.scenario.species
        eater = species.index(self.plan.scenario.consumer)
        colours = [PREDATOR if i == eater else prey_colour(i) for i in range(len(species))]
        scales, peaks = np.ones(len(species)), path[list(species)].max().to_numpy()
        if peaks[eater] > 0 and 5 * peaks[eater] < peaks.max() < 1e6 * peaks[eater]:
            scales[eater] = round_down(peaks.max() / peaks[eater] / 2)
        expected, seen = (frame[list(species)].to_numpy() * scales for frame in (path, agents))
        y = Axis.around("density", expected, seen)
        marks = self._sliding(y, "")
        for i, (name, colour) in enumerate(zip(species, colours, strict=True)):
            label = f"{name}: {headcounts[i]:,}" + (
                f" (drawn × {scales[i]:g})" if scales[i] > 1 else ""
            )
            marks.append(_equations(path["time"], expected[:, i], colour))
            marks.append(Mark("line", agents["time"], seen[:, i], colour, label=label))
        if switch := DietSwitch.of(self.plan.scenario):
            marks.append(_guide([0, self._time.high], [switch.threshold] * 2, "threshold"))
        return Chart("Numbers", marks, self._time, y, note="pale bands are the equations")

    def phase_plane(self) -> Chart | None:
        path, agents, scenario = self.plan.path, self.agents, self.plan.scenario
        switch, consumer = DietSwitch.of(scenario), scenario.consumer
        others = [name for name in (*scenario.food, *scenario.species) if name != consumer]
        if not others:
            return None
        prey = switch.names[0] if switch else others[0]
        x, y = (Axis.around(n, path[n], agents[n], zero=False) for n in (prey, consumer))
        marks = [
            _equations(path[prey], path[consumer], PREDATOR, "equations"),
            Mark("line", agents[prey], agents[consumer], PREDATOR, label="agents"),
            Mark("dots", agents[prey][-1:], agents[consumer][-1:], style.INK, 0.7, label="now"),
        ]
        if switch:
            marks.insert(0, _guide([switch.threshold] * 2, [y.low, y.high], "threshold"))
        return Chart("Phase plane", marks, x, y)

    def behaviour(self, preference_by_density: bool) -> Chart | None:
        """What emerges from the individuals' decisions, if they make any."""
        if preference_by_density and (switch := DietSwitch.of(self.plan.scenario)):
            return self._preference_by_density(*switch.names)
        columns = _choices(self.plan)
        return self._choices_over_time(columns) if columns else None

    def _choices_over_time(self, columns: list[str]) -> Chart:
        path, agents = self.plan.path, self.agents
        kinds = {
            "preference" if name.startswith("preference_") else "patch share" for name in columns
        }
        y = Axis("attacks ÷ encounters" if kinds == {"preference"} else "share", ticks=_SHARE_TICKS)
        marks = self._sliding(y, "equations slide")
        for name, colour in zip(columns, _CHOICE_COLOURS, strict=False):
            if len(columns) == 1 and name in self.before.path:
                marks += self._earlier(_columns("time", name))
            marks.append(_equations(path["time"], path[name], colour))
            marks += _measured(agents, name, colour)
        note = "bold lines are running means" if "patch share" in kinds else ""
        return Chart(
            f"The {' and '.join(sorted(kinds))} that emerges", marks, self._time, y, note=note
        )

    def _preference_by_density(self, better: str, poorer: str) -> Chart:
        column = f"preference_{poorer}"
        return self._relation(
            f"Preference for {poorer}",
            _columns(better, column),
            (_midway(self.agents[better]), self.agents[column]),
            f"density of {better}",
            Axis("attacks ÷ encounters", ticks=_SHARE_TICKS),
        )

    def states(self, species: str, states: Sequence[str]) -> Chart:
        """The share of a species that is in each of its states."""
        path, agents, marks = self.plan.path, self.agents, []
        for index, state in enumerate(states):
            colour, label = state_colour(index), state.removeprefix(f"{species}.")
            if state in path:
                marks.append(_equations(path["time"], path[state] / path[species], colour))
            shares = agents[state] / agents[species]
            marks.append(Mark("line", agents["time"], shares, colour, 0.1, label=label))
        return Chart(f"States of {species}", marks, self._time, Axis("share", ticks=_SHARE_TICKS))

    def response(self, handling: float, formula: Callable[[Floats], Floats] | None = None) -> Chart:
        """The intake of the first prey, which takes `handling` to eat."""
        prey = self.plan.scenario.food[0]
        column = f"intake_{prey}"
        expected = [self.plan.path[column], self.before.path[column]]
        ceiling = [1 / handling] if handling and handling * expected[0].max() > 0.3 else []
        y = Axis.around(
            "prey per predator and time", np.hstack([*expected, ceiling, 0]), self.agents[column]
        )
        chart = self._relation(
            "Intake",
            _columns(prey, column),
            (_midway(self.agents[prey]), self.agents[column]),
            f"density of {prey}",
            y,
        )
        if formula:  # the agents may go where the equations' own path does not
            grid = np.linspace(chart.x.low, chart.x.high, 80)
            chart.marks.insert(0, Mark("line", grid, formula(grid), PREDATOR, 0.07, 0.6))
        if ceiling:
            chart.marks.append(_guide([0, chart.x.high], ceiling * 2, "1 / handling time"))
        return chart

    def attacks(self) -> Chart:
        return self._relation(
            "Hosts attacked",
            _attacked_share,
            (self.agents["parasitoid"], self.agents["attacked_share"]),
            "density of parasitoids",
            Axis("share of hosts", ticks=_SHARE_TICKS),
        )

    def _relation(
        self, title: str, curve: _Curve, seen: tuple[pd.Series, pd.Series], across: str, y: Axis
    ) -> Chart:
        expected = curve(self.plan)
        marks = [
            *self._earlier(curve),
            _equations(*expected, PREDATOR, "equations"),
            Mark("dots", *seen, PREDATOR, 0.42, label="agents, measured"),
        ]
        return Chart(title, marks, Axis.around(across, expected[0], seen[0]), y)

    def _earlier(self, curve: _Curve) -> list[Mark]:
        if self.before.path.equals(self.plan.path):
            return []
        return [Mark("dashes", *curve(self.before), style.GREY, label="before the change")]

    def _sliding(self, y: Axis, label: str) -> list[Mark]:
        if self.plan.classical is None:
            return []
        segments = self.plan.classical.segments
        return [
            Mark("box", [row.start, row.end], [y.low, y.high], style.SHADE, 0, 0.6, label)
            for row in segments[segments["sliding"]].head(100).itertuples()
        ]

    @property
    def _time(self) -> Axis:
        scenario = self.plan.scenario
        return Axis(scenario.time_label, 0, scenario.times[-1])


def _measured(agents: pd.DataFrame, choice: str, colour: str) -> list[Mark]:
    """A share is a snapshot of a crowd that surges to and fro, so its running mean is drawn too."""
    times, values, label = agents["time"], agents[choice], choice_label(choice)
    if choice.startswith("preference_"):
        return [Mark("line", times, values, colour, label=label)]
    mean = values.rolling(_SMOOTHED_SAMPLES, min_periods=1, center=True).mean()
    return [
        Mark("line", times, values, colour, 0.07, 0.5),
        Mark("line", times, mean, colour, 0.2, label=label),
    ]


def _columns(x: str, y: str) -> _Curve:
    return lambda plan: (plan.path[x], plan.path[y])


def _attacked_share(plan: Plan) -> tuple[pd.Series, pd.Series]:
    """The hosts that escape are the parents of the next generation."""
    hosts = plan.path["host"]
    escaped = hosts.shift(-1) / hosts / plan.setup.scenario.host.fecundity
    curve = plan.path.assign(attacked=1 - escaped)[:-1].sort_values("parasitoid")
    return curve["parasitoid"], curve["attacked"]


def _choices(plan: Plan) -> list[str]:
    """The decisions that change most. With two patches, the second share only mirrors the first."""
    columns = [name for name in choice_columns(plan.scenario) if name in plan.path]
    if getattr(plan.scenario, "patches", 1) == 2:
        columns = [name for name in columns if not name.endswith("_share_2")]
    liveliest = sorted(columns, key=lambda name: -np.nan_to_num(plan.path[name].std()))
    return [name for name in columns if name in liveliest[:_MOST_CHOICES]]


def _midway(values: pd.Series) -> pd.Series:
    """Intake and preference describe the interval that ends at each sample."""
    return (values + values.shift()) / 2


def _equations(x: ArrayLike, y: ArrayLike, colour: str, label: str = "") -> Mark:
    return Mark("line", x, y, colour, 0.5, 0.25, label)


def _guide(x: ArrayLike, y: ArrayLike, label: str) -> Mark:
    return Mark("dashes", x, y, style.VERMILION, 0.11, label=label)
