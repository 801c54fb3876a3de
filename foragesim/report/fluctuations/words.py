"""What chance does to a population, in plain sentences."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from foragesim.comparison.fluctuations.risk import Trial, Viability
from foragesim.comparison.fluctuations.study import Study
from foragesim.meanfield.noise.limits import Cause, Failure
from foragesim.report import words
from foragesim.scenarios.base import Floats, Scenario

_BECAUSE = {
    Cause.NO_THEORY: "the theory covers only communities and food webs",
    Cause.LEFT_OUT: "the equations leave out {left_out}",
    Cause.WAITS: "the theory needs exponential waits, and this scenario sets {left_out}",
    Cause.SLIDING: "the path slides along a threshold, where chance flips choices",
    Cause.NEAR_SWITCH: "the path stays so near a threshold that replicates fall on both sides",
    Cause.EXTINCTION: "a species is near extinction, where its numbers no longer spread evenly",
    Cause.BIFURCATION: "the equilibrium is near a bifurcation, and too weak for this much chance",
    Cause.PHASE: "the replicates drift apart in phase on the cycle",
    Cause.WIDE: "the replicates spread so widely that their rates are no longer near the path's",
    Cause.UNFOLLOWED: "the path grows without bound, or is too long to follow",
    Cause.RESTLESS: "the equations do not come to rest at a stable equilibrium",
}
_FEW_REPLICATES = 100
_MOST_NAMED = 4


def findings(study: Study) -> list[str]:
    setup, losses = study.setup, study.losses
    lines = [
        _headline(study),
        f"The run had {words.plural(losses.replicates, 'replicate')} of {words.setup_name(setup)}, "
        f"starting with {_founders(setup.scenario, setup.size, setup.epsilon)}. "
        + words.define_setup(setup),
        *_spread(study),
        *_shifts(study),
        *limits(setup.scenario, study.expected.prediction.failures),
        *_cycles(study),
        *describe_extinction(study),
    ]
    if study.viability:
        lines.append(_viability(study, study.viability))
    for reason, times in losses.stopped.most_common(3):
        lines.append(
            f"{words.plural(times, 'replicate')} stopped early: {reason}. Later means and spreads "
            "are those of the rest, and the upper bounds on risk allow for the worst."
        )
    return lines


def _headline(study: Study) -> str:
    setup, losses = study.setup, study.losses
    spreads = _typical_spreads(study)
    start = f"In a population that starts with {words.founders(setup)}, chance"
    lines = [f"{start} had no measured effect on any density."]
    if spreads:
        name = max(spreads, key=spreads.__getitem__)
        most = " most," * (len(spreads) > 1)
        lines = [
            f"{start} moves '{name}'{most} typically {words.percent(spreads[name])} from its mean."
        ]
    lost, repeats = losses.lost[-1][: len(setup.scenario.species)], losses.replicates
    who = f"'{setup.scenario.species[lost.argmax()]}'" if lost.any() else "No species"
    lines.append(
        f"{who} died out in {f'{lost.max():,} of ' * bool(lost.any())}"
        f"{words.plural(repeats, 'replicate')} (repeats of the run)."
    )
    if study.viability and (found := study.viability.smallest):
        lines.append(
            f"To keep the risk of losing a species under {words.percent(study.viability.risk)}, "
            f"start with about {words.founders(replace(setup, size=found.size))}."
        )
    return " ".join(lines)


def _founders(scenario: Scenario, size: float, epsilon: float) -> str:
    counts = scenario.headcounts(np.array(scenario.initial_densities), size, epsilon).round()
    return _listed(f"{words.count(n)} '{s}'" for n, s in zip(counts, scenario.species, strict=True))


def _listed(items: Iterable[str]) -> str:
    found = list(items)
    more = len(found) - _MOST_NAMED
    *others, last = found if more < 2 else [*found[:_MOST_NAMED], f"{more} more"]
    return f"{', '.join(others)} and {last}" if others else last


def _relative(values: Floats, scale: Floats) -> Floats:
    """For each species, the root mean square of `values` over that of `scale`, where both are."""
    known = np.isfinite(values + scale)
    top, bottom = (np.square(np.where(known, each, 0.0)).sum(axis=0) for each in (values, scale))
    return np.sqrt(top / np.where(bottom > 0, bottom, np.nan))


def _typical_spreads(study: Study) -> dict[str, float]:
    """Of the species that vary."""
    sd = np.sqrt(study.spread["variance"])
    typical = pd.DataFrame(sd / np.where(sd > 0, study.spread["mean"], np.nan)).median()
    shares = zip(study.setup.scenario.species, typical, strict=True)
    return {name: share for name, share in shares if share > 0}


def _spread(study: Study) -> Iterator[str]:
    sd, predicted = np.sqrt(study.spread["variance"]), study.expected.prediction.sd
    shares = _typical_spreads(study).items()
    if varied := [f"{name} by {words.percent(share)}" for name, share in shares]:
        yield f"Chance spreads {_listed(varied)} (standard deviation over mean, in the median)."
    if (both := (predicted > 0) & (sd > 0)).any():
        table = study.fluctuations[both.ravel()]
        gaps = (table["observed_sd"] - table["predicted_sd"]).abs()
        ratio = np.median(sd[both] / predicted[both])
        yield (
            f"Where it is predicted, the measured spread is {ratio:.2f} times the prediction "
            "(median), and within two standard errors of it in "
            f"{words.percent((gaps <= 2 * table['observed_sd_se']).mean())} of the samples."
        )
    if study.losses.replicates < _FEW_REPLICATES:
        yield "So few replicates measure spread and risk only roughly. Raise --replicates."


def _shifts(study: Study) -> Iterator[str]:
    expected, species = study.expected, study.setup.scenario.species
    for cause, shift in (
        ("The finite population is predicted to shift the mean", expected.prediction.shift),
        (
            "The time that behaviour takes (ε) shifts the equations, at any size,",
            expected.structured - expected.classical,
        ),
    ):
        shares = np.nan_to_num(_relative(shift, expected.structured))
        if shares.max() > 1e-5:
            yield f"{cause} by {words.percent(shares.max())}, for {species[shares.argmax()]}."


def _because(scenario: Scenario, cause: Cause) -> str:
    return _BECAUSE[cause].format(left_out=scenario.left_out())


def _for(scenario: Scenario, names: list[str]) -> str:
    return "" if len(names) == len(scenario.species) else f" for {_listed(names)}"


def limits(scenario: Scenario, failures: list[Failure]) -> Iterator[str]:
    """Where the theory fails, and why."""
    told: set[Cause] = set()
    for failure in failures:
        if failure.cause in told or failure.cause is Cause.CROSSING:
            continue
        told.add(failure.cause)
        whose = _for(
            scenario, [s for s, hit in zip(scenario.species, failure.species, strict=True) if hit]
        )
        since = (
            f" from time {failure.start:.3g} on" if failure.start >= scenario.times[1] / 10 else ""
        )
        if failure.cause is Cause.PAST_SWITCH:
            yield (
                f"The mean is not predicted{whose}{since}, as the path crosses a threshold. The "
                "spread is predicted again once the replicates are across."
            )
        else:
            yield f"There is no prediction{whose}{since}, as {_because(scenario, failure.cause)}."


def _cycles(study: Study) -> Iterator[str]:
    scenario, expected, peaks = (
        study.setup.scenario,
        study.expected,
        study.peaks.set_index("species"),
    )
    order = peaks.loc[[scenario.consumer, *scenario.species]]
    if len(predicted := order.dropna(subset="predicted_period")):
        name, (period, seen) = predicted.index[0], predicted.iloc[0]
        yield (
            f"The equations settle, but chance keeps '{name}' cycling, with a predicted period of "
            f"{period:.3g}. "
            + (
                f"The measured one is {seen:.3g}."
                if seen > 0
                else "No measured peak stands out. Raise --replicates, or lengthen the run."
            )
        )
    elif "" in expected.spectrum_reasons:
        yield "Around the equilibrium, the theory predicts no cycles: slow changes are the largest."
    elif len(measured := order.dropna(subset="observed_period")):
        period = measured["observed_period"].iloc[0]
        yield f"The measured spectrum of {measured.index[0]} peaks at a period of {period:.3g}."
    if (expected.settled(study.setup.size) or 0) > study.periodogram.first:
        yield (
            "The run is too short for the population to forget its start, so the measured spectrum "
            "is not yet that of the equilibrium. Lengthen the duration."
        )
    blank: dict[str, list[str]] = defaultdict(list)
    for name, reason in zip(scenario.species, expected.spectrum_reasons, strict=True):
        blank[reason].append(name)
    told = {"", *(failure.cause for failure in expected.prediction.failures)}
    for reason in sorted(blank.keys() - told):
        because = _because(scenario, Cause(reason))
        yield f"No spectrum is predicted{_for(scenario, blank[reason])}, as {because}."


def _chance(probability: float, low: float, high: float) -> str:
    return (
        f"{words.percent(probability)} (95% interval {words.percent(low)} to {words.percent(high)})"
    )


def describe_extinction(study: Study) -> Iterator[str]:
    scenario = study.setup.scenario
    final = study.extinction.tail(len(scenario.species))
    lost = final[final["probability"] > 0].sort_values("probability", ascending=False)
    for row in lost.head(_MOST_NAMED).itertuples():
        chance = _chance(row.probability, row.low, row.high)
        yield f"'{row.species}' died out by time {row.time:g} in {chance} of the replicates."
    if lost.empty:
        yield (
            f"No species died out, so the risk by time {scenario.times[-1]:g} is under "
            f"{words.percent(final['high'].max())} (the top of its 95% interval)."
        )


def _viability(study: Study, viability: Viability) -> str:
    scenario, limit = study.setup.scenario, words.percent(viability.risk)

    def size(trial: Trial) -> str:
        return f"N = {trial.size:,.0f}" if trial.size >= 1e3 else f"N = {trial.size:.4g}"

    if (found := viability.smallest) is None:
        if not viability.trials:
            return (
                f"Measuring a risk of {limit} would take too long here. Raise --risk or --epsilon, "
                "or allow more work with more --replicates."
            )
        last = viability.trials[-1]
        return (
            f"No population tried keeps the risk of losing a species under {limit}. At the "
            f"largest, {size(last)}, it is {_chance(last.probability, last.low, last.high)}. A "
            "larger --size or more --replicates lets the search go further."
        )
    line = (
        f"The smallest population that keeps the risk of losing a species under {limit} is about "
        f"{size(found)}, or {_founders(scenario, found.size, study.setup.epsilon)} at the start. "
        f"Its risk is {_chance(found.probability, found.low, found.high)}."
    )
    if unsafe := viability.surely_unsafe:
        line += f" {size(unsafe)} is clearly too small."
    if (safe := viability.surely_safe) and safe is not found:
        line += f" {size(safe)} is clearly enough."
    return line
