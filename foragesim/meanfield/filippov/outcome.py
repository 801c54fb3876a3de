"""How a solve can end."""

from enum import Enum


class Outcome(Enum):
    """Why a path ends where it does. Each value says what happened and what to try."""

    FINISHED = "The path reached the end of the time span."
    NOT_UNIQUE = (
        "More than one solution leaves this point, as on a threshold that repels on both sides. "
        "Start slightly to one side of the threshold to choose among them."
    )
    BLOW_UP = (
        "The state or its rate of change grew without bound, or stopped being finite. "
        "Shorten the time span, limit the growth, or mend a term that divides by zero. "
        "If the field jumps here, give that threshold in surfaces."
    )
    STEP_BUDGET = (
        "The step budget ran out. Raise max_steps, loosen rtol or shorten the time span. If the "
        "switches come ever faster, the threshold attracts at second order: smooth that switch."
    )
    NO_REGIME = (
        "No way of crossing or sliding fits the thresholds that meet here. "
        "Check that each is smooth, with a gradient that is right and not zero."
    )

    @property
    def message(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return f"Outcome.{self.name}"


class Halt(Exception):
    """The path cannot go on."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
