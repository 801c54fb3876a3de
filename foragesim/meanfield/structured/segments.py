"""Regimes from a record of switches. Chatter, and the fractions it ends in, count as sliding."""

from itertools import accumulate, groupby, pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from foragesim.meanfield.structured.system import Decision
from foragesim.scenarios.base import Floats

Flags = NDArray[np.bool_]

_BRIEF = 3.0  # in response times: a shorter stay never lets the population settle
_CHATTER = 4  # so many brief stays in a row


def segments(decisions: list[Decision], starts: Floats, used: Flags, end: float) -> pd.DataFrame:
    """`used[k]` marks the options in use from `starts[k]` on."""
    edges, settled = _edges(decisions), settled_options(decisions, starts, used, end)
    rows = []
    for k in _changes(settled):
        options = np.split(settled[k], edges[1:-1])
        parts = [
            (d.describe, each) for d, each in zip(decisions, options, strict=False) if d.describe
        ]
        regime = "; ".join(describe(each.tolist()) for describe, each in parts)
        rows.append((starts[k], any(each.sum() > 1 for _, each in parts), regime or "smooth"))
    frame = pd.DataFrame(rows, columns=["start", "sliding", "regime"])
    frame.insert(1, "end", [*frame["start"].iloc[1:], end])
    return frame[(frame["end"] > frame["start"]) | (end == 0)].reset_index(drop=True)


def settled_options(decisions: list[Decision], starts: Floats, used: Flags, end: float) -> Flags:
    """`used`, with all the options that chatter marked as in use together."""
    settled = used.copy()
    for decision, (first, last) in zip(decisions, pairwise(_edges(decisions)), strict=True):
        brief = min(_BRIEF * decision.response_time, end / 20)
        settled[:, first:last] = _settle(np.append(starts, end), used[:, first:last], brief)
    return settled


def _edges(decisions: list[Decision]) -> list[int]:
    return [0, *accumulate(len(decision.scores) for decision in decisions)]


def _changes(used: Flags) -> NDArray[np.intp]:
    return np.flatnonzero(np.append(True, (used[1:] != used[:-1]).any(axis=1)))


def _settle(times: Floats, used: Flags, brief: float) -> Flags:
    """One decision's record, with each run of brief stays replaced by what it amounts to."""
    bounds = np.append(_changes(used), len(used))
    lengths, stays = np.diff(times[bounds]), used[bounds[:-1]]
    fleeting = lengths < brief
    for is_brief, run in groupby(range(len(stays)), lambda k: fleeting[k]):
        if not is_brief:
            continue
        members = list(run)
        pure = [k for k in members if stays[k].sum() == 1]
        before, after = stays[max(members[0] - 1, 0)], stays[min(members[-1] + 1, len(stays) - 1)]
        if len(pure) >= _CHATTER or (before.sum() > 1 and (before == after).all()):
            stays[members] = stays[members].any(axis=0)
            continue
        for k in reversed(members):  # the fractions of one step across a threshold
            if k not in pure and lengths[k] < brief / 100 and k + 1 < len(stays):
                stays[k] = stays[k + 1]
    return np.repeat(stays, np.diff(bounds), axis=0)
