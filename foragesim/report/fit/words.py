"""The findings: what was found, whether that is good, and what to run next."""

from foragesim.fitting.estimation import Fit
from foragesim.fitting.study import Analysis, Study
from foragesim.fitting.trials import Trials
from foragesim.report.fit.commands import Call
from foragesim.report.fit.group_words import describe_groups, describe_splits
from foragesim.report.fit.replay_words import describe_replay
from foragesim.report.fit.terms import estimates, interval, p_value, response_type
from foragesim.report.words import percent, plural

_NOTABLE_DISPERSION = 1.5
_NEXT_TO_NONE = 0.1
_SHAPES = {
    "holling1": "Feeding rises in proportion to the prey, with no sign of levelling off (type I)",
    "holling3": "Feeding rises in an S shape as prey increase (type III)",
    **dict.fromkeys(("holling2", "handled-prey"), "Feeding levels off as prey increase (type II)"),
    **dict.fromkeys(
        ("beddington-deangelis", "crowley-martin", "hassell-varley"),
        "Each predator eats less the more rivals it has (interference)",
    ),
}


def findings(analysis: Analysis, call: Call) -> list[str]:
    trials, study = analysis.trials, analysis.first
    lines = describe_splits(analysis, call)
    if trials.by:
        lines += describe_groups(analysis)
        lines += _describe_scatter([each.best for each in analysis.studies.values()], call)
    elif analysis.splits:  # nothing finer is worth saying of a pooled fit
        lines += _describe_fits(study)[:1]
    else:
        lines += describe_study(study, call)
    lines += describe_trials(trials, call)
    if analysis.splits:
        return [*lines, "Next: fit the groups apart, with the command at the top."]
    if "interference" in study.best.estimates and "interference" not in study.best.not_identifiable:
        quarrels = call.again(models="quarrels", free="a,h,b")
        return [*lines, f"Next, to test whether quarrels explain the interference: {quarrels}"]
    if study.best.response.name == "holling3" and not study.fit_of("flexible"):
        return [
            *lines,
            f"Next, to test type II against III: {call.again(models='flexible', free=None)}",
        ]
    return [
        *lines,
        "Next, from the results folder, try it in a population: foragesim run scenario.toml",
    ]


def describe_study(study: Study, call: Call | None) -> list[str]:
    """Without a `call`, it gives no advice on the scatter."""
    return [
        *_describe_type(study),
        *_describe_diet(study),
        *_describe_behaviour(study),
        *_describe_fits(study, _describe_shape(study)),
        *_describe_mortality(study),
        *(_describe_scatter([study.best], call) if call else ()),
        *describe_interference(study),
        *describe_replay(study),
    ]


def describe_trials(trials: Trials, call: Call) -> list[str]:
    arenas, counts = trials.rows.index.nunique(), trials.rows["predators"]
    kinds = trials.treatments
    treatments = len(kinds) - (
        ((kinds["kind"] == 1) & (kinds["other"] > 0)).sum() if trials.prey_names else 0
    )
    predators = plural(int(counts.max()), "predator") + " in each"
    if trials.predators_vary:
        predators = f"{counts.min():g} to {predators}"
    elif "predators" not in trials.columns:
        stated = call.options.get("predators")
        predators += " (as given)" if stated else " (assumed; --predators changes that)"
    columns = ", ".join(f"{role} from {name!r}" for role, name in trials.columns.items())
    left_out = f" {plural(len(trials.left_out), 'row')} left out." if trials.left_out else ""
    where = " and ".join(call.options.get("where") or ())
    lines = [
        f"{plural(arenas, 'mean' if trials.means else 'trial')}{f' where {where},' * bool(where)} "
        f"in {plural(treatments, 'treatment')}, with {predators} and prey "
        f"{'replaced' if trials.prey_replaced else 'not replaced'}. Read {columns}.{left_out}"
    ]
    if controls := trials.controls.index.nunique():
        died = "Prey died in them" if trials.background_deaths else "No prey died in them"
        label = (
            f", going by the label in {trials.control_column!r} (--controls none undoes that)"
            if trials.control_column
            else ""
        )
        so = (
            "that is fitted as mortality"
            if trials.background_deaths
            else "all losses count as eaten"
        )
        lines.append(f"{plural(controls, 'control')} had no predator{label}. {died}, so {so}.")
    return lines


def _rivals(study: Study) -> tuple[list[Fit], list[str]]:
    """The other fits from best to worst, and the names of those that tie with the best."""
    best, diet = study.best, study.diet
    others = [
        f for f in study.fits if f is not best and (not diet or diet.choosy or f is not diet.fit)
    ]
    others.sort(key=lambda fit: fit.aic)
    return others, [f.response.name for f in others if f.aic - best.aic < 2.001 * best.widening]


def _describe_shape(study: Study) -> str:
    best, (others, close), words = study.best, _rivals(study), ""
    if study.trials.prey_names or best.response.web:
        return words
    # Interference that may be 0 makes no other shape.
    idle = {fit.response.name for fit in others if "interference" in fit.not_identifiable}
    shapes = {_SHAPES.get(name) for name in (best.response.name, *close) if name not in idle}
    # A model that had no rival, or whose own feature is in doubt, shows nothing about the shape.
    doubtful = {"handling_time", "interference"}.intersection(best.not_identifiable)
    if others and None not in shapes and not study.fit_of("flexible"):
        unsettled = "The trials do not settle the shape of the response"
        words = f"{unsettled if len(shapes) > 1 or doubtful else shapes.pop()}. "
    if (meal := best.estimates.get("handling_time")) and meal.identified:
        time = study.trials.rows["time"].median()
        most, low, high = (
            f"{float(f'{time / each:.2g}'):,g}" for each in (meal.value, meal.high, meal.low)
        )
        words += (
            f"Amid endless prey, one predator would eat about {most} ({low} to {high}) in a trial "
            f"of length {time:.3g}. "
        )
    return words


