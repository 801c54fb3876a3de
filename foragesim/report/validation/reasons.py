"""The verdict and its grounds, in sentences."""

from typing import Any

from foragesim.comparison.validation.orders import PRACTICAL, PowerLaw
from foragesim.comparison.validation.parts import (
    DIFFERS,
    INCONCLUSIVE,
    NOT_ASKED,
    NOT_JUDGED,
    PARTS,
    Part,
)
from foragesim.comparison.validation.study import Study
from foragesim.report.validation import opening, paths, rates, sample, slides
from foragesim.report.words import count, describe_losses, individuals, percent


def parts(study: Study) -> dict[str, Part]:
    found, verdicts = dict.fromkeys(PARTS, NOT_ASKED), study.verdicts

    def add(name: str, obstacle: str | None, reason: str, figures: dict) -> None:
        if obstacle and verdicts[name] != NOT_JUDGED:
            reason = paths.obstacle(study, obstacle)
        elif verdicts[name] == INCONCLUSIVE and study.verdict == DIFFERS:
            reason = (
                f"{reason.split('. ')[0]}. Another part had decided; ask --only {name} for more."
            )
        found[name] = Part(verdicts[name], reason, figures)

    if "paths" in verdicts:
        add("paths", study.obstacle, paths.reason(study), paths.figures(study))
    if study.rates:
        add("rates", study.engine_obstacle, rates.reason(study.rates), rates.figures(study.rates))
    if "sliding" in verdicts:
        slid = study.slides
        add("sliding", study.sliding_obstacle, slides.reason(slid), slides.figures(slid))
    return found


def _leading(study: Study) -> str:
    """The first part that bears out the verdict."""
    verdicts = study.verdicts
    return next(
        (name for name in verdicts if verdicts[name] == study.verdict), next(iter(verdicts))
    )


def reason(study: Study) -> str:
    part = parts(study)[_leading(study)]
    return f"Nothing could be judged. {part.reason}" if part.verdict == NOT_JUDGED else part.reason


def findings(study: Study) -> list[str]:
    first, found, said = _leading(study), parts(study), set()
    lines = [opening.headline(study, first), opening.terms(study)]
    for name in sorted(found, key=lambda name: name != first):
        part = found[name]
        grounds = f" {part.reason}" * (part.reason not in said)
        lines.append(f"{name.capitalize()} ({opening.MEANINGS[name]}): {part.verdict}.{grounds}")
        said.add(part.reason)
    lines += [*study.notes, *sample.findings(study)]
    laws = {"N": study.size_law, "ε": study.epsilon_law}
    clear = {name: law for name, law in laws.items() if law and law.order > law.margin}
    if known := [f"{order(law)} in {name}" for name, law in clear.items()]:
        lines.append(
            f"The individuals approach their own limit with order {' and '.join(known)}. The order "
            "says how fast: a fourfold change halves the gap at order 0.5, and quarters it at 1."
        )
    if study.summit.top and not study.obstacle:
        lines += describe_losses(study.summit.top.ensemble)
    return lines + [line for line in (advice(study), literally(study)) if line]


def order(law: PowerLaw) -> str:
    digits = 2 if law.margin >= 0.01 else 3
    return f"{law.order:.{digits}f} ± {max(law.margin, 0.001):.{digits}f}"


def advice(study: Study) -> str | None:
    found = study.advice
    if found is None:
        return None
    line = (
        f"Here the model is good to {percent(PRACTICAL)} from about N = {count(found.size)} "
        f"({individuals(found.consumers, study.scenario.consumer)} at the start)"
    )
    if study.pinned is None and found.epsilon >= 1:
        line += ", even with the literal parameters"
    elif study.pinned is None:
        line += (
            f" and up to about ε = {found.epsilon:g}, that is, with behaviour "
            f"{count(float(f'{1 / found.epsilon:.2g}'))} times as fast as in the literal parameters"
        )
    if found.measured is None:
        return f"{line}. That is extrapolated from the orders, and was not run."
    return f"{line}. A run there lay {percent(found.measured)} away."


def literal_figures(study: Study) -> dict[str, Any] | None:
    """How far the individuals lie from the model at ε = 1, in all and in the worst species."""
    if (rung := study.literal) is None:
        return None
    path, names = study.target.path, study.scenario.species
    columns = (slice(k, k + 1) for k in range(len(names)))
    each = [rung.cloud.only(column).bounds(path[:, column])[0] for column in columns]
    return {
        "size": rung.setup.size,
        "distance": rung.cloud.bounds(path)[0],
        "noise": rung.cloud.noise,
        "species": names[each.index(max(each))],
        "species_distance": max(each),
    }


def literally(study: Study) -> str | None:
    if not study.scenario.uses_epsilon:
        return None
    if (found := literal_figures(study)) is None or study.literal is None:
        return "The literal parameters (ε = 1) were too costly to try. Raise --budget to see them."
    line = (
        f"With the literal parameters (ε = 1) and N = {count(found['size'])}, the individuals lie "
        f"{percent(found['distance'])} from the model, and '{found['species']}' "
        f"{percent(found['species_distance'])}"
    )
    if found["noise"] > found["distance"] / 3:
        line += f"; repeats of the run scatter by {percent(found['noise'])}"
    return " ".join([f"{line}.", *describe_losses(study.literal.ensemble)])
