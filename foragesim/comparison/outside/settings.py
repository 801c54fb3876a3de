"""A table's other columns. One that is fixed within runs is a setting, which replicates share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from foragesim.comparison.outside.runs import some
from foragesim.scenarios.errors import InputError
from foragesim.tables.blocks import labels
from foragesim.tables.numerals import read_number
from foragesim.tables.sheets import listed

ANY = "any"  # as the value of --where, it pools runs on purpose

Key: TypeAlias = tuple[Any, ...]  # a run's size, then its numbers


class Settings:
    def __init__(self, names: Mapping[int, str], mark: str) -> None:
        self.names, self.mark = names, mark
        self.values: dict[int, dict[Key, str]] = {place: {} for place in names}

    def watch(self, block: pd.DataFrame, runs: Mapping[Key, NDArray[np.intp]]) -> None:
        """Notes each run's values, and forgets a column once it has changed during a run."""
        for place, known in list(self.values.items()):
            column = block[place]
            if column.dtype.kind in "iuf" and column.nunique() > len(runs):
                del self.values[place]  # sooner than by reading each value as a label
                continue
            found = labels(column, self.mark)
            names, codes = list(found.categories), found.codes
            for key, at in runs.items():
                seen = {names[code] for code in np.unique(codes[at])} - {""}
                if any(known.setdefault(key, value) != value for value in seen):
                    del self.values[place]
                    break

    def notes(self, source: str) -> Iterator[str]:
        """Refuses a setting that varies within a size, and names those that vary with it."""
        changing = []
        for place, known in self.values.items():
            name, by_size = self.names[place], defaultdict(set)
            for key, value in known.items():
                by_size[key[0]].add(value)
            for size, values in by_size.items():
                if len(values) > 1:
                    raise InputError(
                        f"{source}: the runs of size {size:g} are not replicates, as {name!r} is "
                        f'{some(sorted(values))}. Choose with --where "{name}={min(values)}", or, '
                        f'if it has no effect, pool them with --where "{name}={ANY}".'
                    )
            single = {size: min(values) for size, values in by_size.items()}
            if len(set(single.values())) > 1 and not _in_proportion(single):
                changing.append(name)
        if changing:
            yield (
                f"Settings that change with the size, but not in proportion: {listed(changing)}. "
                "The verdict holds only if they are part of how the system is scaled up."
            )


def _in_proportion(values: Mapping[float, str]) -> bool:
    """As a starting count is, or the side of a square."""
    found = np.array([read_number(value, ".") for value in values.values()], dtype=float)
    ratios = (found / np.array(list(values)) ** power for power in (1, 0.5))
    return any(np.allclose(ratio, ratio[0], rtol=0.05, atol=0) for ratio in ratios)
