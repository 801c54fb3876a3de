import numpy as np

from foragesim.meanfield.structured.segments import segments
from foragesim.meanfield.structured.system import _diet_decision
from foragesim.scenarios.table import Threshold

DIET = _diet_decision(Threshold({}, np.inf, "moth", response_time=0.01))
YES, NO, BOTH = (True, False), (False, True), (True, True)


def regimes(*record):
    starts, used = zip(*record, strict=True)
    frame = segments([DIET], np.array(starts), np.array(used), 10.0)
    return list(zip(frame["start"], frame["sliding"], frame["regime"], strict=True))


def test_a_crossing_is_not_sliding():
    assert regimes((0, NO), (1, BOTH), (1 + 1e-9, YES)) == [
        (0, False, "ignores moth"),
        (1, False, "attacks moth"),
    ]


def test_chatter_is_sliding_from_its_first_switch():
    chatter = [(1 + k / 100, (YES, NO)[k % 2]) for k in range(6)]
    assert regimes((0, NO), *chatter, (1.06, BOTH), (2, YES)) == [
        (0, False, "ignores moth"),
        (1, True, "partly attacks moth"),
        (2, False, "attacks moth"),
    ]


def test_one_brief_visit_is_not_chatter():
    assert [sliding for _, sliding, _ in regimes((0, NO), (1, YES), (1.01, NO))] == [False] * 3
