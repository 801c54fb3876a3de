"""The `[equations]` table: the model that a user puts on trial."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from foragesim.scenarios.errors import suggestion
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME, Expression, Operation, names, substitute
from foragesim.scenarios.fields import KeyProblem
from foragesim.scenarios.web.description import Stage, Web
from foragesim.scenarios.web.resolving import blaming, in_order, read, require_name

MAX_ENTRIES = 1000
MAX_SIZE = 20_000  # numbers, names and operations in an equation, with its helpers written out
MAX_DEPTH = 120
SLIDING_RULES = ("equivalent", "convex")

PRIMES = "'’′"


@dataclass(frozen=True)
class Written:
    """`rates` and `intakes` have the helpers written out. They name variables and parameters."""

    entries: Mapping[str, Expression]  # as typed, by key
    variables: tuple[Stage, ...]  # whole species or stages; none if no rate is written
    rates: Mapping[str, Expression]  # by variable; 0 for a constant species
    intakes: Mapping[tuple[str, str], Expression]  # by consumer and prey
    sliding: str


def resolve_written(table: Mapping[str, float | str], web: Web) -> Written:
    sliding = table.get("sliding", SLIDING_RULES[0])
    if sliding not in SLIDING_RULES:
        hint = suggestion(str(sliding), SLIDING_RULES)
        raise KeyProblem(("equations", "sliding"), f"{sliding!r} is not allowed. {hint}")
    if len(table) > MAX_ENTRIES:
        raise KeyProblem(
            ("equations",), f"has {len(table):,} entries. Give at most {MAX_ENTRIES:,}."
        )
    keys = {key: key[:-1].strip() for key in table if key[-1:] and key[-1] in PRIMES}
    helpers = [key for key in table if key not in keys and key != "sliding"]
    for name in helpers:
        for meant in (name, re.sub(r"^d_?(.+?) ?[/_] ?dt$", r"\1", name)):
            if meant in web.species or meant in web.states:
                raise KeyProblem(
                    ("equations", name),
                    f'for the rate of change of {meant}, write "{meant}\'", with the quotes.',
                )
        require_name(name, ("equations", name), (*web.parameters, TIME, "pi"))
    variables = _variables(keys, web)
    stages = variables.values() if keys else web.stages
    aliases: dict[str, Expression] = {
        stage.states[0]: stage.name for stage in stages if stage.species.states == stage.states[:1]
    }
    known = [*helpers, *web.parameters, *web.species, *(s.name for s in stages), *aliases, TIME]
    entries = {}
    for key in (key for key in table if key != "sliding"):
        with blaming("equations", key):
            _require_variables(read(table[key], [*known, *web.states]), known)
            entries[key] = read(table[key], known)
    full, numbers = dict(aliases), {**web.parameters, "pi": math.pi}
    for key in in_order(entries, "equations"):
        full[key] = expression = substitute(entries[key], full)
        if isinstance(expression, Operation) and (
            expression.size > MAX_SIZE or expression.depth > MAX_DEPTH
        ):
            raise KeyProblem(
                ("equations", key),
                f"with its helpers written out, this passes {MAX_SIZE:,} terms or {MAX_DEPTH} "
                "levels. Simplify it.",
            )
        if names(entries[key]) <= numbers.keys():
            numbers[key] = float(evaluate(entries[key], numbers))
            if not math.isfinite(numbers[key]):
                raise KeyProblem(("equations", key), "is undefined. Check for a division by 0.")
        if key in variables and variables[key].species.constant and numbers.get(key) != 0:
            raise KeyProblem(
                ("equations", key), "contradicts constant, which holds the density. Remove one."
            )
    rates = {stage.name: full.get(key, 0.0) for key, stage in variables.items()}
    intakes = {pair: full[name] for name, pair in intake_names(web).items() if name in helpers}
    return Written(entries, tuple(variables.values()), rates, intakes, str(sliding))


def _require_variables(expression: Expression, known: list[str]) -> None:
    for name in sorted(names(expression).difference(known, ["pi"])):
        raise ValueError(
            f"'{name}' is a state, which these equations do not follow. Use the species' density, "
            "or a stage that has an equation."
        )


def _variables(keys: Mapping[str, str], web: Web) -> dict[str, Stage]:
    """By key, in the order of the species."""
    if not keys:
        return {}
    choices = {name: Stage(name, each, each.states) for name, each in web.species.items()}
    choices |= {stage.states[0]: stage for stage in web.stages}
    for key, name in keys.items():
        if name not in choices:
            hint = suggestion(name, choices)
            raise KeyProblem(("equations", key), f"'{name}' is no species or stage. {hint}")
    variables: dict[str, Stage] = {}
    for name, species in web.species.items():
        own = {key: choices[each] for key, each in keys.items() if choices[each].species is species}
        covered = [state for stage in own.values() for state in stage.states]
        if len(covered) > len(set(covered)):
            raise KeyProblem(
                ("equations", [*own][-1]), f"is a second equation for {name}. Keep one."
            )
        if species.constant and not own:
            own = {f"{name}'": choices[name]}
        elif missing := [state for state in species.states if state not in covered]:
            raise KeyProblem(
                ("equations",),
                f'has no rate of change for {missing[0] if own else name}. Add "'
                f"{missing[0] if own else name}'\" = ..., or make the species constant.",
            )
        variables |= sorted(own.items(), key=lambda item: species.states.index(item[1].states[0]))
    return variables


def intake_names(web: Web) -> dict[str, tuple[str, str]]:
    """What each name of a functional response means. The most explicit come last, and win."""
    first, *others = web.species
    pairs = web.feeding or [(c, p) for p in web.species for c in others[::-1] if c != p]
    default = {prey: (consumer, prey) for consumer, prey in reversed(pairs)}
    eaten = next((prey for prey in (first, *others) if prey in default), None)
    return (
        ({"intake": default[eaten]} if eaten else {})
        | {f"intake_{prey}": pair for prey, pair in default.items()}
        | {f"intake_{consumer}_{prey}": (consumer, prey) for consumer, prey in pairs}
    )
