"""Tables that the reports of `run` and `validate` share."""

from collections.abc import Sequence

import pandas as pd

from foragesim.agents.ensemble import Ensemble
from foragesim.report import words
from foragesim.report.page import Part

_MOST_ROWS = 12


def choice_label(column: str) -> str:
    """`preference_mite` or `predator_share_2`, in words."""
    if column.startswith("preference_"):
        return f"preference for {column.removeprefix('preference_')}"
    who, _, patch = column.rpartition("_share_")
    return f"{who}: share in patch {patch}"


def with_error(value: float, error: float) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:.4g}" if pd.isna(error) else f"{value:.4g} ± {error:.2g}"


def sliding_table(sliding: pd.DataFrame) -> list[Part]:
    """The first rows of `compare_sliding`, with what they mean."""
    rows = [
        {
            "model slides": f"{row.start:.4g} to {row.end:.4g}",
            "individuals slide": None
            if pd.isna(row.agents_start)
            else f"{row.agents_start:.4g} to {row.agents_end:.4g}",
            "off the threshold": None
            if pd.isna(row.off_surface)
            else words.percent(row.off_surface),
            "choice": choice_label(row.choice),
            "model": row.predicted,
            "individuals": with_error(row.observed, row.standard_error),
        }
        for row in sliding.head(_MOST_ROWS).itertuples()
    ]
    rest = len(sliding) - len(rows)
    return [
        pd.DataFrame(rows),
        "Choices are means over the middle half of each interval, ± one standard error. "
        "Individuals count as sliding while the same choices are partial among them, which noise "
        "and a finite ε stretch; those times are good to one sample."
        + (f" summary.json holds {words.plural(rest, 'more row')}." if rest else ""),
    ]


def losses_table(ensembles: Sequence[Ensemble]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "population": words.ensemble_name(ensemble),
            "replicates": ensemble.replicates,
            "events": words.count(sum(map(int, ensemble.events))),
            "died out": ", ".join(f"{n} in {k}" for n, k in ensemble.extinctions().items() if k)
            or "none",
            "stopped early": sum(map(bool, ensemble.stopped)),
        }
        for ensemble in ensembles
    )
