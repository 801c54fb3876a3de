"""From the tables of a food-web file to a `Web`, refusing names and values that cannot be meant."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter

from foragesim.scenarios.errors import suggestion
from foragesim.scenarios.expressions.cases import by_cases, is_condition
from foragesim.scenarios.expressions.parsing import KEYWORDS, parse, quoted
from foragesim.scenarios.expressions.tree import TIME, Expression, build, names, substitute
from foragesim.scenarios.fields import KeyProblem, number
from foragesim.scenarios.web.description import Event, Species, Web
from foragesim.scenarios.web.sections import EventSection, SpeciesSection

MAX_SPECIES = 64
MAX_ALL_STATES = 256
MAX_EVENTS = 1000
MAX_FLUXES = 5000  # an event counts once for each pair of states between which it can happen

Key = tuple[str, ...]

_NOT_NEGATIVE = number(0)
_RESERVED = (TIME, "pi", "replicate", *KEYWORDS)
_USUAL = {"t": TIME, "T": TIME, "Time": TIME, "PI": "pi", "Pi": "pi"}


@contextmanager
def blaming(*key: str) -> Iterator[None]:
    """Pins a `ValueError` on a key."""
    try:
        yield
    except KeyProblem:
        raise
    except ValueError as problem:
        raise KeyProblem(key, str(problem)) from None


def read(value: float | str, known: Collection[str]) -> Expression:
    """The expression, if all its names are `known`."""
    expression = parse(value) if isinstance(value, str) else value
    for name in sorted(names(expression).difference(known, ["pi"])):
        if _USUAL.get(name) in (*known, "pi"):
            raise ValueError(f"'{name}' is unknown. Did you mean '{_USUAL[name]}'?")
        fix = "Or give it a value in [parameters]."
        if name == "e":
            fix += " For a power of Euler's number, write exp(...)."
        hint = suggestion(name, map(quoted, known)) if known else ""
        raise ValueError(f"'{name}' is unknown here. {hint} {fix}".replace("  ", " "))
    return expression


def in_order(expressions: Mapping[str, Expression], table: str) -> list[str]:
    """The names of a table, each after those that it uses."""
    uses = {name: sorted(names(each) & expressions.keys()) for name, each in expressions.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as circle:
        chain = circle.args[1][::-1]
        raise KeyProblem(
            (table, chain[0]), f"is defined by itself: {' uses '.join(chain)}. Break the circle."
        ) from None


def require_name(name: str, key: Key, taken: Collection[str] = ()) -> None:
    # Names head CSV columns, and spreadsheets run a cell that starts like a formula.
    if not (name.isprintable() and name == name.strip() and name[:1] not in "=+-@") or "`" in name:
        raise KeyProblem(
            key,
            "a name must be printable, with no backtick, no space around it and no = + - @ in "
            "front. Rename it.",
        )
    if name in taken:
        raise KeyProblem(key, f"the name '{name}' is in use already. Rename it.")


def resolve(
    parameters: Mapping[str, float | str], sections: Mapping[str, SpeciesSection], duration: float
) -> Web:
    _require_within_limits(sections)
    resolver = _Resolver(parameters, sections)
    events = tuple(
        resolver.event(species, name, event)
        for species, section in sections.items()
        for name, event in section.events.items()
    )
    if sum(len(event.origins) * len(event.partners or "1") for event in events) > MAX_FLUXES:
        raise KeyProblem(
            ("species",),
            f"the events join more than {MAX_FLUXES:,} pairs of states. Narrow them with from, "
            "and with a state in meets.",
        )
    web = Web(resolver.parameters, resolver.species, events, duration)
    for event in events:
        with blaming("species", event.species.name, "events", event.name):
            web.cased(event.rate, event.gate, event.offspring)
    if web.has_individuals:
        _require_reachable(web)
    return web


def _require_within_limits(sections: Mapping[str, SpeciesSection]) -> None:
    if not sections:
        raise KeyProblem(("species",), "is empty. Add a [species.NAME] table.")
    for what, count, most in (
        ("species", len(sections), MAX_SPECIES),
        ("states", sum(len(each.states or "1") for each in sections.values()), MAX_ALL_STATES),
        ("events", sum(len(each.events) for each in sections.values()), MAX_EVENTS),
    ):
        if count > most:
            raise KeyProblem(("species",), f"has {count:,} {what}. Give at most {most:,}.")


class _Resolver:
    def __init__(
        self, parameters: Mapping[str, float | str], sections: Mapping[str, SpeciesSection]
    ) -> None:
        self._known = dict.fromkeys([TIME])
        for name in parameters:
            self._claim(name, ("parameters", name))
        for name, section in sections.items():
            self._claim(name, ("species", name))
            for state in section.states or ():
                require_name(state, ("species", name, "states"))
                self._claim(f"{name}.{state}", ("species", name, "states"))
        self._repeats = Counter(name for section in sections.values() for name in section.events)
        self.parameters = dict.fromkeys(parameters, math.nan)
        self._work_out(parameters)
        self.species = {name: self._species(name, section) for name, section in sections.items()}

    def _claim(self, name: str, key: Key) -> None:
        require_name(name, key, self._known)
        if name in _RESERVED or name.startswith("preference_"):
            raise KeyProblem(key, f"the name '{name}' has a meaning of its own. Rename it.")
        self._known[name] = None

    def _work_out(self, parameters: Mapping[str, float | str]) -> None:
        expressions = {}
        for name, value in parameters.items():
            with blaming("parameters", name):
                expressions[name] = self._of_parameters(value)
        for name in in_order(expressions, "parameters"):
            self.parameters[name] = self._constant(parameters[name], ("parameters", name), number())

    def _of_parameters(self, value: float | str) -> Expression:
        if changing := sorted(names(read(value, self._known)) - {*self.parameters, "pi"}):
            raise ValueError(f"must be constant, and '{changing[0]}' changes. Use parameters only.")
        return read(value, self.parameters)

    def _numeric(self, expression: Expression) -> Expression:
        used = {name: self.parameters[name] for name in names(expression) & self.parameters.keys()}
        return substitute(expression, used | {"pi": math.pi})

    def _constant(self, value: float | str, key: Key, check: Callable[[float], float]) -> float:
        with blaming(*key):
            return _checked(self._numeric(self._of_parameters(value)), value, check)

    def _expression(
        self, value: float | str | None, key: Key, check: Callable[[float], float] = _NOT_NEGATIVE
    ) -> Expression | None:
        """`check` is for a value that turns out to be constant."""
        if value is None:
            return None
        with blaming(*key):
            expression = read(value, self._known)
            cased = by_cases(self._numeric(expression))
            if isinstance(cased, float):
                _checked(cased, value, check)
            if key[-1] == "when" and not is_condition(cased):
                raise ValueError(
                    "is not a condition that holds or fails. Write a comparison such as "
                    '"prey < 2", or give a probability as chance.'
                )
        return expression

    def _species(self, name: str, section: SpeciesSection) -> Species:
        key = ("species", name)
        states = tuple(f"{name}.{state}" for state in section.states or ()) or (name,)
        initial = dict.fromkeys(states, 0.0)
        if isinstance(section.initial, dict):
            for state, value in section.initial.items():
                place = (*key, "initial", state)
                initial[_state(name, states, state, place)] = self._constant(
                    value, place, number(0)
                )
        else:
            initial[states[0]] = self._constant(section.initial, (*key, "initial"), number(0))
        given = 1.0 if section.batch is None else section.batch
        batch = self._constant(given, (*key, "batch"), number(1, 1e12))
        if not batch.is_integer():
            raise KeyProblem((*key, "batch"), f"{batch:g} is not a whole number. Round it.")
        immigration = self._expression(section.immigration, (*key, "immigration")) or 0.0
        return Species(
            name, states, initial, section.abundant, section.constant, immigration, int(batch)
        )

    def event(self, owner: str, name: str, section: EventSection) -> Event:
        species, key = self.species[owner], ("species", owner, "events", name)
        require_name(name, key)
        partner, partners = self._met(section.meets, (*key, "meets"))

        def state(of: Species | None, field: str) -> str | None:
            given = getattr(section, "origin" if field == "from" else field)
            return (
                given
                if given is None or of is None
                else _state(of.name, of.states, given, (*key, field))
            )

        def value(field: str, check: Callable[[float], float] = _NOT_NEGATIVE) -> Expression | None:
            return self._expression(getattr(section, field), (*key, field), check)

        shape, timed = 1.0, section.distribution != "exponential"
        after, rate = value("after", number(0, above=True)), value("rate")
        if timed and section.after is not None:
            self._constant(section.after, (*key, "after"), number(0, above=True))
            shape = math.inf
        if section.shape is not None:
            shape = self._constant(section.shape, (*key, "shape"), number(0.01, 1e6))
        origin = state(species, "from")
        return Event(
            name=name,
            label=f"{owner}.{name}" if self._repeats[name] > 1 else name,
            species=species,
            origins=(origin,) if origin else species.states,
            partner=partner,
            partners=partners,
            rate=build("/", 1.0, after or 1.0) if rate is None else rate,
            after=after,
            shape=shape,
            gate=value("chance", number(0, 1)) if section.when is None else value("when"),
            all_or_nothing=section.when is not None,
            to=state(species, "to") or state(species, "survivor_to"),
            partner_to=state(partner, "partner_to"),
            kills=section.kills,
            dies=section.dies,
            offspring=value("offspring"),
            slow=section.slow,
            timed=timed,
        )

    def _met(self, name: str | None, key: Key) -> tuple[Species | None, tuple[str, ...]]:
        if name is None:
            return None, ()
        for species in self.species.values():
            if name == species.name or name in species.states:
                return species, species.states if name == species.name else (name,)
        known = [*self.species, *(s for each in self.species.values() for s in each.states)]
        exact = [each for each in known if each.endswith(f".{name}")]
        hint = suggestion(exact[0] if exact else name, dict.fromkeys(known))
        raise KeyProblem(key, f"'{name}' is no species or state. {hint}")


def _checked(result: Expression, value: float | str, check: Callable[[float], float]) -> float:
    assert isinstance(result, float)
    if not math.isfinite(result):
        raise ValueError(f"{value!r} is undefined. Check for a division by 0.")
    try:
        return check(result)
    except ValueError as problem:
        raise ValueError(f"{value!r}: {problem}" if isinstance(value, str) else problem) from None


def _state(species: str, states: tuple[str, ...], given: str, key: Key) -> str:
    if states == (species,):
        raise KeyProblem(key, f'{species} has no states. List them, as in states = ["{given}"].')
    for state in (f"{species}.{given}", given):
        if state in states:
            return state
    known = [state.removeprefix(f"{species}.") for state in states]
    raise KeyProblem(key, f"{species} has no state '{given}'. {suggestion(given, known)}")


def _require_reachable(web: Web) -> None:
    reached = {state for state, species in web.states.items() if species.initial[state]}
    for species in web.species.values():
        breeds = any(e.species is species and e.offspring is not None for e in web.events)
        if breeds or species.immigration != 0 or not reached.intersection(species.states):
            reached.add(species.states[0])
    ways = [way for e in web.events for way in ((e.origins, e.to), (e.partners, e.partner_to))]
    while more := set(_targets(ways, reached)) - reached:
        reached |= more
    for state, species in web.states.items():
        if state not in reached:
            name = state.removeprefix(f"{species.name}.")
            raise KeyProblem(
                ("species", species.name, "states"),
                f"nothing leads to '{name}', and nobody starts in it. Add an event with "
                f'to = "{name}", or remove the state.',
            )


def _targets(
    ways: Iterable[tuple[tuple[str, ...], str | None]], reached: set[str]
) -> Iterator[str]:
    return (target for sources, target in ways if target and reached.intersection(sources))
