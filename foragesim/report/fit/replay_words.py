"""Whether the agents reproduce the trials, and what it means if they do not."""

from foragesim.fitting.agreement import MOCK_EXPERIMENTS, Agreement
from foragesim.fitting.replay import Replay, can_embody
from foragesim.fitting.study import Study
from foragesim.report.fit.terms import p_value
from foragesim.report.words import percent

_NO_RIVALS = "they lose no time to one another (a food web can, as in --model quarrels)"
_OUT_OF_REACH = dict.fromkeys(
    ("holling3", "flexible"), "they search at one rate whatever the prey density"
) | {"handled-prey": "a prey that they are eating cannot die of anything else"}
_NOTABLE_GAP = 0.02
_NOTABLE_ERROR = 0.2
_NOTABLE_RATIO = 1.5
_LEAST_P = 2 / (MOCK_EXPERIMENTS + 1)


def describe_replay(study: Study) -> list[str]:
    replay, agreement, name = study.replay, study.agreement, study.embodied.response.name
    lines = []
    if not can_embody(study.best):
        best, fit = study.best.response.name, study.embodied
        values = " and ".join(f"{k} {fit.value(k):.4g}" for k in fit.response.traits)
        lines.append(
            f"Agents cannot embody {best}: {_OUT_OF_REACH.get(best, _NO_RIVALS)}. The replay and "
            f"scenario.toml take the {name} fit instead, with {values}."
        )
    if replay is None or agreement is None:
        return [*lines, "There is no replay: too much happens to follow one event at a time."]
    means = "reproduce the means" if agreement.means else "do not reproduce the means"
    if agreement.means and agreement.mean_error > _NOTABLE_ERROR:
        means = (
            "match the means only loosely, and the trials are too few or too noisy to rule them out"
        )
    lines.append(
        f"Simulated predators (agents) with the {name} fit {means} (off by "
        f"{percent(agreement.mean_error)}, {p_value(agreement.mean_p, _LEAST_P)})."
    )
    if not agreement.means:
        lines[-1] += " So these individuals are not the whole story, and scenario.toml is rough."
    if agreement.spread is None:
        lines.append("The spread cannot be judged: that needs repeated trials, or se with n.")
    else:
        ratio = agreement.spread_ratio
        spread = "reproduce the spread" if agreement.spread else "do not reproduce the spread"
        if agreement.spread and not 1 / _NOTABLE_RATIO < ratio < _NOTABLE_RATIO:
            spread = "match the spread only loosely, though that may be chance"
        lines.append(
            f"They {spread} (the "
            f"trials' pooled SD is {f'{ratio:.2f}' if ratio < 100 else 'over 100'} times "
            f"theirs, {p_value(agreement.spread_p, _LEAST_P)})."
        )
        lines += [] if agreement.spread else [_explain_spread(study, replay, agreement)]
    if abs(gap := replay.formula_gap) > max(_NOTABLE_GAP, 3 * replay.formula_gap_error):
        lines.append(
            f"They eat {percent(abs(gap))} {'more' if gap > 0 else 'less'} than the formula, "
            "which is exact only for long trials with many prey. So the fitted values describe "
            "the curve, and are biased as traits of individuals."
        )
    if len(replay.treatments) < len(study.trials.treatments):
        lines.append(f"They replayed {len(replay.treatments)} treatments, evenly spaced.")
    return lines


def _explain_spread(study: Study, replay: Replay, agreement: Agreement) -> str:
    is_web, run = study.embodied.response.web, "foragesim run scenario.toml --set predator"
    if agreement.spread_ratio < 1:
        advice = (
            'Try distribution = "fixed" for the meal in the food web.'
            if is_web
            else f"To see what regular meals do, try: {run}.handling_distribution=fixed"
        )
        return (
            "That means that the real predators are more regular than agents, whose meals last a "
            "random time. Meals of a steady length do that, and so does eating until full. It "
            f"is not in itself a fault of the curve. {advice}"
        )
    variation = min(max(replay.variation, 0.05), 1)
    advice = f" To see what such variation does, try: {run}.search_variation={variation:.2g}"
    return (
        "That is common, and is not in itself a fault of the curve: agents are all alike, while "
        "real predators differ in size, hunger and skill. Variation of about "
        f"{percent(replay.variation)} in what individuals eat would explain it. If you recorded "
        f"size, sex or batch, try it with --by.{advice * (not is_web)}"
    )
