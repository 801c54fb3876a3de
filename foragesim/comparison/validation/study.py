"""One whole validation: what is asked, the order of the work, and what came of it."""

import math
from dataclasses import dataclass, replace
from typing import Any

from foragesim.comparison.distance import densities, distance, scales
from foragesim.comparison.kinds import find_model
from foragesim.comparison.sizing import CORES, Planner
from foragesim.comparison.validation import orders, sampling
from foragesim.comparison.validation.climb import Climb, Summit
from foragesim.comparison.validation.engine_checks import EngineCheck, check_engines
from foragesim.comparison.validation.ladder import Ladder, Rung, Runner
from foragesim.comparison.validation.orders import Advice, PowerLaw, advise
from foragesim.comparison.validation.parts import (
    CONVERGES,
    DIFFERS,
    INCONCLUSIVE,
    NOT_JUDGED,
    PARTS,
    combine,
)
from foragesim.comparison.validation.rates import Rates
from foragesim.comparison.validation.slides import Slides, needs_more_samples
from foragesim.comparison.validation.target import Target, find_target
from foragesim.comparison.validation.trials import Bench
from foragesim.meanfield.solution import NoSuchModel, Solution
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError, Unfit

_SAMPLES = (401, 2001)  # fewer could miss a departure, and more add nothing
_FEWEST_REPLICATES = 4
# Shares of the budget: the trials before the climb, and those that are kept for after it.
_FIRST_LOOK, _RATES, _AFTER_A_VERDICT = 0.15, 0.3, 0.25
_ORDERS = 0.1  # of what is left


@dataclass(frozen=True)
class Question:
    scenario: Scenario  # with the budget, the tolerance and the seed
    against: Any = None
    model: str | None = None  # by default, the one that the judged scenario puts on trial
    epsilon: float | None = None
    engine: str | None = None
    size: float | None = None
    replicates: int | None = None
    custom: dict[str, Any] | None = None
    parts: tuple[str, ...] = PARTS


@dataclass(frozen=True)
class Study:
    question: Question
    target: Target
    pinned: float | None
    ladder: Ladder
    checks: list[EngineCheck | None]
    sizes: list[Rung]
    size_limit: Floats | None  # what the size ladder approaches, where that is known
    classical: Floats | None  # the scenario's own, or the target if the agents are not plain
    summit: Summit
    slides: Slides
    rates: Rates | None  # if they were asked for
    literal: Rung | None  # at ε = 1
    notes: list[str]
    advice: Advice | None = None

    @property
    def scenario(self) -> Scenario:
        """As it was run, with the samples that the ladder needs."""
        return self.ladder.planner.scenario

    @property
    def tolerance(self) -> float:
        return self.scenario.validation.tolerance

    @property
    def engine_obstacle(self) -> str | None:
        """Why the engine that gave the evidence cannot speak for the individuals."""
        if any(check and check.broken for check in self.checks):
            return "engines"
        return None if all(self.checks) else "budget"

    @property
    def obstacle(self) -> str | None:
        """What forbids a verdict on the paths, whatever the distances are."""
        top, verdict = self.summit.top, self.summit.verdict(self.tolerance)
        if self.engine_obstacle == "engines":
            return "engines"
        if top and top.stopped:
            return "stopped"
        if top and 2 * top.extinct > top.ensemble.replicates:
            return "extinction"
        if self.summit.rungs < 3:
            return "budget"
        if verdict == INCONCLUSIVE:
            return "fork" if self.summit.branches else None
        if self.engine_obstacle or not self.summit.step_checked:
            return "budget"
        return "model" if verdict == CONVERGES and self.target.solution.stopped else None

    @property
    def sliding_obstacle(self) -> str | None:
        if self.obstacle in ("stopped", "extinction", "fork"):
            return self.obstacle
        return self.engine_obstacle

    @property
    def verdicts(self) -> dict[str, str]:
        """Of each part that was asked for."""
        found = {
            "paths": (self.summit.verdict(self.tolerance), self.obstacle),
            "rates": (self.rates.verdict if self.rates else NOT_JUDGED, self.engine_obstacle),
            "sliding": (self.slides.verdict, self.sliding_obstacle),
        }
        return {
            name: INCONCLUSIVE if obstacle and verdict != NOT_JUDGED else verdict
            for name, (verdict, obstacle) in found.items()
            if name in self.question.parts
        }

    @property
    def verdict(self) -> str:
        return combine(self.verdicts.values())

    @property
    def size_law(self) -> PowerLaw | None:
        return orders.size_law(self.sizes, self.size_limit)

    @property
    def epsilon_distances(self) -> dict[float, float]:
        """The effect of a finite ε, from the structured model or else from the agents' mean."""
        if self.classical is None:
            return {}
        if self.ladder.has_structured or self.pinned is not None:
            paths, scale = self.ladder.structured_paths, self.ladder.scale
            return {e: distance(paths[e], self.classical, scale) for e in sorted(paths)[::-1]}
        return {
            rung.setup.epsilon: bias
            for rung in self.ladder.climbed
            if (bias := rung.cloud.bias(self.classical)) > rung.cloud.standard_error
        }

    @property
    def epsilon_law(self) -> PowerLaw | None:
        distances = self.epsilon_distances
        return orders.fit_power_law(list(distances), list(distances.values()))


