"""Whether a run's agents drew nearer to an equilibrium, in a sentence."""

from collections.abc import Sequence

import numpy as np

from foragesim.comparison.side_by_side import SideBySide
from foragesim.report import words


def describe_approach(run: SideBySide, equilibrium: Sequence[float]) -> str:
    ensemble = run.ensembles[0]
    gaps = (ensemble.densities / np.array(equilibrium) - 1) ** 2
    third = max(gaps.shape[1] // 3, 1)
    if not np.isfinite(gaps).all():
        return "Some replicates stopped early, so the agents' approach to it was not measured."
    first, last = (words.percent(np.sqrt(g.mean())) for g in (gaps[:, :third], gaps[:, -third:]))
    return (
        f"At N = {words.count(ensemble.setup.size)}, the agents lay {first} from it in the first "
        f"third of the run, and {last} in the last third (root mean square)."
    )
