"""One run of the Mesa individuals from start to end, with all that the page will show of it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from foragesim.app.drawing import Chart
from foragesim.app.lives import Lanes, Lives
from foragesim.app.plan import Plan
from foragesim.app.runs import ceilings, start_run

Tick = Callable[[float], None]  # is told the share of the work that is done

_MOMENTS = 8_000  # at which heads are counted; enough to see a threshold crossed to and fro
_MOST_PICTURES = 80


class Recording:
    """`before` is the plan as it was opened. Further `replicates` are run, but not watched."""

    def __init__(
        self, plan: Plan, before: Plan, replicates: int = 1, tick: Tick = lambda share: None
    ) -> None:
        self.plan, self.before, self.scenario = plan, before, plan.setup.scenario
        self.run = start_run(plan)
        self.pictures: list[Chart] = []
        self._warnings: dict[str, tuple[float, str]] = {}  # the first about each subject
        self._ceilings, self._exploded = ceilings(plan), False
        lanes = Lanes(self.run)
        self.moments, self.heads = self._watch(lanes, lambda share: tick(share / replicates))
        self.end = float(self.run.now)
        self.agents = self.run.frame()
        self.lives = Lives(self.run.diaries(), lanes.numbers, self.end)
        self.replicates = [self.agents.drop(columns="attacked_share", errors="ignore")]
        if replicates > 1 and not self._exploded:
            self._repeat(replicates, lambda done: tick((1 + done * (replicates - 1)) / replicates))

    def _watch(self, lanes: Lanes, tick: Tick) -> tuple[np.ndarray, np.ndarray]:
        """The moments that were reached, and the head count of each species at each."""
        run, times = self.run, self.scenario.times
        moments = np.linspace(0, times[-1], _MOMENTS + 1) if self.scenario.continuous else times
        heads = []
        for index, moment in enumerate(moments.tolist()):
            counts = self._take_stock() if index == 0 else []
            while run.now < moment and not (run.stopped or self._exploded):
                run.advance(moment)
                counts = self._take_stock()
                tick(run.now / times[-1])
            if run.now < moment:
                break
            heads.append(counts)
            lanes.refill()
            if index % (1 + len(moments) // _MOST_PICTURES) == 0 and (picture := run.picture()):
                self.pictures.append(replace(picture, since=moment))
        return moments[: len(heads)], np.array(heads)

    def _take_stock(self) -> list[int]:
        counts = self.run.headcounts()
        for index, (count, ceiling) in enumerate(zip(counts, self._ceilings, strict=True)):
            if not 0 < count <= ceiling:
                self._remark_on(index, count)
        if self.run.stopped:
            self._warn("", f"The run stopped {self._when}: {self.run.stopped}.")
        return counts

    def _remark_on(self, index: int, count: int) -> None:
        name = self.scenario.species[index]
        if count:
            self._exploded = True
            self._warn(
                name,
                f"'{name}' exploded: {count:,} individuals {self._when}, so the run has stopped. "
                "Change a parameter, or lower the size to follow it further.",
            )
        elif name not in self._warnings and self.scenario.initial_densities[index] > 0:
            fate = "died out" if self.run.now else "rounds to no individuals"
            self._warn(name, f"'{name}' {fate} {self._when}.")

    @property
    def _when(self) -> str:
        unit = "at time" if self.scenario.continuous else "in generation"
        return f"{unit} {self.run.now:.4g}"

    def _warn(self, subject: str, text: str) -> None:
        self._warnings.setdefault(subject, (float(self.run.now), text))

    def _repeat(self, replicates: int, tick: Tick) -> None:
        setup = self.plan.setup
        columns = setup.module.run_batch(setup, range(1, replicates), tick).columns
        for row in range(replicates - 1):
            samples = {name: values[row] for name, values in columns.items()}
            self.replicates.append(pd.DataFrame({"time": self.scenario.times} | samples))

    def agents_table(self) -> pd.DataFrame:
        """Laid out as `agents.csv`."""
        table = pd.concat(dict(enumerate(self.replicates)), names=["replicate", None])
        return table.reset_index(level=0).reset_index(drop=True)

    def notices(self) -> list[tuple[float, str]]:
        """Each with the time from which it holds."""
        caveats, classical = [], self.plan.classical
        if classical is None:
            caveats.append("There is no classical model, so the structured one is drawn.")
        elif classical.stopped:
            caveats.append(f"The equations stop early: {classical.stopped}.")
        if options := self.scenario.left_out():
            caveats.append(f"The equations leave out {options}.")
        return [*((0.0, text) for text in caveats), *self._warnings.values()]
