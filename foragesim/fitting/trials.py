"""Feeding trials, checked and ready to fit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

DESIGN = ["prey", "predators", "time"]
PAIR_DESIGN = [*DESIGN, "other", "kind"]


@dataclass(frozen=True, eq=False)
class Trials:
    """`table` has the `design` columns, `eaten`, `n` and `se`, and is indexed by the source's rows.

    `eaten` is the total over a trial's predators: one trial's count, or the mean of `n` trials.
    `n` is NaN in every row where means come with standard errors alone. Controls have 0 predators.
    An arena with two prey has a row for each: its `kind` is 0 or 1, and `other` counts the other.
    """

    table: pd.DataFrame
    prey_replaced: bool
    means: bool = False
    source: str = "trials"
    time_unit: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # the source's name for each role
    left_out: dict[int, str] = field(default_factory=dict)  # by row number, with the reason
    cautions: tuple[str, ...] = ()
    labels: pd.DataFrame = field(default_factory=pd.DataFrame)  # the source's cells, as text
    by: tuple[str, ...] = ()  # the labels that the user groups by
    prey_names: tuple[str, ...] = ()  # if there are two
    control_column: str = ""  # if controls are known by a label

    @property
    def design(self) -> list[str]:
        return PAIR_DESIGN if self.prey_names else DESIGN

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The trials proper."""
        return self.table[self.table["predators"] > 0]

    @cached_property
    def controls(self) -> pd.DataFrame:
        return self.table[self.table["predators"] == 0]

    @property
    def background_deaths(self) -> bool:
        return bool(self.controls["eaten"].any())

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The rows that enter the likelihood. Controls do only if prey died in them."""
        if not self.background_deaths:
            return self.rows
        return self.table if self.counted else self.table[self.table["se"] > 0]

    @property
    def counted(self) -> bool:
        """Whether the number of trials behind each row is known."""
        return bool(self.rows["n"].notna().all())

    @property
    def predators_vary(self) -> bool:
        return bool(self.rows["predators"].nunique() > 1)

    def label(self, column: str) -> pd.Series:
        """For each row of `table`."""
        return self.labels[column].loc[self.table.index]

    def only(self, kept: pd.Series | np.ndarray) -> Self:
        return replace(self, table=self.table[np.asarray(kept)])

    @cached_property
    def treatments(self) -> pd.DataFrame:
        """Of the trials proper."""
        return self.pooled(self.rows)

    def pooled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The design columns, `n`, the mean `eaten`, its `se`, and the `sd` between trials.

        Counted rows of one design are pooled.
        """
        if not self.counted:
            return rows.assign(sd=np.nan).sort_values(self.design, ignore_index=True)
        designs, which = np.unique(rows[self.design].to_numpy(), axis=0, return_inverse=True)
        which = which.ravel()  # NumPy 2.0.0 gives a column
        size, eaten, se = (rows[key].to_numpy() for key in ("n", "eaten", "se"))
        n = np.bincount(which, size)
        mean = np.bincount(which, size * eaten) / n
        within = np.where(size > 1, size * (size - 1) * se**2, 0)
        squares = np.bincount(which, size * (eaten - mean[which]) ** 2 + within)
        sd = np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
        pooled = np.column_stack([designs, n, mean, sd / np.sqrt(n), sd])
        return pd.DataFrame(pooled, columns=[*self.design, "n", "eaten", "se", "sd"])
