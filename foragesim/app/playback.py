"""The model that Mesa's controls step: each step is one frame of the page."""

import threading
import time
from dataclasses import dataclass
from typing import Literal

import mesa
import pandas as pd

from foragesim.app.charts import Charts
from foragesim.app.drawing import Chart
from foragesim.app.plan import Plan
from foragesim.app.runs import ceilings, start_run
from foragesim.report.files import csv_text

FRAMES = 200  # in a whole run, at normal speed
WORK_PER_FRAME = 0.06  # seconds; a frame that needs more shows how far it got

Notice = tuple[Literal["warning", "info"], str]


@dataclass(frozen=True)
class View:
    """All that the page shows of one moment. It is read while the next is being computed."""

    now: float
    agents: pd.DataFrame
    charts: list[Chart]
    notices: list[Notice]


class Playback(mesa.Model):
    """Runs `plan`, and keeps a `view` of it. `before` is drawn faintly, for comparison."""

    def __init__(
        self,
        plan: Plan,
        before: Plan | None = None,
        preference_by_density: bool = False,
        speed: float = 1.0,
    ) -> None:
        super().__init__(rng=0)  # the run inside has its own seed
        self.plan, self.before, self.speed = plan, before or plan, speed
        self._preference_by_density = preference_by_density
        self._run, self._ceilings = start_run(plan), ceilings(plan)
        self._end = float(plan.scenario.times[-1])
        self._turn = threading.Lock()  # Step may be pressed while the last frame of Play is running
        self._notices: dict[str, Notice] = {}
        self._take_stock()
        self._draw()

    def step(self) -> None:
        with self._turn:
            self._advance()
            self._draw()

    def _advance(self) -> None:
        run, deadline = self._run, time.monotonic() + WORK_PER_FRAME
        stride = self.speed * self._end / FRAMES if self.plan.scenario.continuous else 1
        until = run.now + stride if run.now + 1.001 * stride < self._end else self._end
        while self.running and run.now < until:
            run.advance(until)
            self._take_stock()
            if time.monotonic() > deadline:
                break

    def agents_csv(self) -> str:
        """The samples so far, laid out as `agents.csv`."""
        frame = self.view.agents.drop(columns="attacked_share", errors="ignore")
        frame.insert(0, "replicate", 0)
        return csv_text(frame)

    def _take_stock(self) -> None:
        scenario, run = self.plan.scenario, self._run
        for name, start, count, ceiling in zip(
            scenario.species,
            scenario.initial_densities,
            run.headcounts(),
            self._ceilings,
            strict=True,
        ):
            if count == 0 and start > 0:
                fate = "died out" if run.now else "rounds to no individuals"
                advice = "If it survives in the equations, try a larger size."
                self._warn(name, f"'{name}' {fate} {self._when}. {advice}")
            elif count > ceiling:
                self.running = False
                self._warn(
                    name,
                    f"'{name}' exploded: {count:,} individuals {self._when}, so the run has "
                    "stopped. Change a parameter, or lower the size to follow it further.",
                )
        if run.stopped:
            self.running = False
            self._warn("", f"The run stopped {self._when}: {run.stopped}.")
        elif run.now >= self._end:
            self.running = False

    @property
    def _when(self) -> str:
        unit = "at time" if self.plan.scenario.continuous else "in generation"
        return f"{unit} {self._run.now:.4g}"

    def _warn(self, subject: str, text: str) -> None:
        self._notices.setdefault(subject, ("warning", text))

    def _draw(self) -> None:
        run, agents = self._run, self._run.frame()
        charts = Charts(self.plan, self.before, agents)
        pictures = [
            run.snapshot(self.before),
            charts.densities(run.headcounts()),
            charts.phase_plane(),
            run.behaviour(charts, self._preference_by_density),
        ]
        shown = [picture for picture in pictures if picture]
        self.view = View(run.now, agents, shown, [*self._notices.values(), *_caveats(self.plan)])


def _caveats(plan: Plan) -> list[Notice]:
    notices: list[Notice] = []
    if plan.classical is None:
        notices.append(("info", "There is no classical model, so the structured one is drawn."))
    elif plan.classical.stopped:
        notices.append(("info", f"The equations stop early: {plan.classical.stopped}."))
    if options := plan.scenario.left_out():
        notices.append(("info", f"The equations leave out {options}."))
    return notices
