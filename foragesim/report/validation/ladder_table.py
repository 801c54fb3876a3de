"""A study as a table: every rung, and the parts of its distance."""

import pandas as pd

from foragesim.comparison.distance import distance
from foragesim.comparison.validation.ladder import Rung
from foragesim.comparison.validation.study import Study

COLUMNS = (
    *("stage", "engine", "size", "epsilon", "step", "replicates", "distance", "lower", "upper"),
    *("noise", "finite_size", "finite_epsilon", "mismatch", "to_structured"),
    *("extinct", "stopped", "events", "work"),
)


def ladder_table(study: Study) -> pd.DataFrame:
    """A row for each ensemble, and for each structured solution. Distances are from the target."""
    rows = [_rung_row(study, rung) for rung in study.ladder.rungs]
    for epsilon, path in sorted(study.ladder.structured_paths.items(), key=lambda item: -item[0]):
        rows.append(
            {
                "stage": "epsilon",
                "engine": "structured",
                "epsilon": epsilon,
                "distance": distance(path, study.target.path),
                "finite_epsilon": study.epsilon_distances.get(epsilon),
            }
        )
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _rung_row(study: Study, rung: Rung) -> dict[str, object]:
    setup, cloud, scale = rung.setup, rung.cloud, study.ladder.scale
    row: dict[str, object] = {
        "stage": rung.stage,
        "engine": setup.engine,
        "size": setup.size,
        "epsilon": setup.epsilon,
        "step": setup.step if setup.traits.leaps else None,
        "replicates": rung.ensemble.replicates,
        "noise": cloud.noise,
        "extinct": rung.extinct,
        "stopped": rung.stopped,
        "events": float(sum(map(int, rung.ensemble.events))),
        "work": rung.work,
    }
    if rung.stage == "engines":
        return row  # these run on a clock of their own
    row |= dict(zip(("distance", "lower", "upper"), cloud.bounds(study.target.path), strict=True))
    structured = study.ladder.structured_paths.get(setup.epsilon)
    large_limit = structured if setup.scenario.uses_epsilon else study.classical
    if large_limit is not None:
        row["finite_size"] = cloud.bias(large_limit)
    if structured is not None:
        row["to_structured"] = cloud.bounds(structured)[0]
    if study.classical is not None and study.target.solution.model != "structured":
        row["mismatch"] = distance(study.classical, study.target.path)
        if structured is not None:
            row["finite_epsilon"] = distance(structured, study.classical, scale)
    return row
