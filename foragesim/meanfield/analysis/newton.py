"""Newton's method in logarithms, where one unit is a large step whatever the model's units."""

from collections.abc import Callable

import numpy as np

from foragesim.scenarios.base import Floats

Residual = Callable[[Floats], Floats]  # NaN where it is not defined

_LONGEST_STEP = 2.0
_FARTHEST = 40.0


def slopes(function: Residual, point: Floats, step: float = 1e-6) -> Floats:
    """The Jacobian, by central differences."""
    nudges = step * np.eye(len(point))
    return np.column_stack([function(point + h) - function(point - h) for h in nudges]) / (2 * step)


def shortest_solution(matrix: Floats, target: Floats, rank_floor: float = 1e-9) -> Floats:
    """Least squares, so that a family of solutions gives its nearest member."""
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        return np.full(matrix.shape[1], np.nan)
    return np.linalg.lstsq(matrix, target, rcond=rank_floor)[0].astype(float)


def find_root(function: Residual, start: Floats) -> Floats | None:
    """`None` also where the function only fades as a density goes to zero or infinity."""
    point, residual = start, function(start)
    for _ in range(60):
        nudges = 1e-7 * np.eye(len(point))
        matrix = np.column_stack([function(point + h) - residual for h in nudges]) / 1e-7
        step = shortest_solution(matrix, -residual, 1e-7)
        length, size = np.abs(step).max(), np.linalg.norm(residual)
        if not length > 1e-10:
            return point + step if size < 1e-8 and np.isfinite(length) else None
        step = step * min(1.0, _LONGEST_STEP / length)
        for _ in range(8):
            residual = function(point + step)
            if np.linalg.norm(residual) < size * (1 - 1e-4):
                break
            step = step / 3
        else:
            return point if size < 1e-11 and length < 1e-6 else None
        point = point + step
        if np.abs(point - start).max() > _FARTHEST:
            break
    return None