def conduct(question: Question, runner: Runner) -> Study:
    try:
        return _conduct(question, runner)
    except Unfit as late:  # the user's code showed its hand only in a full run
        if question.engine:
            raise
        study = _conduct(replace(question, engine="mesa"), runner)
        notes = [*study.notes, sampling.fallback_note(late.reason)]
        return replace(study, question=question, notes=notes)


def _conduct(question: Question, runner: Runner) -> Study:
    samples = min(max(len(question.scenario.times), _SAMPLES[0]), _SAMPLES[1])
    planner = Planner(question.scenario.retimed(samples=samples), question.custom)
    target, pinned, notes = _settle_target(planner, question)
    if "sliding" in question.parts and samples < _SAMPLES[1] and needs_more_samples(target):
        planner = Planner(question.scenario.retimed(samples=_SAMPLES[1]), question.custom)
        target, pinned, notes = _settle_target(planner, question)
    scenario = planner.scenario
    engines, why = sampling.choose_engines(planner, question.engine, pinned)
    replicates = question.replicates or ENGINES[engines[-1]].rung_replicates
    if replicates < _FEWEST_REPLICATES:
        raise InputError(f"--replicates: a verdict needs at least {_FEWEST_REPLICATES}. Raise it.")
    notes += why
    budget, tolerance = CORES * scenario.validation.budget, scenario.validation.tolerance
    ladder = Ladder(planner, engines, budget, scales(target.path), runner)
    classical = None
    if not ladder.plain:
        classical = target.path
    elif isinstance(planner.classical, Solution):
        classical = densities(planner.classical.frame, scenario.species, len(scenario.times))

    checks = check_engines(ladder, 0.12 * budget, tolerance)
    largest = question.size or math.inf
    literal = orders.run_literally(ladder, largest)
    rates = Rates(Bench(ladder, target, pinned), tolerance) if "rates" in question.parts else None
    if rates:
        rates.refine(_FIRST_LOOK * budget)
        # Once the verdict is known, the paths only fill in the picture.
        decided = rates.verdict == DIFFERS
        spare = ladder.left - _AFTER_A_VERDICT * budget
        ladder.reserved = max(spare, 0) if decided else min(rates.wanted, _RATES * budget)

    epsilon, sizes = pinned or orders.SIZE_LADDER_EPSILON, []
    if "paths" in question.parts:
        for value in (epsilon, *orders.EPSILONS):
            ladder.structured(value, 0.04 * budget)
        if not ladder.sampled:
            sizes = orders.climb_sizes(ladder, epsilon, largest, _ORDERS * ladder.left)
        if question.engine is None and not (rates and rates.verdict == DIFFERS):
            sampling.add_rung(ladder, largest, pinned)
    size_limit = ladder.structured_paths.get(epsilon) if scenario.uses_epsilon else classical
    climb = Climb(ladder, target, classical, pinned, largest, replicates, tolerance, question.parts)
    summit, slides = climb.run()
    if len(sizes) < orders.FEWEST_POINTS and size_limit is None and not ladder.sampled:
        sizes = ladder.climbed or sizes  # the spread hardly depends on ε, so any rung serves
    ladder.reserved = 0.0
    found = (checks, sizes, size_limit, classical, summit, slides, rates, literal, notes)
    study = Study(question, target, pinned, ladder, *found)
    if rates and study.verdict != DIFFERS:
        rates.refine(ladder.left, last=True)
    # A model that only shares this path with the individuals is good at no size.
    impostor = study.verdict == DIFFERS and study.verdicts.get("paths") == CONVERGES
    if study.obstacle or not summit.evidence or impostor:
        return study
    advice = advise(
        ladder, target.path, summit.evidence.offset, study.size_law, study.epsilon_distances, pinned
    )
    return replace(study, advice=advice)


def _settle_target(planner: Planner, question: Question) -> tuple[Target, float | None, list[str]]:
    """The target and the pinned ε. A structured model exists only at one ε, and so pins it."""
    scenario, against = planner.scenario, question.against
    judged = against if isinstance(against, Scenario) else scenario
    model = judged.model_on_trial if question.model is None else question.model
    find_model(judged, model)
    pinned = question.epsilon if scenario.uses_epsilon else 1.0
    notes: list[str] = []
    if model != "structured":
        try:
            target = find_target(scenario, against, model, pinned)
            return target, pinned, list(target.solution.notes)
        except NoSuchModel as reason:
            if model != "classical":
                raise
            notes.append(f"{reason.excuse}, so the structured one was judged.")
    pinned = pinned or planner.epsilon
    return find_target(scenario, against, "structured", pinned), pinned, notes
