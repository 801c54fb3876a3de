"""What the solver asks of a system.

A system makes one or more *choices*, each among *options* that are numbered across all choices. A
switching surface is a choice between two sides; the best of sixteen places is a choice among
sixteen. Where options tie, the motion may be a blend of their fields: that is sliding.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.filippov.outcome import Halt, Outcome
from foragesim.scenarios.base import Floats

Active = tuple[tuple[int, ...], ...]  # for each choice, the options in use; the first one leads
Corners = NDArray[np.int64]  # [corner, choice]: ways of taking one option from every choice
Function = Callable[[float, Floats], Floats]

RTOL = 1e-11
MAX_STEPS = 100_000
HUGE = 1e150  # the product of two such numbers is still finite


class Switching(ABC):
    """A system whose field depends on which options are best."""

    atol: Floats | float  # the error allowed in a step is atol + rtol × |state|
    rtol: float
    band: float  # a margin within band × size of zero cannot be told from zero
    looks = 2000  # margins are read this often in a span; 0 if they are never faster than the state

    @abstractmethod
    def fields(self, corners: Corners) -> Function:
        """The fields [corner, coordinate], each continued smoothly past its own region."""

    @abstractmethod
    def margins(self, active: Active) -> Function:
        """How far each option trails those in use: smooth, and zero exactly at a tie."""

    @abstractmethod
    def slopes(self, active: Active, options: list[int]) -> Function:
        """The derivatives [option, coordinate] of these tied margins, with time's last."""

    @abstractmethod
    def tied(self, time: float, state: Floats, band: float) -> Active:
        """The options of each choice that are within band × size of the best."""

    @abstractmethod
    def name(self, active: Active) -> str:
        """The regime in words. Neighbouring segments with one name are one segment."""

    @abstractmethod
    def scale(self, state: Floats) -> Floats:
        """What counts as a large change in each coordinate."""

    @abstractmethod
    def headroom(self, state: Floats) -> float:
        """Negative once the state has blown up."""

    def sizes(self, time: float, state: Floats) -> Floats | float:
        """What counts as a large margin for each option."""
        return 1.0

    def nudges(self, state: Floats) -> Floats:
        """Changes in each coordinate over which the field is as good as linear."""
        return 1e-8 * self.scale(state)

    def recalibrate(self) -> None:  # noqa: B027
        """Told when the state may have moved far, so that remembered scales are stale."""


@dataclass
class Budget:
    """The steps that a solve has left."""

    steps: int

    def spend(self) -> None:
        self.steps -= 1
        if self.steps < 0:
            raise Halt(Outcome.STEP_BUDGET)
