"""A few individuals followed closely, and the pace at which a run is played to show them.

A predator may eat thousands of times in a run. The film then slows down for a few close-ups, and
winds forward between them. There is one clock, so every panel always shows the same moment.
"""

from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from typing import Any

from foragesim.app import colours
from foragesim.app.diaries import Diaries, Note
from foragesim.app.drawing import as_noun
from foragesim.app.runs import Run
from foragesim.scenarios.base import Scenario

LANES = 4
_MEALS = 9  # of one individual, in a close-up
_CLOSE_UPS, _MOST_UNCUT = 5, 9  # a run that is no longer than this many close-ups is shown whole
_CLOSE_UP_SECONDS, _WINDING_SECONDS, _PLAIN_SECONDS = 6.0, 2.0, 18.0
_LOOK_AHEAD = 0.7  # close-ups' worth of what comes next, so that prey are seen before they are met


class Lanes:
    """Each follows one individual until it dies, and then another."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._now: list[Any] = [None] * LANES
        self.numbers: list[list[int]] = [[] for _ in range(LANES)]

    def refill(self) -> None:
        for lane, individual in enumerate(self._now):
            if individual is None or not self._run.is_alive(individual):
                free = (each for each in self._run.candidates() if each not in self._now)
                self._now[lane] = chosen = next(free, None)
                if chosen is not None:
                    self._run.follow(chosen)
                    self.numbers[lane].append(chosen.unique_id)


class Lives:
    def __init__(self, diaries: Diaries, numbers: list[list[int]], end: float) -> None:
        self.diaries, self.end = diaries, end
        self.lanes = [[n for each in lane for n in self._life(each)] for lane in numbers if lane]
        self.window = min(_MEALS * self._time_for_a_meal(), end)
        self.close_ups = [(0.0, end)]
        if end > _MOST_UNCUT * self.window:
            starts = (end * index / _CLOSE_UPS for index in range(_CLOSE_UPS))
            self.close_ups = [(start, start + self.window) for start in starts]

    def _life(self, number: int) -> list[Note]:
        notes = self.diaries.notes[number]
        life, state = [Note(notes[0].time, "name", f"{self.diaries.species} {number}")], None
        for note in notes:
            if note.deed != "state" or note.what != state:
                life.append(note)
                state = note.what if note.deed == "state" else state
        return life

    def _time_for_a_meal(self) -> float:
        """Or for whatever else keeps them busiest, with less time for what is quick to see."""
        deeds = Counter(note.deed for lane in self.lanes for note in lane)
        busy = max(deeds["attack"], deeds["state"] / 3, (deeds["refuse"] + deeds["meet"]) / 6)
        lived = sum(
            (lane[-1].time if lane[-1].deed == "death" else self.end) - lane[0].time
            for lane in self.lanes
        )
        return lived / busy if busy and lived else self.end

    def film(self) -> list[tuple[float, float]]:
        """Seconds of play, each with the model's time. The clock runs evenly between them."""
        if len(self.close_ups) == 1:
            whole = _CLOSE_UP_SECONDS * self.end / self.window if self.window else 0
            return [(0, 0), (max(whole, _PLAIN_SECONDS), self.end)]
        knots = [(0.0, 0.0)]
        for (_, end), (following, _) in pairwise([*self.close_ups, (self.end, self.end)]):
            knots.append((knots[-1][0] + _CLOSE_UP_SECONDS, end))
            knots.append((knots[-1][0] + _WINDING_SECONDS, following))
        return knots

    def as_data(self, scenario: Scenario, epsilon: float) -> dict[str, Any] | None:
        if not (self.lanes and self.window):
            return None
        scale = f"Prey are small: {1 / epsilon:,.0f} of them are one meal in the equations."
        return {
            "species": self.diaries.species,
            "window": self.window,
            "states": [[name, *state] for name, state in sorted(self.diaries.states.items())],
            "colours": [[name, colours.species(scenario, name)] for name in scenario.species],
            "nouns": [[name, as_noun(name)] for name in scenario.species],
            "scale": scale if scenario.abundant and epsilon < 2 / 3 else "",
            "refusal": colours.REFUSE,
            "closeUps": [
                {"start": a, "end": b, "lanes": [self._cut(lane, a, b) for lane in self.lanes]}
                for a, b in self.close_ups
            ],
        }

    def _cut(self, lane: list[Note], start: float, end: float) -> list[Note]:
        """The notes of a close-up, after those that say who was there and doing what."""
        first = bisect_right(lane, start, key=lambda note: note.time)
        last = bisect_right(lane, end + _LOOK_AHEAD * self.window, key=lambda note: note.time)
        opening = []
        for deeds in (("name",), ("state", "death")):
            earlier = (lane[i] for i in reversed(range(first)) if lane[i].deed in deeds)
            if note := next(earlier, None):
                opening.append(note._replace(time=start))
        return opening + lane[first:last]
