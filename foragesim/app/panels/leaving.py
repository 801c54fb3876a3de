"""When to leave a patch: Charnov's answer for smooth gains, and Green's for finds one by one."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from foragesim.app import colours
from foragesim.app.drawing import Axis, Chart, Mark
from foragesim.app.panels import marks as shared
from foragesim.app.plan import Plan
from foragesim.app.recording import Recording
from foragesim.scenarios.base import Floats
from foragesim.scenarios.leaving import GivingUpRule, Rule

_MOST_FINDS = 12
_MOST_VISITS = 60

Visit = list[tuple[float, float, int]]  # corners of its path: the clock, time searched, prey found


def best_stay(travel_time: float) -> float:
    """The marginal value theorem for gains of 1 − exp(−t): their slope equals the overall rate."""
    return brentq(lambda t: np.expm1(t) - t - travel_time, 0, 2 + np.log1p(travel_time))


def tangent(recording: Recording) -> list[Chart]:
    def line(plan: Plan) -> tuple[Floats, Floats]:
        travel, prey = plan.setup.scenario.predator.travel_time, plan.setup.scenario.prey.initial
        stay = best_stay(travel)
        times = np.array([-travel, stay, 2 * stay + 2])
        return times, prey * np.exp(-stay) * (times + travel)

    times, gains = line(recording.plan)
    prey, travel, stay = recording.scenario.prey.initial or 1, -times[0], times[1]
    x = Axis("time since arriving", -max(0.6, 1.1 * travel), max(2, 1.5 * stay))
    y, grid = Axis("prey found", 0, prey), np.linspace(0, x.high, 60)
    marks = [
        Mark("box", [-travel, 0], [0, prey], colours.activity(0), "travelling", opacity=0.25),
        Mark("dashes", grid, -prey * np.expm1(-grid), colours.prey(0), "gain", width=2.5),
        *shared.earlier(recording, line),
        shared.guide(times, gains, "tangent", theory=True),
        Mark(
            "dots", [stay], gains[1:2], colours.THEORY, f"leave at {stay:.2f}", width=9, theory=True
        ),
    ]
    note = "Theory alone: identical patches, searched at random, that run down smoothly."
    finding = f"Charnov's forager would stay for {stay:.2f}."
    return [Chart("Charnov's tangent", marks, x, y, note, finding)]


def visits(recording: Recording) -> list[Chart]:
    """The visits of the foragers that are followed, under the rule that ends them."""
    whole = sorted(_visits(recording), key=lambda visit: visit[-1][0])
    drawn = whole[:: 1 + len(whole) // _MOST_VISITS]
    rule, marks = _rule(recording.plan), []
    for visit in drawn:
        clock, searched, found = np.array(visit).T
        marks.append(Mark("line", searched, found, colours.PREDATOR, "", clock, 1.2, 0.3))
    clock, searched, found = np.reshape([visit[-1] for visit in drawn], (-1, 3)).T
    x = Axis.around("time spent searching this patch", [0], [1], searched)
    note = "Each path is one visit, and steps up at each find. Searching a whole patch takes 1."
    if isinstance(rule, GivingUpRule):
        note += f" It ends {rule.time:.2g} after the last find."
    else:
        marks += shared.earlier(recording, _staircase)
        marks.append(
            Mark("line", *_staircase(recording.plan), colours.THEORY, "the rule: leave here")
        )
        changing = len(recording.plan.setup.given.rules) > 1
        note += " The rule is drawn for the first density of prey." if changing else ""
    # Departures with no find all fall on one spot, so they are counted too.
    tally = [f"({n:.0f} of {i + 1} with no find)" for i, n in enumerate(np.cumsum(found == 0))]
    label = "a forager leaves"
    marks.append(Mark("dots", searched, found, colours.PREDATOR, label, clock, 7, readouts=tally))
    y = Axis("prey found", -0.5, _MOST_FINDS + 0.5, ticks=range(0, _MOST_FINDS + 1, 3))
    stays = [visit[-1][1] for visit in whole]
    empty = [visit[-1][1] for visit in whole if visit[-1][2] == 0]
    finding = f"{len(stays)} visits lasted {np.mean(stays):.2f} on average." if stays else ""
    finding += f" Those with no find lasted {np.mean(empty):.2f}." if empty else ""
    title = "Visits to patches" if isinstance(rule, GivingUpRule) else "Green's rule"
    return [Chart(title, marks, x, y, note, finding)]


def _visits(recording: Recording) -> Iterator[Visit]:
    """Those that were seen from arrival to departure."""
    for lane in recording.lives.lanes:
        visit: Visit = []
        doing, since, searched, found = "", 0.0, 0.0, 0
        for time, deed, what in lane:
            searched += (time - since) / recording.plan.setup.epsilon * (doing == "searching")
            since = time
            if deed in ("name", "death"):
                visit, doing = [], ""
            elif deed == "attack" and visit:
                visit += [(time, searched, found), (time, searched, found + 1)]
                found += 1
            elif deed == "state":
                if doing == "travelling":
                    visit, searched, found = [(time, 0, 0)], 0.0, 0
                elif what == "travelling" and visit:
                    yield [*visit, (time, searched, found)]
                doing = what


def _rule(plan: Plan) -> Rule:
    return plan.setup.given.rule_at(plan.setup.scenario.prey.initial)


def _staircase(plan: Plan) -> tuple[Floats, Floats]:
    rule, found = _rule(plan), np.arange(_MOST_FINDS + 1)
    assert not isinstance(rule, GivingUpRule)
    times = [rule.leaves_at(each) for each in found.tolist()]
    return np.repeat(times, 2), np.column_stack([found - 0.5, found + 0.5]).ravel()
