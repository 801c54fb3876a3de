"""Feeding trials, checked and ready to fit."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

DESIGN = ["prey", "predators", "time"]


@dataclass(frozen=True, eq=False)
class Trials:
    """`rows` has `prey`, `predators`, `time`, `eaten`, `n` and `se`.

    `eaten` is the total over a trial's predators: one trial's count, or the mean of `n` trials.
    `n` is NaN in every row where means come with standard errors alone.
    """

    rows: pd.DataFrame
    prey_replaced: bool
    means: bool = False
    source: str = "trials"
    time_unit: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # the source's name for each role
    left_out: dict[int, str] = field(default_factory=dict)  # by row number, with the reason
    cautions: tuple[str, ...] = ()

    @property
    def counted(self) -> bool:
        """Whether the number of trials behind each row is known."""
        return bool(self.rows["n"].notna().all())

    @cached_property
    def treatments(self) -> pd.DataFrame:
        """The design columns, `n`, the mean `eaten`, its `se`, and the `sd` between trials.

        Counted rows of one design are pooled.
        """
        rows = self.rows
        if not self.counted:
            return rows.assign(sd=np.nan).sort_values(DESIGN, ignore_index=True)
        rows = rows.assign(total=rows["n"] * rows["eaten"])
        sums = rows.groupby(DESIGN)[["total", "n"]].transform("sum")
        between = rows["n"] * (rows["eaten"] - sums["total"] / sums["n"]) ** 2
        within = (rows["n"] * (rows["n"] - 1) * rows["se"] ** 2).where(rows["n"] > 1, 0.0)
        rows = rows.assign(squares=between + within, unknown=within.isna())
        pooled = rows.groupby(DESIGN)[["n", "total", "squares", "unknown"]].sum().reset_index()
        n = pooled["n"]
        sd = np.sqrt(pooled["squares"] / (n - 1).where((n > 1) & (pooled["unknown"] == 0)))
        return pooled[[*DESIGN, "n"]].assign(eaten=pooled["total"] / n, se=sd / np.sqrt(n), sd=sd)
