"""A verdict in plain words, the terms that its grounds need, and what to try next."""

from foragesim.comparison.validation.orders import PRACTICAL
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, PARTS
from foragesim.comparison.validation.study import Study
from foragesim.comparison.validation.target import Target
from foragesim.report import words
from foragesim.report.steps import Step
from foragesim.report.validation import paths, rates, slides
from foragesim.report.words import count, percent
from foragesim.scenarios.base import Scenario, ValidationSettings

MEANINGS = {
    "paths": "densities over time",
    "rates": "growth and feeding at other densities",
    "sliding": "staying on a threshold, where behaviour switches",
}


def headline(study: Study, part: str) -> str:
    """`part` is the one that bears out the verdict."""
    against, tolerance = study.question.against, percent(study.tolerance)
    subject = "equations" + (f" of {against.source}" if isinstance(against, Scenario) else "")
    if study.verdict == CONVERGES:
        judged = " and ".join(MEANINGS[name].split(",")[0] for name in study.question.parts)
        scope = f", as far as was asked ({judged})" * (study.question.parts != PARTS)
        return f"The {subject} describe these individuals{scope}. {_promise(study)}"
    if study.verdict == DIFFERS:
        return (
            f"The {subject} do not describe these individuals{_pinned(study)}. "
            f"{_fault(study, part)}, where {tolerance} would count as agreement. More individuals "
            "would not close the gap."
        )
    return (
        f"This test could not tell whether the {subject} describe these individuals to within "
        f"{tolerance}. That counts neither for them nor against them."
    )


def _pace(epsilon: float, about: str = "") -> str:
    if epsilon == 1:
        return "meals and moves take their full stated time"
    return f"meals and moves take {about}{percent(epsilon)} of their stated time"


def _pinned(study: Study) -> str:
    uses = study.scenario.uses_epsilon
    return f" when {_pace(study.pinned)}" if study.pinned and uses else ""


def _promise(study: Study) -> str:
    advice, uses = study.advice, study.scenario.uses_epsilon
    if advice is None or advice.consumers < 1:
        pace = _pinned(study) or ", if meals and moves are brief beside a lifetime" * uses
        return f"With very many of them, expect errors under {percent(study.tolerance)}{pace}."
    who = words.individuals(float(f"{advice.consumers:.2g}"), study.scenario.consumer)
    pace = ", even when " if advice.epsilon >= 1 else ", provided that "
    line = f"With about {who}, expect errors under {percent(PRACTICAL)}"
    line += f"{pace}{_pace(advice.epsilon, 'at most ' * (not study.pinned))}." if uses else "."
    if study.literal and advice.epsilon < 1:
        gap = study.literal.cloud.bounds(study.target.path)[0]
        line += f" If they take the full time, the error is {percent(gap)}." * (gap > PRACTICAL)
    return line


def _fault(study: Study, part: str) -> str:
    if part == "rates":
        assert study.rates
        found = rates.figures(study.rates)
        error = percent(abs(found["error"]))
        if found["prey"]:
            return (
                f"At some densities one '{found['species']}' eats {found['observed']:.3g} "
                f"'{found['prey']}' instead of {found['predicted']:.3g}: a gap of {error} of the "
                "larger"
            )
        return (
            f"At some densities the growth of '{found['species']}' is {found['direction']} than "
            f"predicted, by {error} of its gains plus losses"
        )
    if part == "sliding":
        found = slides.figures(study.slides)
        timed = found["quantity"] in ("start", "end")
        what = "When they reach or leave" if timed else "What they choose while on"
        return (
            f"{what} a threshold (a density at which behaviour switches) is off by "
            f"{percent(abs(found['error']))}{' of the run' if timed else ' of their decisions'}"
        )
    found = paths.figures(study)
    return f"The density of '{found['species']}' is typically {percent(found['distance'])} off"


def _on_trial(target: Target) -> str:
    stated = isinstance(target.judged, Scenario) and target.solution.model != "written"
    meaning = words.MODELS[target.solution.model] if stated else None  # or a note explains it
    return f"On trial is {target.name}{f': {meaning}' if meaning else ''}."


def terms(study: Study) -> str:
    sooner = " and ε shrinks" * (study.scenario.uses_epsilon and study.pinned is None)
    return (
        f"{_on_trial(study.target)} {words.define_sizes(study.scenario)} The individuals' limit is "
        f"what they come to do as N grows{sooner}. The tolerance is the error that counts as "
        "agreement."
    )


def next_step(study: Study, reason: str) -> Step | None:
    scenario, model = study.question.scenario, study.target.solution.model
    if study.verdict == CONVERGES:
        return Step("to see what chance does to a small population", "fluctuations", scenario)
    if study.verdict != DIFFERS:
        if "Raise --budget" in reason:
            return _with_more_budget(study)
    elif model == "written" and study.ladder.plain and study.classical is not None:
        purpose = "to see the equations that these individuals imply"
        return Step(purpose, "equations", scenario)
    elif study.pinned and model == "classical" and study.ladder.has_structured:
        options = ("--epsilon", f"{study.pinned:g}", "--model", "structured")
        return Step(
            "to judge equations in which behaviour takes time", "validate", scenario, options
        )
    return Step("to look at the individuals over time", "run", scenario)


def _with_more_budget(study: Study) -> Step | None:
    question, against = study.question, study.question.against
    if against is not None and not (isinstance(against, Scenario) and against.as_in_source):
        return None
    budget = max(4 * study.scenario.validation.budget, ValidationSettings().budget)
    if study.rates and study.rates.wanted:
        budget = max(budget, rates.budget_wanted(study.rates))
    asked = {
        "against": against and against.source,
        "model": question.model,
        "only": question.parts != PARTS and ",".join(question.parts),
        "epsilon": study.scenario.uses_epsilon and study.pinned,
        **{name: getattr(question, name) for name in ("engine", "size", "replicates")},
        "tolerance": study.tolerance,
        "budget": budget,
    }
    options = [
        word
        for name, value in asked.items()
        if value
        for word in (f"--{name}", value if isinstance(value, str) else f"{value:.12g}")
    ]
    purpose = f"to work on it for about {count(budget)} seconds"
    return Step(purpose, "validate", question.scenario, tuple(options))
