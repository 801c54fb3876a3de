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
from foragesim.comparison.validation.parts import CONVERGES, INCONCLUSIVE, PARTS
from foragesim.comparison.validation.target import Target, find_target
from foragesim.meanfield.solution import NoSuchModel, Solution
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError, Unfit

_SAMPLES = (401, 2001)  # fewer could miss a departure, and more add nothing
_FEWEST_REPLICATES = 4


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
    def obstacle(self) -> str | None:
        """What forbids a verdict, whatever the distances are."""
        top, evidence = self.summit.top, self.summit.evidence
        if any(check and check.broken for check in self.checks):
            return "engines"
        if top and top.stopped:
            return "stopped"
        if top and 2 * top.extinct > top.ensemble.replicates:
            return "extinction"
        if evidence is None or self.summit.rungs < 3:
            return "budget"
        verdict = self.summit.verdict(self.tolerance)
        if verdict != INCONCLUSIVE and not (self.summit.step_checked and all(self.checks)):
            return "budget"
        return "model" if verdict == CONVERGES and self.target.solution.stopped else None

    @property
    def verdict(self) -> str:
        if self.obstacle or self.summit.evidence is None:
            return INCONCLUSIVE
        return self.summit.verdict(self.tolerance)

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
    scenario = question.scenario.retimed(samples=samples)
    planner = Planner(scenario, question.custom)
    target, pinned, notes = _settle_target(planner, question)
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
    epsilon, largest = pinned or orders.SIZE_LADDER_EPSILON, question.size or math.inf
    for value in (epsilon, *orders.EPSILONS):
        ladder.structured(value, 0.04 * budget)
    size_limit = ladder.structured_paths.get(epsilon) if scenario.uses_epsilon else classical
    sizes = [] if ladder.sampled else orders.climb_sizes(ladder, epsilon, largest, 0.15 * budget)
    if question.engine is None:
        sampling.add_rung(ladder, largest, pinned)
    summit = Climb(ladder, target, classical, pinned, largest, replicates, tolerance).run()
    if len(sizes) < orders.FEWEST_POINTS and size_limit is None and not ladder.sampled:
        sizes = ladder.climbed or sizes  # the spread hardly depends on ε, so any rung serves
    study = Study(
        question, target, pinned, ladder, checks, sizes, size_limit, classical, summit, notes
    )
    if study.obstacle or not summit.evidence:
        return study
    advice = advise(
        ladder, target.path, summit.evidence.offset, study.size_law, study.epsilon_law, pinned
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
