"""The derived classical model as expressions that can be printed, and pasted back."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy

from foragesim.meanfield.derived.algebra import Fractions, solutions
from foragesim.meanfield.derived.decisions import Decisions
from foragesim.meanfield.derived.flows import Flow, flows
from foragesim.meanfield.derived.model import dynamics
from foragesim.meanfield.derived.symbols import Algebraic, Symbols
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import (
    TIME,
    Expression,
    Operation,
    build,
    fold,
    names,
    product,
    substitute,
    total,
)
from foragesim.scenarios.web.description import Stage, Web
from foragesim.scenarios.web.moves import (
    Block,
    as_given,
    fast_blocks,
    fraction,
    on_stages,
    stage_totals,
    without_sums,
)
from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import FastEvents
from foragesim.scenarios.web.written import intake_names

_MOST_INLINE = 24  # operations; a longer formula names its fractions instead
_CHECKS = 6


@dataclass(frozen=True)
class Formulas:
    """Expressions name parameters, `time`, species, `variables` and `helpers`, as `[equations]` do.

    If `balance` is empty, `helpers` and `rates` are an `[equations]` table. Otherwise its keys are
    further names, for fractions that must be found numerically so that each of its values is 0.
    """

    variables: tuple[Stage, ...]
    helpers: Mapping[str, Expression]  # each after those that it uses; intakes are among them
    rates: Mapping[str, Expression]  # by variable
    intakes: Mapping[tuple[str, str], str]  # the helper for each consumer and prey
    balance: Mapping[str, Expression]
    fractions: Mapping[str, str]  # the name for each state's part of its stage, used or not


def formulas(scenario: FoodWeb) -> Formulas:
    """Raises `NoSuchModel` where the events have no classical model."""
    dynamics(scenario)
    return _Derivation(scenario.web, Decisions.of_events(scenario.web, scenario.source)).result()


class _Derivation:
    def __init__(self, web: Web, decisions: Decisions) -> None:
        self.web, self.decisions = web, decisions
        self.taken = {*web.parameters, *web.species, *web.states}
        self.helpers: dict[str, Expression] = {}
        self.balance: dict[str, Expression] = {}
        self.known: Fractions = {}
        self.roots: set[str] = set()
        self.gates = {
            on_stages(web, event.gate): self._name(f"preference_{event.label}")
            for event in reversed(web.gated)
            if isinstance(event.gate, Operation) and event.all_or_nothing
        }
        self.helpers |= {name: gate for gate, name in reversed(self.gates.items())}
        self.fast = FastEvents(web)
        order = [*web.parameters, "pi", TIME, *self.helpers]
        order += [n for s in web.stages for n in (s.species.name, s.name)] + self.fast.fractions
        self.symbols = Symbols(list(dict.fromkeys(order)))

    def _name(self, wanted: str) -> str:
        while wanted in self.taken:
            wanted += "_"
        self.taken.add(wanted)
        return wanted

    def _typed(self, expression: Expression) -> Expression:
        """Averaged over its comparisons, and with a name for an event's `when`."""
        spelled = self.decisions.spelled_out(expression)
        return _renamed(spelled, self.gates)

    def result(self) -> Formulas:
        web, all_flows = self.web, flows(self.web)
        checks = list(self._equilibria())
        for block in fast_blocks(web):
            moves = tuple(replace(move, rate=self._typed(move.rate)) for move in block.moves)
            self._solve(replace(block, moves=moves), checks)
        intakes, reusable = self._intakes(all_flows)
        rates = {stage.name: self._rate(stage, all_flows, reusable) for stage in web.stages}
        public = self._fraction_names()
        used = set(intakes.values()).union(*map(names, (*rates.values(), *self.balance.values())))
        for name in reversed(self.helpers):
            used |= names(self.helpers[name]) if name in used else set()

        def shown(table: Mapping[str, Expression]) -> dict[str, Expression]:
            return {public.get(name, name): _renamed(e, public) for name, e in table.items()}

        return Formulas(
            variables=tuple(web.stages),
            helpers=shown({name: each for name, each in self.helpers.items() if name in used}),
            rates=shown(rates),
            intakes=intakes,
            balance=shown(self.balance),
            fractions={s: public[fraction(s)] for s in web.states if fraction(s) in public},
        )

    def _fraction_names(self) -> dict[str, str]:
        states = [state for stage in self.web.stages if stage.states[1:] for state in stage.states]
        species = {state: self.web.states[state].name for state in states}
        short = {state: state.removeprefix(f"{species[state]}.") for state in states}
        repeats = Counter(short.values())
        return {
            fraction(state): self._name(
                f"fraction_{species[state]}_{name}" if repeats[name] > 1 else f"fraction_{name}"
            )
            for state, name in short.items()
        }

    def _equilibria(self) -> Iterator[dict[str, float]]:
        """Numerical ones at and around the start, with NaN for a block that has none."""
        random = np.random.default_rng(0)
        start = np.array(list(stage_totals(self.web.stages, as_given(self.web)).values()))
        for check in range(_CHECKS):
            scattered = np.where(start > 0, start, 1) * np.exp(random.normal(0, 1.5, len(start)))
            values = [check * random.uniform(0, self.web.duration / _CHECKS)]
            values += [
                *(scattered if check else start).tolist(),
                *(0.0 for _ in self.fast.fractions),
            ]
            for block in self.fast.blocks:
                if block.obstacle(values):
                    block.forget(values)
            yield dict(zip(self.fast.order, values, strict=True))

    def _solve(self, block: Block, checks: list[dict[str, float]]) -> None:
        for found in solutions(block, self.symbols):
            trees = {name: self.symbols.tree(value) for name, value in found.items()}
            if all(self._agrees(trees, values) for values in checks):
                self.known |= found
                self.helpers |= trees
                self.roots |= {
                    name for name in found if any(name in names(t) for t in trees.values())
                }
                return
        for first, *others in block.groups:
            self.balance[first] = total(first, *others, Operation("neg", 1.0))
            for name in others:
                gains = (product(m.rate, m.source) for m in block.moves if m.target == name)
                losses = (product(m.rate, m.source) for m in block.moves if m.source == name)
                self.balance[name] = total(*gains, *(build("neg", loss) for loss in losses))

    def _agrees(self, trees: Mapping[str, Expression], values: Mapping[str, float]) -> bool:
        found, gates = dict(values), {name: gate for gate, name in self.gates.items()}
        for name, tree in trees.items():
            numeric = without_sums(self.web.cased(substitute(tree, gates)), self.web.stages)
            found[name] = float(evaluate(numeric, found))
        return all(np.isnan(values[n]) or abs(found[n] - values[n]) < 1e-6 for n in trees)

    def _opened(self, value: Algebraic, among: set[str]) -> Algebraic:
        """With formulas for these fractions, but for those that are roots of a quadratic."""
        wanted = among.intersection(self.known).difference(self.roots)
        return value.xreplace({self.symbols.symbol(name): self.known[name] for name in wanted})

    def _tidy(self, expression: Expression) -> Expression:
        """On one line with no fractions named, if that is short."""
        value = self.symbols.algebraic(expression)
        if names(expression).isdisjoint(self.known):
            return expression
        while (opened := self._opened(value, set(self.known))) != value:
            if sympy.count_ops(value := opened) > 2 * _MOST_INLINE:
                return expression
        value = self.symbols.quotient(*value.as_numer_denom())
        return self.symbols.tree(value) if sympy.count_ops(value) <= _MOST_INLINE else expression

    def _per_head(self, flow: Flow, expression: Expression) -> Algebraic:
        own = {fraction(state) for state in flow.actor.states} if flow.actor else set()
        return self._opened(self.symbols.algebraic(product(expression, flow.contact)), own)

    def _intakes(
        self, all_flows: list[Flow]
    ) -> tuple[dict[tuple[str, str], str], dict[str, tuple[str, Algebraic]]]:
        """Their names, and for those that one event makes, the stage that eats and the formula."""
        meanings, intakes, reusable = intake_names(self.web), {}, {}
        for pair in self.web.feeding:
            kills = [flow for flow in all_flows if flow.kill == pair and flow.actor]
            usual = [name for name, meant in meanings.items() if meant == pair]
            if len(self.web.feeding) > 1:  # the same style of name for all
                eaters = {consumer for consumer, _ in self.web.feeding}
                usual = usual[-2:] if len(eaters) == 1 else usual[-1:]
            free = [name for name in usual if name not in self.taken]
            name = intakes[pair] = self._name((free or [f"intake_{pair[0]}_{pair[1]}"])[0])
            parts = []
            for flow in kills:
                assert flow.actor
                eaten = self._tidy(product(self._typed(flow.pace), flow.contact))
                whole = flow.actor.name == pair[0]
                parts.append(
                    eaten if whole else build("/", product(eaten, flow.actor.name), pair[0])
                )
                if whole and len(kills) == 1:
                    reusable[name] = pair[0], self._per_head(flow, self._typed(flow.pace))
            self.helpers[name] = total(*parts)
        return intakes, reusable

    def _rate(
        self, stage: Stage, all_flows: list[Flow], intakes: Mapping[str, tuple[str, Algebraic]]
    ) -> Expression:
        """Its terms are gathered by the stage that acts."""
        by_actor: dict[Expression, list[Expression]] = {}
        for flow in all_flows:
            if amount := flow.changes.get(stage.name):
                lost = isinstance(amount, float) and amount < 0
                pace = self._typed(product(build("neg", amount) if lost else amount, flow.pace))
                term = self._by_intake(flow, pace, intakes) or self._tidy(
                    product(pace, flow.contact)
                )
                actor = flow.actor.name if flow.actor else 1.0
                by_actor.setdefault(actor, []).append(build("neg", term) if lost else term)
        gathered = [_times(own, actor) for actor, own in by_actor.items()]
        return total(*sorted(gathered, key=_is_negated))

    def _by_intake(
        self, flow: Flow, pace: Expression, intakes: Mapping[str, tuple[str, Algebraic]]
    ) -> Expression | None:
        """As a multiple of an intake, as births from finished meals are."""
        if not flow.actor or flow.contact == 1:
            return None
        for name, (consumer, intake) in intakes.items():
            if consumer == flow.actor.name and intake != 0:
                ratio = self._per_head(flow, pace) / intake
                if ratio.as_numer_denom()[1].is_Number:
                    return product(self.symbols.tree(ratio), name)
        return None


def _is_negated(term: Expression) -> bool:
    if isinstance(term, Operation):
        return term.operator == "neg"
    return isinstance(term, float) and term < 0


def _times(terms: list[Expression], density: Expression) -> Expression:
    if all(map(_is_negated, terms)):
        return Operation("neg", product(total(*(build("neg", term) for term in terms)), density))
    signed = (Operation("neg", -t) if isinstance(t, float) and t < 0 else t for t in terms)
    ordered = sorted(signed, key=_is_negated)
    return product(Operation("+", *ordered) if ordered[1:] else ordered[0], density)


def _renamed(expression: Expression, new: Mapping) -> Expression:
    """As `substitute`, but leaving all else as it is written."""
    return fold(
        expression,
        lambda leaf: new.get(leaf, leaf),
        lambda part, operands: new.get(part) or Operation(part.operator, *operands),
    )
