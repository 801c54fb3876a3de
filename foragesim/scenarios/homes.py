"""Where a stray key, a stray table or a run of keys without a header belongs."""

import re
from collections.abc import Collection
from typing import Any

from foragesim.scenarios.schema import NAME, Key, Shape, at, tables
from foragesim.scenarios.synonyms import Likeness, meant, squeezed


class Homes:
    """The places in `data`, as it stands at each call, that `shape` allows."""

    def __init__(self, shape: Shape, data: dict[str, Any]) -> None:
        self._shape, self._data = shape, data

    def is_vacant(self, table: Key) -> bool:
        return at(self._data, table) is None

    def tables(self, near: Key) -> list[tuple[Key, Shape]]:
        """The tables that there are or could be, those nearest to `near` first."""
        found = sorted(tables(self._shape, self._data), key=lambda pair: -_shared(pair[0], near))
        return [pair for pair in found if isinstance(at(self._data, pair[0]), dict | None)]

    def fitting_table(self, keys: Collection[str], among: list[tuple[Key, Shape]]) -> Key | None:
        """The table that most of `keys` belong in. One that lacks them wins a tie."""

        def fit(path: Key, shape: Shape) -> tuple[float, int, int]:
            found = {match for key in keys if (match := meant(key, shape.fields))}
            lacked = shape.required - set(at(self._data, path) or ())
            given = {key for _, key in found}
            share = sum(1.0 - 0.1 * likeness for likeness, _ in found) / len(keys)
            return share, -len(lacked - given), len(lacked)

        fits = {path: fit(path, shape) for path, shape in among if keys}
        best = max(fits, key=fits.__getitem__, default=None)
        return best if best is not None and fits[best][0] > 0.5 else None

    def of_table(self, path: Key, shape: Shape, parent: Key) -> Key | None:
        """Where an unknown table belongs, by its name or else by its keys."""
        word, held = path[-1], at(self._data, path)
        has_values = not all(isinstance(one, dict) for one in held.values())
        first, _, rest = re.sub(r"[\W_]+", "_", word).partition("_")
        subtables = [key for key in shape.fields if shape.holds_table(key)]
        for spelling, name in ((first, rest), (word, word)):
            if name and (match := meant(spelling, subtables)):
                below = shape.below(match[1])
                own_name = (name,) if below and below.named and has_values else ()
                return (*parent, match[1], *own_name)
        everywhere = self.tables(path)
        for table, _ in everywhere:
            if table and squeezed(table[-1]) == squeezed(word):
                return table
            if table[-2:] == (word, NAME):
                return table[:-1]
        open_to_it = [pair for pair in everywhere if pair[0] == parent or self.is_vacant(pair[0])]
        home = self.fitting_table(held, open_to_it)
        if home and home[-1] == NAME:
            complete = len(held) >= len(dict(everywhere)[home].required)
            return (*home[:-1], word) if complete else None
        return home or None

    def of_block(self, block: dict[str, Any], path: Key) -> Key | None:
        """The absent table that these keys would make up."""
        for home, shape in self.tables(path):
            found = {match[1] for key in block if (match := meant(key, shape.fields))}
            if len(found) == len(block) and shape.required <= found and self.is_vacant(home):
                return home
        if not (path or set(block) & set(self._shape.fields) or self.of_key(next(iter(block)), ())):
            for free in self._shape.free_tables:
                if free not in self._data and self._shape.accepts(free, block):
                    return (free,)
        return None

    def of_key(self, word: str, path: Key, overridden: bool = False) -> list[Key]:
        """The keys that a stray word in the table at `path` most likely stands for."""
        for free in self._shape.free_tables:
            if not self.is_vacant((free, word)) and overridden:
                return [(free, word)]
        ranks: dict[Key, tuple[bool, bool, bool, int]] = {}
        for table, shape in self.tables(path):
            if table[-1:] == (NAME,) and self.is_vacant(table):
                continue
            values = [key for key in shape.fields if not shape.holds_table(key)]
            if match := meant(word, values):
                likeness, key = match
                lacked = key in shape.required and self.is_vacant((*table, key))
                misspelt = likeness == Likeness.MISSPELT
                if table == path or lacked or not misspelt or overridden:
                    ranks[*table, key] = (misspelt, not lacked, table != path, likeness)
        best = min(ranks.values(), default=None)
        homes = [home for home, rank in ranks.items() if rank == best]
        return [home for home in homes if home[:-1] == path] or homes


def _shared(one: Key, other: Key) -> int:
    return sum(one[:length] == other[:length] for length in range(1, len(one) + 1))
