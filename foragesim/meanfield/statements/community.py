"""The hand-written models of `meanfield.classical`, as formulas with named parameters.

Each is arranged so that the equivalent control slides as the papers' inclusion does.
"""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from foragesim.meanfield.classical.game import PatchGame
from foragesim.meanfield.classical.model import equations
from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.meanfield.solution import NoSuchModel
from foragesim.meanfield.statements.statement import Draft, Statement, formula
from foragesim.scenarios.community import Community
from foragesim.scenarios.expressions.tree import Expression, build, difference, product, total
from foragesim.scenarios.parameters import Parameters

_PREDATOR = "predator"
_KEYS = {
    "r": "growth_rate",
    "K": "capacity",
    "a": "search_rate",
    "h": "handling_time",
    "e": "conversion",
    "p": "attack_probability",
}


def statement(scenario: Community, model: str | None = None) -> Statement:
    """Raises `NoSuchModel` where the community has no classical model."""
    draft = Draft(scenario, model)
    try:
        solved = equations(scenario)
    except NoSuchModel as absent:
        raise NoSuchModel(str(absent).replace("Use --model", "Use solve --model")) from None
    if isinstance(solved, ResidentPrey):
        return _Residents(draft, solved).statement()
    mobile = _MobilePrey(draft, solved.parameters)
    return mobile.game(solved) if isinstance(solved, PatchGame) else mobile.fleeing()


class _Symbols:
    def __init__(self, draft: Draft, parameters: Parameters) -> None:
        self.draft, self.values, self.patches = draft, parameters, range(parameters.patches)
        self.home = parameters.present.argmax(axis=1)
        for prey in range(len(parameters.names)):  # so that they are listed prey by prey
            for letter in _KEYS:
                for patch in np.flatnonzero(parameters.present[prey]).tolist():
                    self.of(letter, prey, patch)

    def of(self, letter: str, prey: int, patch: int | None = None) -> Expression:
        """A prey's parameter. One that does nothing, such as no handling time, is a number."""
        values, name, field = self.values, self.values.names[prey], _KEYS[letter]
        patch = self.home[prey] if patch is None else patch
        value = float(getattr(values, field)[prey, patch])
        if (letter, value) in (("h", 0), ("p", 1), ("K", np.inf)):
            return value
        key = f"prey.{name}.{field}"
        if values.mobile[prey]:
            return self.draft.parameter(f"{letter}{patch + 1}", value, f"{key}, patch {patch + 1}")
        return self.draft.parameter(
            f"{letter}{prey + 1}" if values.names[1:] else letter, value, key
        )

    def mortality(self, patch: int) -> str:
        value = self.values.mortality[patch]
        if not np.ptp(self.values.mortality):
            return self.draft.parameter("m", value, "predator.mortality")
        return self.draft.parameter(
            f"m{patch + 1}", value, f"predator.mortality, patch {patch + 1}"
        )

    def fixed_share(self, patch: int) -> Expression:
        if self.values.patch_shares is None or self.values.patches == 1:
            return 1.0
        key = f"predator.patch_shares, patch {patch + 1}"
        return self.draft.parameter(f"u{patch + 1}", self.values.patch_shares[patch], key)

    def mean_mortality(self, shares: Iterable[Expression]) -> Expression:
        if not np.ptp(self.values.mortality):
            return self.mortality(0)
        return total(*(product(u, self.mortality(patch)) for patch, u in enumerate(shares)))

    def best_patch(self, fitness: list[Expression]) -> list[Expression]:
        """Each patch's share of a population that goes where it grows fastest."""
        named = [self.draft.helper(f"fitness_{j + 1}", each) for j, each in enumerate(fitness)]
        shares: list[Expression] = []
        for patch, own in enumerate(named):
            rest, later = total(1.0, *(build("neg", each) for each in shares)), named[patch + 1 :]
            best = build(">", own, _most(later)) if later else 1.0
            shares.append(self.draft.helper(f"share_{patch + 1}", product(rest, best)))
        return shares


