"""What every mean-field model returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from foragesim.scenarios.errors import InputError


class NoSuchModel(InputError):
    """This scenario has no mean field of the kind asked for. The message says why."""

    def __init__(self, message: str, because: str = "") -> None:
        super().__init__(message)
        # For those who go on without it. `because` is the reason alone, as a clause.
        self.excuse = "No classical model can be derived here" + (because and f", as {because}")


@dataclass(frozen=True)
class Solution:
    model: str
    frame: pd.DataFrame  # time, the species, then any others; it ends early if `stopped`
    segments: pd.DataFrame  # start, end, sliding, regime
    stopped: str | None = None  # why it ended before the scenario's duration, as a clause
    step_error: float | None = None  # relative, where it was estimated by halving the step
    figures: dict[str, Any] = field(default_factory=dict)  # further facts for summary.json
    notes: tuple[str, ...] = ()  # sentences for the findings


def one_segment(end: float, regime: str) -> pd.DataFrame:
    """The segments of a model that never switches."""
    return pd.DataFrame({"start": [0.0], "end": [end], "sliding": [False], "regime": [regime]})
