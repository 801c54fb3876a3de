"""The `paths` part in sentences."""

from typing import Any

import numpy as np

from foragesim.comparison.distance import Cloud
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS
from foragesim.comparison.validation.study import Study
from foragesim.comparison.validation.verdict import Evidence, worst_species
from foragesim.report.words import count, describe_losses, percent


def figures(study: Study) -> dict[str, Any]:
    """For summary.json: the worst species, and then each."""
    species = study.summit.species
    if not species:
        return {}
    worst = worst_species(species, study.tolerance)
    return {
        "species": worst,
        **species[worst].as_dict(),
        **_widest_gap(study, worst),
        "by_species": {name: evidence.as_dict() for name, evidence in species.items()},
        "branches": _branches(study),
    }


def _widest_gap(study: Study, name: str) -> dict[str, Any]:
    """Of the mean path, or of the largest branch."""
    top, column = study.summit.top, study.scenario.species.index(name)
    assert top
    members = next(iter(study.summit.branches), slice(None))
    observed = top.cloud.paths[members, :, column].mean(axis=0) * top.cloud.scale[column]
    predicted = study.target.path[: len(observed), column]
    at = int(np.nan_to_num(np.abs(observed - predicted)).argmax())
    return {
        "direction": "higher" if observed[at] > predicted[at] else "lower",
        "time": float(study.scenario.times[at]),
        "observed": float(observed[at]),
        "predicted": float(predicted[at]),
    }


def _branches(study: Study) -> list[dict[str, Any]]:
    top, found = study.summit.top, []
    for members in study.summit.branches:
        assert top
        cloud = Cloud(top.cloud.paths[members], top.cloud.scale)
        ends = dict(
            zip(study.scenario.species, (cloud.mean[-1] * cloud.scale).tolist(), strict=True)
        )
        distance = float(cloud.offsets(study.target.path).max())
        found.append({"replicates": len(members), "distance": distance, "final_densities": ends})
    return found


def reason(study: Study) -> str:
    if study.obstacle:
        return obstacle(study, study.obstacle)
    species, tolerance = study.summit.species, percent(study.tolerance)
    worst = worst_species(species, study.tolerance)
    evidence, where, name = species[worst], _where(study), study.target.name
    verdict, distance = study.summit.verdict(study.tolerance), percent(evidence.distance)
    if verdict == CONVERGES:
        return (
            f"At {where} the individuals lie {distance} from {name} in the worst species, "
            f"'{worst}', and at most {percent(evidence.bound)}, which is within the tolerance of "
            f"{tolerance}."
        )
    if verdict != DIFFERS:
        return (
            f"The runs ended at {where}, with '{worst}' {distance} from {name}. That leaves the "
            f"individuals' limit neither surely within the tolerance of {tolerance} nor surely "
            f"beyond it. {_remedy(study, evidence)}"
        )
    pinned = study.pinned is not None and study.scenario.uses_epsilon
    limit = f"{'With ε held fixed, the' if pinned else 'The'} individuals' limit lies"
    found = (
        f"{limit} at least {percent(evidence.limit_at_least)} from {name} in '{worst}', which is "
        f"beyond the tolerance of {tolerance}: at {where} they lie {distance} away."
    )
    if study.summit.branches:
        return f"{found} {fork(study)}"
    gap, clock = (
        _widest_gap(study, worst),
        "at time" if study.scenario.continuous else "in generation",
    )
    return (
        f"{found} The gap is widest {clock} {gap['time']:.3g}, where the individuals' density is "
        f"{gap['direction']}: {gap['observed']:.4g} against {gap['predicted']:.4g}."
    )


def fork(study: Study) -> str:
    branches, species = _branches(study), study.scenario.species
    assert study.summit.top
    ends = np.array([list(branch["final_densities"].values()) for branch in branches])
    name = species[int((np.ptp(ends, axis=0) / study.summit.top.cloud.scale).argmax())]
    each = (
        f"{branch['replicates']} with '{name}' ending at {branch['final_densities'][name]:.3g}, "
        f"{percent(branch['distance'])} from the model"
        for branch in branches
    )
    return f"The replicates fork, so their mean is the path of none: {'; '.join(each)}."


def _where(study: Study) -> str:
    assert study.summit.top
    setup = study.summit.top.setup
    epsilon = f" and ε = {setup.epsilon:.3g}" if study.scenario.uses_epsilon else ""
    if setup.traits.sampled:
        return f"ε = {setup.epsilon:.3g} (a sample of {count(setup.members)} Mesa individuals)"
    return f"N = {count(setup.size)}{epsilon}"


def _remedy(study: Study, evidence: Evidence) -> str:
    tolerance, top, cap = study.tolerance, study.summit.top, study.question.size
    assert top
    if evidence.limit_at_most - evidence.offset < tolerance / 2:
        below, above = evidence.limit_at_least, max(evidence.bound, evidence.limit_at_most / 2)
        return (
            "The model's error is close to the tolerance itself: it would converge at --tolerance "
            f"{1.2 * above:.2g}, and differ at {0.8 * below:.2g}."
        )
    if evidence.numerical > tolerance / 2 and evidence.numerical > evidence.upper:
        return "The steps' own error is too large. Raise --budget or --tolerance."
    enough = 1.2 * max(evidence.bound, evidence.limit_at_most / 2)
    looser = f", or raise --tolerance to {enough:.2g}" if enough < 0.5 else ""
    noisy = evidence.noise > evidence.offset
    cause = "The replicates still scatter" if noisy else "The mean path is still moving"
    capped = cap and top.setup.size >= cap / 2
    return f"{cause}. Raise {'--size' if capped else '--budget'}, shorten the run{looser}."


def obstacle(study: Study, which: str) -> str:
    top = study.summit.top
    if which == "engines":
        check = next(check for check in study.checks if check and check.broken)
        return (
            f"The {' and '.join(check.engines)} engines, two ways to simulate these individuals, "
            f"disagree here (p = {check.p_value:.2g}), so the faster one cannot speak for them. "
            f"Try --engine {check.engines[0]}."
        )
    if which == "model":
        return f"The solution of {study.target.name} ended early: {study.target.solution.stopped}."
    if which == "budget" or top is None:
        return (
            "A verdict needs runs of three sizes and checks on them, which do not fit within a "
            f"budget of {study.scenario.validation.budget:g} and the limits on a run. Raise "
            "--budget, or shorten the run."
        )
    if which == "fork":
        return (
            f"{fork(study)} Start further from the divide between them, or end the run before it."
        )
    losses = " ".join(describe_losses(top.ensemble))
    return f"At {_where(study)}, too few populations lasted to judge. {losses} Shorten the run."