def _describe_fits(study: Study, opening: str = "") -> list[str]:
    best, unit, (others, close) = study.best, study.trials.time_unit, _rivals(study)
    lines = [
        f"{opening}{'Best by AIC' if others else 'Fitted'}: {best.response.name}, with "
        f"{estimates(best)}. Intervals are 95%, and time is in "
        f"""{f"the trials' unit ({unit})" if unit else "the trials' own unit"}."""
    ]
    if others:
        gaps = ", ".join(f"{fit.response.name} +{abs(fit.aic - best.aic):.1f}" for fit in others)
        noisy = ", which scatter widely," * (best.widening > _NOTABLE_DISPERSION)
        tie = f" The trials{noisy} do not tell it apart from {', '.join(close)}." if close else ""
        lines.append(f"AIC beside the best (more is worse): {gaps}.{tie}")
    return lines


def _describe_behaviour(study: Study) -> list[str]:
    lines = []
    for fit in (fit for fit in study.fits if fit.response.web):
        gain, doubt = study.disc.aic - fit.aic, 2.001 * fit.widening
        verdict = "better than" if gain > doubt else "worse than" if gain < -doubt else "as well as"
        lines.append(
            f"The behaviour in {fit.response.name} explains the trials {verdict} searching and "
            f"handling alone (its AIC is {abs(gain):.1f} {'below' if gain > 0 else 'above'} that "
            "of holling2)."
        )
        if gain > doubt and fit is study.embodied and study.agreement and not study.agreement.means:
            lines[-1] += " But its own individuals miss the trials, so it is not confirmed."
    return lines


def _describe_type(study: Study) -> list[str]:
    if not (fit := study.fit_of("flexible")):
        return []
    rivals = (
        " This curve leaves out interference, though the number of predators varies. If it misses "
        "the trials in the figure, fit each number apart with --by."
    )
    return [
        f"{response_type(fit)}. The exponent is {interval(fit.estimates['exponent'])}, where "
        f"type II has 0 and the classical type III has 1.{rivals * study.trials.predators_vary}"
    ]


def _describe_diet(study: Study) -> list[str]:
    if (diet := study.diet) is None:
        return []
    if not diet.choosy:
        return [
            "Neither prey is clearly dropped when the other is plentiful: the trials fit predators "
            f"that take both as they come ({p_value(diet.p)}). Optimal diet theory allows that "
            "only if the two are worth much the same for their handling time, or if the better "
            "one was never plentiful enough."
            + " The lower AIC of optimal-diet ignores the scatter and the thresholds tried."
            * (diet.fit.aic < study.best.aic)
        ]
    fit, names = diet.fit, study.trials.prey_names
    better, poorer = names[fit.response.better], names[1 - fit.response.better]
    preference = fit.estimates["preference"]
    # Where prey run down, chance takes some arenas below the threshold before the formula does.
    by_chance = not study.trials.prey_replaced and preference.high < _NEXT_TO_NONE
    verdict = (
        f"Predators drop {poorer} when {better} is plentiful, as optimal diet theory says"
        if preference.low == 0 or by_chance
        else f"Predators take less of {poorer} when {better} is plentiful, but do not drop it "
        "altogether as optimal diet theory says"
    )
    worth = f" By that theory, one {poorer} is worth {diet.worth:.2g} of one {better}."
    return [
        f"{verdict} ({p_value(diet.p)} against no change). Above "
        f"{interval(fit.estimates['threshold'])} of {better}, its chance of being attacked falls "
        f"to {interval(preference)} of what it was.{worth * (diet.worth > 0)}"
    ]


def _describe_mortality(study: Study) -> list[str]:
    if not study.trials.background_deaths:
        return []
    controls = study.trials.controls
    share = controls["eaten"].sum() / controls["prey"].sum()
    return [
        f"Controls lost {percent(share)} of their prey. The fit allows for such deaths in every "
        "trial, so they are not credited to the predators."
    ]


def _describe_scatter(fits: list[Fit], call: Call) -> list[str]:
    wide = [fit for fit in fits if fit.dispersion > _NOTABLE_DISPERSION]
    if not wide:
        return []
    where = f" in {len(wide)} of {len(fits)} groups" if fits[1:] else ""
    most = max(fit.dispersion for fit in wide)
    advice = f" To fit that scatter itself, run: {call.again(overdispersed=True)}"
    return [
        f"The trials scatter about the curve more than chance explains{where} "
        f"({'up to ' * (len(wide) > 1)}{most:.1f} times the variance that the likelihood "
        "assumes). The intervals allow for that; the AIC differences overstate the evidence by "
        f"about that factor.{advice * (not wide[0].likelihood.trials.means)}"
    ]


def describe_interference(study: Study) -> list[str]:
    factor = study.doubling_factor
    if factor is None:
        return []
    if factor.high < 1:
        verdict = "Handled prey predict less interference than was observed"
    elif factor.low > 1:
        verdict = "Handled prey predict more interference than was observed"
    else:
        verdict = "The trials show no clear departure from the interference of handled prey"
    return [
        f"{verdict}: doubling the predators multiplies the search rate in F by "
        f"{interval(factor)}, where F itself has 1."
    ]
