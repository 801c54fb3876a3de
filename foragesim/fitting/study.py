"""The whole job: fit each response to each group, test, and let agents replay the trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from foragesim.fitting import pairs
from foragesim.fitting.agreement import Agreement, judge
from foragesim.fitting.bands import Band
from foragesim.fitting.estimation import Estimate, Fit, fit_response
from foragesim.fitting.groups import Comparison, Group, Split, compare, hidden_splits, split
from foragesim.fitting.replay import Replay, can_embody, replay_trials
from foragesim.fitting.responses import ADJUSTED_HANDLED, RESPONSES, Response, with_mortality
from foragesim.fitting.trials import Trials
from foragesim.scenarios.errors import InputError

Model = str | Response  # a name, or what a food web derives


@dataclass(frozen=True, eq=False)
class Study:
    """Of one group, or of all the trials."""

    trials: Trials
    fits: list[Fit]  # in the order asked for
    embodied: Fit  # the one that the agents and the scenario take
    disc: Fit  # holling2, to set others beside; it has intervals only if it is one of the above
    doubling_factor: Estimate | None
    diet: pairs.Diet | None
    replay: Replay | None
    agreement: Agreement | None

    @property
    def best(self) -> Fit:
        return _lowest_aic(self.fits, self.diet)

    @cached_property
    def band(self) -> Band:
        return Band(self.best)

    def fit_of(self, model: str) -> Fit | None:
        return next((fit for fit in self.fits if fit.response.name == model), None)


@dataclass(frozen=True, eq=False)
class Analysis:
    trials: Trials
    studies: dict[Group, Study]  # without `by` there is one, and its key is ()
    unfed: list[Group]  # in which nothing was eaten
    comparison: Comparison | None
    splits: list[Split]

    @property
    def first(self) -> Study:
        return next(iter(self.studies.values()))


def analyse_trials(
    trials: Trials,
    models: Sequence[Model],
    overdispersed: bool,
    seed: int,
    progress: Callable[[float], None],
) -> Analysis:
    """Without `models`, the usual ones that the design can tell apart."""
    _require_suitable(trials, models, overdispersed)
    groups = split(trials)
    fed = {key: each for key, each in groups.items() if each.rows["eaten"].any()} or groups
    studies: dict[Group, Study] = {}
    for key, group in fed.items():
        studies[key] = _study(
            group,
            models or _usual_models(group),
            overdispersed,
            seed,
            lambda share: progress((len(studies) + share) / len(fed)),
        )
    common = _common_fits(studies)
    comparison = compare(common, trials) if len(studies) > 1 else None
    # A straight line through pooled groups would hide a difference in handling time.
    curved = [
        studies[key].disc if fit.response.name == "holling1" else fit for key, fit in common.items()
    ]
    unfed = [key for key in groups if key not in fed]
    return Analysis(trials, studies, unfed, comparison, hidden_splits(curved))


def _require_suitable(trials: Trials, models: Sequence[Model], overdispersed: bool) -> None:
    if overdispersed and trials.means:
        raise InputError(
            f"--overdispersed: needs a row for each trial, and {trials.source} holds means. Leave "
            "it out: the intervals widen with the scatter in any case."
        )
    known = pairs.MODELS if trials.prey_names else RESPONSES
    for name in models:
        if isinstance(name, str) and name not in known:
            raise InputError(
                f"--model: {name} does not suit {trials.source}, which has "
                f"{'two kinds' if trials.prey_names else 'one kind'} of prey. "
                f"Choose from: {', '.join(known)}."
            )


def _usual_models(trials: Trials) -> list[str]:
    if trials.prey_names:
        return ["holling2", *[pairs.DIET] * pairs.offered_together(trials)]
    return [
        name
        for name, response in RESPONSES.items()
        if name != "flexible"
        and (trials.predators_vary or "interference" not in response.parameters)
    ]


def _response(model: Model, trials: Trials) -> Response:
    if isinstance(model, str) and trials.prey_names:
        return pairs.pair_response(model, trials)
    response = RESPONSES[model] if isinstance(model, str) else model
    return with_mortality(response) if trials.background_deaths else response


def _study(
    trials: Trials,
    models: Sequence[Model],
    overdispersed: bool,
    seed: int,
    progress: Callable[[float], None],
) -> Study:
    def fitted(model: Model, only: str | None = None) -> Fit:
        return fit_response(_response(model, trials), trials, only, overdispersed)

    fits, diet = [], None
    for model in models:
        if model == pairs.DIET:
            diet = pairs.fit_diet(trials, overdispersed)
        fits.append(diet.fit if diet and model == pairs.DIET else fitted(model))
        progress(0.6 * len(fits) / len(models))
    disc = fits[models.index("holling2")] if "holling2" in models else fitted("holling2", "")
    within_reach = [fit for fit in fits if fit.response.web] or [*filter(can_embody, fits)]
    embodied = _lowest_aic(within_reach or [disc.with_intervals(disc.estimates)], diet)
    factor = None
    if "handled-prey" in models and trials.predators_vary:
        factor = fitted(ADJUSTED_HANDLED, "doubling_factor").estimates["doubling_factor"]
    replay = replay_trials(trials, embodied, seed, lambda share: progress(0.7 + 0.3 * share))
    agreement = judge(replay, seed) if replay else None
    return Study(trials, fits, embodied, disc, factor, diet, replay, agreement)


def _lowest_aic(fits: list[Fit], diet: pairs.Diet | None) -> Fit:
    """Of fits that tie, the first. AIC overrates a threshold, which must pass its own test."""
    fits = [fit for fit in fits if not diet or diet.choosy or fit is not diet.fit] or fits
    least = min(fit.aic for fit in fits)
    return next(fit for fit in fits if fit.aic <= least + 1e-4)


def _common_fits(studies: dict[Group, Study]) -> dict[Group, Fit]:
    """Of one model for all: the best, but holling2 unless another is clearly better."""
    tables = [{fit.response.name: fit for fit in study.fits} for study in studies.values()]
    names = [name for name in tables[0] if all(name in table for table in tables)]

    def score(name: str) -> tuple[bool, float]:
        fits = [table[name] for table in tables]
        favour = 2 * sum(fit.widening for fit in fits) * (name == "holling2")
        return name in ("holling1", pairs.DIET), sum(fit.aic for fit in fits) - favour

    chosen = min(names, key=score)
    return {key: table[chosen] for key, table in zip(studies, tables, strict=True)}
