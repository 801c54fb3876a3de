"""The verdict and its grounds, in sentences."""

from foragesim.comparison.validation.orders import PRACTICAL, PowerLaw
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, NOT_ASKED, Part, not_judged
from foragesim.comparison.validation.study import Study
from foragesim.comparison.validation.verdict import worst_species
from foragesim.report.validation import sample
from foragesim.report.words import count, describe_losses, percent


def parts(study: Study) -> dict[str, Part]:
    species = study.summit.species
    figures = {"by_species": {name: evidence.as_dict() for name, evidence in species.items()}}
    if species:
        worst = worst_species(species, study.tolerance)
        figures |= {"species": worst, **species[worst].as_dict()}  # type: ignore[dict-item]
    found = {
        "paths": Part(study.verdict, reason(study), figures),
        "rates": not_judged("No trials were run."),
        "sliding": not_judged("No sliding was measured."),
    }
    return {name: found[name] if name in study.question.parts else NOT_ASKED for name in found}


def reason(study: Study) -> str:
    if study.obstacle:
        return _obstacle(study)
    species, tolerance = study.summit.species, percent(study.tolerance)
    evidence = species[worst_species(species, study.tolerance)]
    where, name = _where(study), study.target.name
    if study.verdict == CONVERGES:
        return (
            f"At {where} the agents lie {percent(evidence.distance)} from {name}, and at most "
            f"{percent(evidence.bound)}, which is within the tolerance of {tolerance}."
        )
    if study.verdict == DIFFERS:
        pinned = study.pinned is not None and study.scenario.uses_epsilon
        limit = "With ε pinned, any number of agents stays" if pinned else "The agents' limit lies"
        return (
            f"{limit} at least {percent(evidence.limit_at_least)} from {name}, which is beyond "
            f"the tolerance of {tolerance}: at {where} they lie {percent(evidence.distance)} away."
        )
    return (
        f"The ladder ended at {where}, {percent(evidence.distance)} from {name}. That leaves the "
        f"agents' limit neither surely within the tolerance of {tolerance} nor surely beyond it. "
        f"{_remedy(study)}"
    )


def _where(study: Study) -> str:
    assert study.summit.top
    setup = study.summit.top.setup
    epsilon = f" and ε = {setup.epsilon:.3g}" if study.scenario.uses_epsilon else ""
    if setup.traits.sampled:
        return f"ε = {setup.epsilon:.3g} (a sample of {count(setup.members)} Mesa individuals)"
    return f"N = {count(setup.size)}{epsilon}"


def _remedy(study: Study) -> str:
    evidence = study.summit.evidence
    assert evidence
    if evidence.limit_at_most - evidence.offset < study.tolerance / 2:
        return "The model's error is close to the tolerance itself; choose another --tolerance."
    return "Raise --budget or --tolerance, or shorten the run."


def _obstacle(study: Study) -> str:
    top = study.summit.top
    if study.obstacle == "engines":
        check = next(check for check in study.checks if check and check.broken)
        return (
            f"The {' and '.join(check.engines)} engines disagree here (p = {check.p_value:.2g}), "
            f"so the faster one cannot speak for the individuals. Try --engine {check.engines[0]}."
        )
    if study.obstacle == "model":
        return f"The solution of {study.target.name} ended early: {study.target.solution.stopped}."
    if study.obstacle == "budget" or top is None:
        return (
            "The engine checks and three rungs of the ladder do not fit within a budget of "
            f"{study.scenario.validation.budget:g} and the engines' limits. Raise --budget, or "
            "shorten the run."
        )
    losses = " ".join(describe_losses(top.ensemble))
    return f"At {_where(study)}, too few populations lasted to judge. {losses} Shorten the run."


def findings(study: Study) -> list[str]:
    lines = [reason(study), *study.notes, *sample.findings(study)]
    laws = {"N": study.size_law, "ε": study.epsilon_law}
    clear = {name: law for name, law in laws.items() if law and law.order > law.margin}
    if known := [f"{order(law)} in {name}" for name, law in clear.items()]:
        lines.append(f"The agents approach their own limit with order {' and '.join(known)}.")
    if study.summit.top and not study.obstacle:
        lines += describe_losses(study.summit.top.ensemble)
    return lines + [line for line in [advice(study)] if line]


def order(law: PowerLaw) -> str:
    digits = 2 if law.margin >= 0.01 else 3
    return f"{law.order:.{digits}f} ± {max(law.margin, 0.001):.{digits}f}"


def advice(study: Study) -> str | None:
    found = study.advice
    if found is None:
        return None
    line = (
        f"The model is good to {percent(PRACTICAL)} from about N = {count(found.size)} "
        f"({count(found.consumers)} {study.scenario.consumer}s at the start)"
    )
    if study.pinned is None:
        line += (
            f" and ε = {found.epsilon:g}, that is, with behaviour {count(1 / found.epsilon)} times "
            "as fast as the literal parameters have it"
        )
    if found.measured is None:
        return f"{line}. That is extrapolated from the orders, and was not run."
    return f"{line}. A run there lay {percent(found.measured)} away."