class _Residents(_Symbols):
    """Křivan 1996, eqs. 7 and 11, and Boukal & Křivan 1999, eqs. 9 and 10."""

    def __init__(self, draft: Draft, model: ResidentPrey) -> None:
        super().__init__(draft, model.parameters)
        self.menu, self.mobile, self.names = model.menu, model.mobile, model.parameters.names
        self.prey = range(len(self.names))
        self.preference = [self._preference(prey) for prey in self.prey]

    def _better(self, prey: int) -> list[int]:
        return np.flatnonzero(self.menu.weights[prey]).tolist()

    def _preference(self, prey: int) -> Expression:
        if not (better := self._better(prey)):
            return self.of("p", prey) if self.menu.ceiling[prey] else 0.0
        own = {"e": self.of("e", prey), "h": self.of("h", prey)}
        if self.menu.gradual:
            plenty = total(*(self._plenty(other, **own) for other in better))
            mu = self.draft.parameter("mu", self.menu.precision, "predator.precision")
            rule = formula("1 / (1 + plenty^mu)", plenty=plenty, mu=mu)
        else:
            rule = formula("e / h > gain", gain=self._gain(dict.fromkeys(better, 1.0)), **own)
        return self.draft.helper(f"preference_{self.names[prey]}", rule)

    def _plenty(self, better: int, e: Expression, h: Expression) -> Expression:
        edge = difference(build("/", product(self.of("e", better), h), e), self.of("h", better))
        return product(edge, self.of("a", better), self.names[better])

    def _attacks(self, prey: int, effort: Expression, *factors: Expression) -> Expression:
        return product(effort, self.of("a", prey), *factors, self.names[prey])

    def _time(self, effort: Mapping[int, Expression]) -> Expression:
        """All the time that goes with a unit of searching."""
        return total(1.0, *(self._attacks(i, p, self.of("h", i)) for i, p in effort.items()))

    def _gain(self, effort: Mapping[int, Expression]) -> Expression:
        gains = (self._attacks(i, product(p, self.of("e", i))) for i, p in effort.items())
        return build("/", total(*gains), self._time(effort))

    def _living_in(self, patch: int) -> dict[int, Expression]:
        return {i: self.preference[i] for i in self.prey if self.home[i] == patch}

    def _fitness(self, patch: int) -> Expression:
        """The best diet's, so that no comparison lies within another."""
        diets = [np.flatnonzero(d.taken).tolist() for d in self.menu.diets if d.patch == patch]
        efforts = [dict.fromkeys(diet, 1.0) for diet in diets]
        gains = map(self._gain, efforts if diets[1:] else [self._living_in(patch)])
        return difference(_most(gains), self.mortality(patch))

    def statement(self) -> Statement:
        notes = []
        if self.menu.weights.any():
            notes.append("Prey are ranked by conversion / handling time, at these values.")
        if self.mobile:
            notes.append("Predators all go to the patch of highest fitness: their growth per head.")
            shares = self.best_patch([self._fitness(patch) for patch in self.patches])
            times = [self._time(self._living_in(patch)) for patch in self.patches]
        else:
            shares = [self.fixed_share(patch) for patch in self.patches]
        effort = {i: product(shares[self.home[i]], self.preference[i]) for i in self.prey}
        if not self.mobile:
            times = [self._time(effort) for _ in self.patches]
        intakes = [
            self.draft.intake(name, build("/", self._attacks(i, effort[i]), times[self.home[i]]))
            for i, name in enumerate(self.names)
        ]
        deaths = self.mean_mortality(shares)
        if not self.mobile and np.ptp(self.values.mortality) and times[0] != 1:
            # Handlers die at the rate of the patch where they caught their prey.
            handlers = (
                product(self.mortality(self.home[i]), self.of("h", i), intakes[i])
                for i in self.prey
            )
            deaths = self.draft.helper("mortality", total(build("/", deaths, times[0]), *handlers))
        births = [product(self.of("e", i), intakes[i]) for i in self.prey]
        rates = {name: self._growth(i, intakes[i]) for i, name in enumerate(self.names)}
        rates[_PREDATOR] = product(total(*births, build("neg", deaths)), _PREDATOR)
        held = [name for i, name in enumerate(self.names) if self.values.constant[i]]
        return self.draft.statement(rates, notes, held)

    def _growth(self, prey: int, intake: str) -> Expression:
        if self.values.constant[prey]:
            return 0.0
        x, capacity = self.names[prey], self.of("K", prey)
        room = 1.0 if capacity == np.inf else formula("1 - x / K", x=x, K=capacity)
        return difference(product(self.of("r", prey), x, room), product(intake, _PREDATOR))


