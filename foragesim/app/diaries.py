"""What followed individuals did, in the same words for every kind of scenario."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from foragesim.agents.leaving.world import Forager
from foragesim.agents.web.model import WebWorld
from foragesim.agents.world.model import World
from foragesim.app import colours
from foragesim.scenarios.web.schema import FoodWeb

Deed = Literal["name", "state", "attack", "refuse", "meet", "offspring", "death"]


class Note(NamedTuple):
    time: float
    deed: Deed
    what: str = ""  # the individual's name, its new state, or the species that it met


class State(NamedTuple):
    colour: str
    moving: bool  # whether it covers ground


@dataclass
class Diaries:
    species: str = ""
    states: dict[str, State] = field(default_factory=dict)
    notes: dict[int, list[Note]] = field(default_factory=lambda: defaultdict(list))  # by its number


def of_predators(world: World) -> Diaries:
    diaries, patchy = Diaries("predator"), len(world.patches) > 1
    for number, time, event, prey, patch in world.life_histories().itertuples(index=False):
        notes = diaries.notes[number]
        if event in ("attack", "reject"):
            notes.append(Note(time, "attack" if event == "attack" else "refuse", prey))
        elif event in ("offspring", "death"):
            notes.append(Note(time, event))
        if event in ("search", "move"):
            doing = f"searching patch {patch}" if patchy else "searching"
            state = State(colours.patch(patch) if patchy else colours.PREDATOR, True)
        elif event in ("attack", "handle") and world.patches[patch - 1].prey[prey].handling_time:
            doing, state = f"handling {prey}", State(colours.species(world.community, prey), False)
        else:
            continue
        diaries.states[doing] = state
        notes.append(Note(time, "state", doing))
    return diaries


def of_foragers(foragers: Iterable[Forager]) -> Diaries:
    states = {
        "travelling": State(colours.activity(0), True),
        "searching": State(colours.PREDATOR, True),
        "handling": State(colours.prey(0), False),
    }
    diaries = Diaries("predator", states)
    for forager in foragers:
        notes, before = diaries.notes[forager.unique_id], float("inf")
        for time, activity, finds in forager.diary or ():
            if finds > before:
                notes.append(Note(time, "attack", "prey"))
            notes.append(
                Note(time, "death") if activity == "dead" else Note(time, "state", activity)
            )
            before = finds
    return diaries


def of_web(world: WebWorld, species: str) -> Diaries:
    diaries = Diaries(species, web_states(world.food_web, species))
    meetings = {event.label: event for event in world.web.events if event.partner}
    for number, time, event, name, _, state in world.life_histories().itertuples(index=False):
        notes = diaries.notes[number]
        if event == "enter":
            notes.append(Note(time, "state", state))
        elif event in ("offspring", "death"):
            notes.append(Note(time, event))
        elif event in ("act", "refuse") and (met := meetings.get(name)) and met.partner:
            deed: Deed = "refuse" if event == "refuse" else "attack" if met.kills else "meet"
            notes.append(Note(time, deed, met.partner.name))
    return diaries


def web_states(scenario: FoodWeb, species: str) -> dict[str, State]:
    """A state in which others are met is a search, and one that a kill leads to is a meal."""
    events = [e for e in scenario.web.events if e.species.name == species and e.partner]
    searches = [
        s for s in scenario.web.species[species].states if any(s in e.origins for e in events)
    ]
    meals = {e.to: e.partner.name for e in events if e.kills and e.partner and e.to not in searches}
    states, others = {}, 0
    for state in scenario.web.species[species].states:
        if state in meals:
            colour = colours.species(scenario, meals[state])
        elif searches[:1] == [state]:
            colour = colours.species(scenario, species)
        else:
            colour, others = colours.activity(others), others + 1
        states[state.removeprefix(f"{species}.")] = State(colour, state in searches)
    return states
