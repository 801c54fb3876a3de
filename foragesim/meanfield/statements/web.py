"""A food web's derived, written and structured models, in the form that is printed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from foragesim.meanfield.derived.limits import unusual_waits
from foragesim.meanfield.derived.model import dynamics
from foragesim.meanfield.solution import NoSuchModel
from foragesim.meanfield.statements.statement import Statement, as_word, unused
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.expressions.tree import (
    Expression,
    Operation,
    build,
    names,
    parts,
    product,
    substitute,
    total,
)
from foragesim.scenarios.web.description import Stage
from foragesim.scenarios.web.moves import as_given, stage_totals
from foragesim.scenarios.web.resolving import in_order
from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import balanced_start
from foragesim.scenarios.web.written import PRIMES, intake_names

_MODELS = ("derived", "written", "structured")
_LONG = 10  # numbers, names and operations


def statement(scenario: FoodWeb, model: str | None = None) -> Statement:
    """By default the derived model, or the written one if there are no events."""
    if model not in (None, "classical", *_MODELS):
        raise InputError(f"--model: there is no model '{model}'. {suggestion(model, _MODELS)}")
    individuals = scenario.web.has_individuals
    if model == "written" or (model in (None, "classical") and not individuals):
        return _written(scenario)
    if not individuals:
        raise NoSuchModel(
            f"{scenario.source}: has no events, and so no {model} model. Use --model written."
        )
    return _structured(scenario) if model == "structured" else _derived(scenario)


def _frame(scenario: FoodWeb, model: str, variables: Iterable[Stage]) -> Statement:
    """All but the formulas."""
    web, stages = scenario.web, list(variables)
    own = {n: [s.name for s in stages if s.species is each] for n, each in web.species.items()}
    return Statement(
        scenario=scenario,
        model=model,
        parameters=web.parameters,
        initial=stage_totals(stages, as_given(web)),
        totals={name: total(*each) for name, each in own.items() if name not in each},
        constant=frozenset(name for name, each in web.species.items() if each.constant),
        rates={},
        helpers={},
        intakes={},
    )


def _derived(scenario: FoodWeb) -> Statement:
    from foragesim.meanfield.derived.formulas import formulas  # SymPy is slow to import

    dynamics(scenario)  # refuses fast events that have no single equilibrium
    found, written = formulas(scenario), scenario.written
    notes = [f"This is not the individuals' limit: {why}" for why in unusual_waits(scenario.web)]
    shown = {*found.helpers, *found.balance}
    if fractions := [(name, state) for state, name in found.fractions.items() if name in shown]:
        notes.append(
            "Each fraction is the share of a stage that is in one state: {} is the share in "
            "{}.".format(*fractions[0])
        )
    if written.entries:
        notes.append("The file has equations of its own, which --model written prints.")
    lacks = "the balance of the fast events has no formula" if found.balance else ""
    return replace(
        _frame(scenario, "derived", found.variables),
        rates=found.rates,
        helpers=_shortened(found.helpers, {*scenario.web.parameters, *scenario.species, *shown}),
        intakes={name: pair for pair, name in found.intakes.items()},
        balance=found.balance,
        sliding=written.sliding,
        notes=tuple(notes),
        lacks=lacks,
        unpastable=lacks,
    )


def _shortened(helpers: Mapping[str, Expression], taken: set[str]) -> dict[str, Expression]:
    """With a name for a long B in a quadratic's root, 2c / (B + √(B² + 4ac)), to fit a page."""
    short: dict[str, Expression] = {}
    for name, expression in helpers.items():
        match expression:
            case Operation(operator="/", operands=(above, Operation(operator="+") as below)):
                linear, root = Operation("+", *below.operands[:-1]), below.operands[-1]
                if linear.size > _LONG and linear in parts(root):
                    short[b := unused("B", taken)] = linear
                    expression = build("/", above, total(b, substitute(root, {linear: b})))
        short[name] = expression
    return short


def _written(scenario: FoodWeb) -> Statement:
    web, written = scenario.web, scenario.written
    if not written.entries:
        raise NoSuchModel(
            f"{scenario.source}: has no written model. Add an [equations] table"
            + (", or leave --model out." if web.has_individuals else ", or events.")
        )
    typed = {key[:-1].strip(): each for key, each in written.entries.items() if key[-1] in PRIMES}
    helpers = {key: each for key, each in written.entries.items() if key[-1] not in PRIMES}
    frame = _frame(scenario, "written", written.variables or web.stages)
    used = frozenset().union(*map(names, written.entries.values()))
    only_states = {s.states[0]: name for name, s in web.species.items() if not s.states[1:]}
    ordered: dict[str, Expression] = {}
    for name in helpers:  # as typed, unless one comes before those that it uses
        ordered[name] = helpers[name]
        if not names(helpers[name]) & helpers.keys() <= ordered.keys():
            ordered = {name: helpers[name] for name in in_order(helpers, "equations")}
            break
    return replace(
        frame,
        totals={**frame.totals, **{s: n for s, n in only_states.items() if s in used and s != n}},
        rates={s.name: typed.get(s.name, typed.get(s.states[0], 0.0)) for s in written.variables},
        helpers=ordered,
        intakes={name: pair for name, pair in intake_names(web).items() if name in helpers},
        sliding=written.sliding,
        lacks="" if written.variables else "its [equations] table has no rates of change",
    )


def _structured(scenario: FoodWeb) -> Statement:
    web = scenario.web
    taken = {*web.parameters, *web.species, *web.states}
    epsilon = unused("epsilon", taken)
    fluxes: dict[str, Expression] = {}
    fast: dict[str, list[Expression]] = {state: [] for state in web.states}
    slow: dict[str, list[Expression]] = {state: [] for state in web.states}
    for flux in (flux for flux in web.fluxes if flux.fast or flux.slow):
        words = ["immigration", *flux.slow]
        if event := flux.event:
            varied = ((flux.origin, event.origins), (flux.met, event.partners))
            words = [event.label, *(str(s).rpartition(".")[2] for s, among in varied if among[1:])]
        fluxes[name := unused(as_word("_".join(["flux", *words])), taken)] = flux.flux
        steps: Mapping[str, Expression] = {state: float(step) for state, step in flux.fast.items()}
        for terms, changes in ((fast, steps), (slow, flux.slow)):
            for state, amount in changes.items():
                if isinstance(amount, float) and amount < 0:
                    terms[state].append(build("neg", product(-amount, name)))
                else:
                    terms[state].append(product(amount, name))
    states = [Stage(state, species, (state,)) for state, species in web.states.items()]
    return replace(
        _frame(scenario, "structured", states),
        parameters={**web.parameters, epsilon: scenario.agents.epsilon or 1.0},
        initial=balanced_start(web),
        rates={s: total(build("/", total(*fast[s]), epsilon), *slow[s]) for s in web.states},
        helpers=fluxes,
        notes=(f"A flux is how often an event happens. Behaviour is 1 / {epsilon} times as fast.",),
        unpastable="it follows every state",
    )