class _MobilePrey(_Symbols):
    """One prey type that takes no handling (Boukal & Křivan 1999, section 5)."""

    def __init__(self, draft: Draft, parameters: Parameters) -> None:
        super().__init__(draft, parameters)
        self.x = parameters.names[0]
        self.r, self.e = ([self.of(letter, 0, j) for j in self.patches] for letter in "re")
        self.a = [product(self.of("p", 0, j), self.of("a", 0, j)) for j in self.patches]

    def _over_patches(self, *factors: list[Expression]) -> Expression:
        return total(*(product(*each) for each in zip(*factors, strict=True)))

    def fleeing(self) -> Statement:
        x, r, e, a = self.x, self.r, self.e, self.a
        u = [self.fixed_share(patch) for patch in self.patches]
        v = self.best_patch(
            [difference(r[j], product(u[j], a[j], _PREDATOR)) for j in self.patches]
        )
        intake = self.draft.intake(x, product(self._over_patches(v, u, a), x))
        births = product(self._over_patches(v, u, e, a), x)
        rates = {
            x: difference(product(self._over_patches(v, r), x), product(intake, _PREDATOR)),
            _PREDATOR: product(difference(births, self.mean_mortality(u)), _PREDATOR),
        }
        note = "Prey all go to the patch of highest fitness: their growth per head."
        return self.draft.statement(rates, [note])

    def game(self, game: PatchGame) -> Statement:
        """Eqs. 15 to 17 and 20, with the richer patch as 1 and the deadlier as d."""
        rich, poor, deadly = game.richer, 1 - game.richer, game.deadlier
        known: dict[str, Expression] = {"x": self.x, "y": _PREDATOR}
        for label, j in (("1", rich), ("2", poor), ("d", deadly), ("s", 1 - deadly)):
            own = {"r": self.r[j], "a": self.a[j], "e": self.e[j], "m": self.mortality(j)}
            known |= {letter + label: value for letter, value in own.items()}
        together = "many_prey * (1 - many_predators)" if deadly == rich else "1 - many_predators"
        for name, text in (
            ("many_prey", "ed * ad * x > md - ms" if np.ptp(game.mortality) else "1"),
            ("many_predators", "a1 * y > r1 - r2" if np.ptp(game.rate) else "1"),
            ("mixed", "many_prey * many_predators"),
            ("together", together),
            ("apart", "1 - mixed - together"),
            ("prey_share", "(e2 * a2 + (m1 - m2) / x) / (e1 * a1 + e2 * a2)"),
            ("predator_share", "(a2 + (r1 - r2) / y) / (a1 + a2)"),
        ):
            shown = f"{name}_{rich + 1}" if name.endswith("share") else name
            known[name] = self.draft.helper(shown, formula(text, **known))
        overlap = "a1 * prey_share * predator_share + a2 * (1 - prey_share) * (1 - predator_share)"
        self.draft.intake(self.x, formula(f"(together * a1 + mixed * ({overlap})) * x", **known))
        rates = {
            self.x: "(apart * rd + together * (r1 - a1 * y)"
            " + mixed * (r1 * a2 + r2 * a1 - a1 * a2 * y) / (a1 + a2)) * x",
            _PREDATOR: "(together * (e1 * a1 * x - m1) - apart * ms + mixed"
            " * (e1 * a1 * e2 * a2 * x - m1 * e2 * a2 - m2 * e1 * a1) / (e1 * a1 + e2 * a2)) * y",
        }
        note = (
            f"The two populations are apart (prey in patch {deadly + 1}), together in patch "
            f"{rich + 1}, or mixed over both patches in the shares given. Which patch is the "
            "richer, and which the deadlier, is taken from these values."
        )
        return self.draft.statement({n: formula(t, **known) for n, t in rates.items()}, [note])


def _most(values: Iterable[Expression]) -> Expression:
    return reduce(lambda left, right: build("max", left, right), values)
