"""A food web's path as the tables of a `Solution`."""

import numpy as np
import pandas as pd

from foragesim.meanfield.derived.course import Course
from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.switching import HUGE, MAX_STEPS
from foragesim.meanfield.solution import Solution

_REASONS = {
    Outcome.NOT_UNIQUE: "more than one solution leaves the threshold at time {time:.6g}; "
    "start slightly to one side of it",
    Outcome.BLOW_UP: "'{largest}' or its rate of change grew without bound by time {time:.6g} "
    f"(densities stop at {HUGE:g}); shorten the duration, or add something that limits growth",
    Outcome.STEP_BUDGET: f"the solver's {MAX_STEPS:,} steps ran out at time {{time:.6g}}; "
    "shorten the duration, or smooth a threshold that is crossed ever faster",
    Outcome.NO_REGIME: "no way of crossing or sliding fits the thresholds at time {time:.6g}; "
    "move one of them slightly",
}


def solution(name: str, course: Course) -> Solution:
    model = course.model
    times = model.scenario.times[model.scenario.times <= course.end]
    rows = [
        system.columns(regime, time, state.clip(0) if model.fast else state)
        for system, regime, time, state in course.moments(times)
    ]
    frame = pd.DataFrame(
        np.array(rows or [model.columns(0, model.initial)]), None, model.column_names
    )
    frame.insert(0, "time", times)
    stopped = None
    if course.outcome is not Outcome.FINISHED:
        largest = model.names[int(np.abs(course([course.end])).argmax())]
        stopped = _REASONS[course.outcome].format(time=course.end, largest=largest)
    return Solution(name, frame, course.segments, stopped)
