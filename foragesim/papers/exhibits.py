"""What a study of a paper hands back: claims, and the data of figures and tables."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foragesim.meanfield.analysis.diagram import Diagram

Role = Literal[
    "model", "other", "third", "fourth", "stable", "unstable", "sliding", "guide", "region",
    "agents", "measured", "sharing", "extremes", "mark", "contours",
]  # fmt: skip


@dataclass(frozen=True)
class Claim:
    source: str  # where the paper makes it
    statement: str
    theirs: str
    ours: str
    holds: bool
    fault: str = ""  # why it is known to fail, if it is
    on_individuals: bool = False

    @property
    def as_documented(self) -> bool:
        return bool(self.holds) != bool(self.fault)


@dataclass(frozen=True, eq=False)
class Trace:
    """`z` is a height in three dimensions, a standard error if `measured` or `sharing`,
    or contours' levels.
    """

    role: Role
    label: str
    x: Any
    y: Any
    z: Any = None


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    axes: tuple[str, ...]  # two or three labels
    traces: Sequence[Trace]
    logarithmic: str = ""  # the axes that are, such as "xy"


@dataclass(frozen=True, eq=False)
class DiagramPanel:
    title: str
    axes: tuple[str, str]
    diagram: Diagram
    species: int
    traces: Sequence[Trace] = ()


@dataclass(frozen=True, eq=False)
class Exhibit:
    name: str  # as in the paper: Fig. 2
    caption: str
    content: Sequence[Panel | DiagramPanel] | pd.DataFrame
    chosen: str = ""  # what the paper does not give, and we chose


@dataclass(frozen=True)
class Effort:
    quick: bool
    seed: int

    def count(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


Findings: TypeAlias = Iterator[Claim | Exhibit]
Study: TypeAlias = Callable[[Effort], Findings]


def numbers(values: ArrayLike, digits: int = 6) -> str:
    texts = (f"{value if value.imag else value.real:.{digits}g}" for value in np.ravel(values))
    return ", ".join(texts).replace("-", "−").replace("j", "i")


def mismatch(theirs: ArrayLike, ours: ArrayLike) -> float:
    """The largest difference, relative to the paper's value. Infinite if ours is missing."""
    theirs, ours = np.asarray(theirs), np.asarray(ours)
    if theirs.shape != ours.shape or not theirs.size:
        return math.inf
    gaps = np.abs(ours - theirs) / np.where(theirs == 0, 1.0, np.abs(theirs))
    return float(np.nan_to_num(gaps, nan=math.inf).max())


def equal(
    source: str,
    statement: str,
    theirs: ArrayLike,
    ours: ArrayLike,
    within: float = 1e-6,
    fault: str = "",
) -> Claim:
    return Claim(
        source, statement, numbers(theirs), numbers(ours), mismatch(theirs, ours) <= within, fault
    )


def formula(
    source: str, statement: str, pairs: Sequence[tuple[Any, Any]], fault: str = ""
) -> Claim:
    """A formula against our numbers, as (theirs, ours) in many cases. The worst case is shown."""
    gaps = [mismatch(*pair) for pair in pairs]
    theirs, ours = pairs[int(np.argmax(gaps))]
    evidence = f"{numbers(ours)} (the worst of {len(pairs)} cases, off by {max(gaps):.0e})"
    return Claim(source, statement, numbers(theirs), evidence, max(gaps) <= 1e-6, fault)


def always(source: str, statement: str, outcomes: Any, cases: str, fault: str = "") -> Claim:
    true = int(np.count_nonzero(outcomes))
    ours = f"in {true} of {len(outcomes)} {cases}"
    return Claim(source, statement, "always", ours, 0 < true == len(outcomes), fault)


def with_control(claim: Claim, control: str, outcomes: Any) -> Claim:
    """The claim's own test must fail in every case of the `control`."""
    true = int(np.count_nonzero(outcomes))
    ours = f"{claim.ours}; in {true} of {len(outcomes)} for the control, {control}"
    return replace(claim, ours=ours, holds=claim.holds and true == 0 < len(outcomes))
