"""The verdict on outside runs and its grounds, in sentences."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from foragesim.comparison.outside.limit import FEWEST_RUNS
from foragesim.comparison.outside.runs import some
from foragesim.comparison.outside.study import LONGEST_GAP, OutsideStudy
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, Part, not_judged
from foragesim.report.words import count, percent, plural


def parts(study: OutsideStudy) -> dict[str, Part]:
    each = {
        name: dict(zip(("distance", "lower", "upper"), study.distances[name], strict=True))
        | {"limit_at_least": limit.at_least, "limit_at_most": limit.at_most}
        for name, limit in study.limits.items()
    }
    figures = {"species": study.worst, **each[study.worst], "by_species": each}
    if study.verdict == DIFFERS:
        figures["departure"] = asdict(study.departure) | {"direction": study.departure.direction}
    return {
        "paths": Part(study.verdict, reason(study), figures),
        "rates": not_judged("Counts do not show what each individual eats, or how it fares."),
        "sliding": not_judged("Counts do not show what individuals choose."),
    }


def reason(study: OutsideStudy) -> str:
    limit, tolerance = study.limits[study.worst], percent(study.tolerance)
    distance, lower, upper = study.distances[study.worst]
    bounds = f" (between {percent(lower)} and {percent(upper)})" * math.isfinite(upper)
    measured = (
        f"At size {count(study.top.size)} the runs lie {percent(distance)}{bounds} from "
        f"{study.target.name} in '{study.worst}', the species that decides."
    )
    if study.obstacle:
        return f"{measured} {_obstacle(study)}"
    if study.verdict == CONVERGES:
        return (
            f"{measured} Their limit lies at most {percent(limit.at_most)} away, which is within "
            f"the tolerance of {tolerance}."
        )
    if study.verdict == DIFFERS:
        away = study.departure
        return (
            f"{measured} Their limit lies at least {percent(limit.at_least)} away, which is beyond "
            f"the tolerance of {tolerance}. They are {away.direction} the model from time "
            f"{away.start:.4g} to {away.end:.4g}, and furthest at {away.time:.4g}: a density of "
            f"{away.runs:.4g} against {away.model:.4g}."
        )
    return (
        f"{measured} Their limit lies between {percent(limit.at_least)} and "
        f"{percent(limit.at_most)} away, so neither surely within the tolerance of {tolerance} nor "
        f"surely beyond it. {_remedy(study)}{_budget(study)}"
    )


def _budget(study: OutsideStudy) -> str:
    return "" if study.runs.work is None else " A larger budget lets foragesim do that."


def _remedy(study: OutsideStudy) -> str:
    limit, top = study.limits[study.worst], study.top
    distance = study.distances[study.worst][0]
    if limit.lasting > max(limit.sampling, limit.drift, study.tolerance / 2):
        return (
            "The spread among runs does not shrink as the size grows: they may fork, fall out of "
            "phase, or share noise such as weather. Shorten the duration, or add a larger size."
        )
    if limit.doubt < study.tolerance / 4 and distance < 1.5 * study.tolerance:
        return "The model's error is close to the tolerance itself; choose another, or add runs."
    if top.size < 3 * study.lower[-1].size:
        return f"The sizes are too alike. Add runs of size {count(4 * top.size)} or more."
    # Doubt falls as the root of the size, or of the number of runs, and must reach about this.
    wanted = max(study.tolerance, distance - study.tolerance - limit.doubt / 3) / 2
    factor = float(f"{max((limit.doubt / wanted) ** 2, 4):.1g}")
    runs = f", or make {count(factor)} times as many of each size" * (limit.sampling > limit.drift)
    return (
        f"Raise the tolerance, shorten the duration, or add runs of about size "
        f"{count(factor * top.size)} and a quarter of that{runs if factor <= 100 else ''}."
    )


def _obstacle(study: OutsideStudy) -> str:
    top, aligned = study.top, study.aligned
    match study.obstacle:
        case "start":
            return _start(study)
        case "one size":
            return (
                "One size cannot tell a wrong model from the effect of a finite population. Add "
                f"runs at four times the size or more, with a dozen of each size.{_budget(study)}"
            )
        case "replicates":
            return (
                f"To tell noise from error, a verdict needs two sizes with at least {FEWEST_RUNS} "
                "different runs each. Add runs with other seeds; a dozen to a size is better."
            )
        case "larger":
            return "The few runs of a larger size point the other way. Add more of those."
        case "model":
            return f"The model ended at time {aligned.end:.4g}: {study.target.solution.stopped}."
        case "extinction":
            return (
                f"A run of that size lost a species at time {study.first_loss:.4g}, which a larger "
                "population might have kept, and up to then no difference is sure. Add a larger "
                f"size, or shorten the duration.{_budget(study)}"
            )
        case "short":
            reach = min(top.reach, max(rung.reach for rung in study.lower))
            end = aligned.times[max(reach, 1) - 1]
            key = "duration" if study.scenario.continuous else "generations"
            return (
                f"Some runs end at time {end:.6g}, before the model's {aligned.duration:g}, and up "
                f"to then no difference is sure. Check --time-step, run them for longer, or judge "
                f"that stretch with --set {key}={end:.6g}."
            )
        case "sparse":
            return (
                f"They go unrecorded for a time of {study.longest_gap:.4g}, in which they could "
                f"stray. Record them at least every {LONGEST_GAP * aligned.duration:.4g}."
            )
    return "The runs of a size are identical, so their noise is unknown. Give each its own seed."


def _start(study: OutsideStudy) -> str:
    starts = study.starts.mean(axis=0)
    listing = some(
        f"'{study.species[k]}' at {starts[k]:.6g}, not {study.initial[k]:.6g}"
        for k in study.misplaced
    )
    return (
        f"The runs do not start at the model's densities: {listing}. Check the size, and that "
        "time 0 is recorded before the first step; or change `initial` in the model."
    )


def _headline(study: OutsideStudy) -> str:
    tolerance, off = percent(study.tolerance), percent(study.distances[study.worst][0])
    if study.verdict == CONVERGES:
        return (
            f"The equations describe this simulator's densities over time. Its largest runs are "
            f"typically {off} off or less, where {tolerance} counts as agreement."
        )
    if study.verdict == DIFFERS:
        return (
            f"The equations do not describe this simulator. The density of '{study.worst}' is "
            f"typically {off} off, where {tolerance} would count as agreement. Larger runs would "
            "not close the gap."
        )
    return (
        f"These runs cannot tell whether the equations describe this simulator to within "
        f"{tolerance}. That counts neither for them nor against them."
    )


def findings(study: OutsideStudy) -> list[str]:
    terms = (
        "The size is what a count is divided by to give a density, and the runs' limit is what "
        "they come to do as it grows. The tolerance is the error that counts as agreement."
    )
    return [_headline(study), terms, reason(study), *notes(study)]


def notes(study: OutsideStudy) -> list[str]:
    lines = [
        "Only paths (densities over time) were judged. Counts do not show what individuals eat or "
        "choose, so a wrong functional response that gives the right path would pass."
    ]
    if study.verdict == DIFFERS:
        lines.append(
            "If the simulator moves in steps of time, their length is part of its limit, and no "
            "size removes it. To see whether that is the cause, shorten the step."
        )
    if study.misplaced and study.obstacle != "start":
        lines.append(_start(study))
    return [*lines, *study.target.solution.notes, *study.runs.notes, *_cautions(study)]


def _cautions(study: OutsideStudy) -> Iterator[str]:
    aligned, runs = study.aligned, study.runs.runs
    if few := [rung for rung in study.rungs if len(rung.runs) < FEWEST_RUNS]:
        sizes = some(count(rung.size) for rung in few)
        yield f"Sizes with fewer than {FEWEST_RUNS} different runs earn no verdict: {sizes}."
    if copies := [f"{name} (size {count(r.size)})" for r in study.rungs for name in r.copies]:
        yield f"Runs that repeat another exactly, and count once: {some(copies)}."
    if same := [count(rung.size) for rung in study.rungs if rung.identical]:
        yield f"The runs are identical at size {some(same)}."
    gaps = [np.diff(run.times[run.times <= aligned.duration]) for run in runs]
    oddities = {
        f"end before the duration of {aligned.duration:g}": map(aligned.is_short, runs),
        "end just short of the duration, which is allowed for": (
            run.times[-1] < aligned.duration - aligned.hair and not aligned.is_short(run)
            for run in runs
        ),
        f"go on after the duration of {aligned.duration:g}, and are judged up to it": (
            run.times[-1] > aligned.duration + aligned.spacing - aligned.hair for run in runs
        ),
        "have no record at time 0, so that their start is unchecked": (
            run.times[0] > aligned.hair for run in runs
        ),
        "have missing or uneven steps, across which their departure is interpolated": (
            len(gap) > 1 and gap.max() > 1.5 * np.median(gap) for gap in gaps
        ),
        "hold values that are not whole, which are taken as counts all the same": (
            not run.whole for run in runs
        ),
    }
    for oddity, flags in oddities.items():
        if odd := [run for run, flag in zip(runs, flags, strict=True) if flag]:
            named = some((f"{run.name} (size {count(run.size)})" for run in odd), 3)
            which = f"{len(odd):,} of {len(runs):,}: {named}" if len(odd) < len(runs) else "all"
            yield f"Runs that {oddity}: {which}."
    for index, name in enumerate(study.species):
        lost = {rung.size: (rung.losses[:, index] <= aligned.duration) for rung in study.rungs}
        said = [
            f"{gone.sum()} of {plural(len(gone), 'run')} of size {count(size)}"
            for size, gone in reversed(lost.items())
            if gone.any()
        ]
        if said and study.target.path[:, index].any():
            yield f"'{name}' died out in {some(said)}. Those runs stay in."
