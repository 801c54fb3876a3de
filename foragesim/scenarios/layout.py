"""Keys and tables that are misnamed or misplaced.

Each is mended in a copy as it is reported, so that the check goes on with what the author meant,
and one slip gives one message. Nothing here knows any one kind of scenario.
"""

import copy
import re
from collections.abc import Collection, Mapping
from typing import Any

from foragesim.scenarios.homes import Homes
from foragesim.scenarios.schema import NAME, Key, Shape, at, tables
from foragesim.scenarios.synonyms import meant
from foragesim.scenarios.syntax import MOST_PROBLEMS

_TOP = "to the top of the file, above the first [table]"


def dotted(key: Key) -> str:
    return ".".join(part.strip() for part in key)


def header(key: Key) -> str:
    parts = (part if re.fullmatch(r"[\w-]+", part, re.ASCII) else f'"{part}"' for part in key)
    return f"[{'.'.join(parts)}]"


def move_to(table: Key) -> str:
    return f"under {header(table)}" if table else _TOP


class Layout:
    """`data` as it was meant, and the `problems` that say how to make it so."""

    def __init__(self, shape: Shape, data: Mapping[str, Any], overrides: Collection[Key]) -> None:
        self.data = copy.deepcopy(dict(data))
        self.problems: list[tuple[Key, str]] = []
        self._shape, self._overrides = shape, overrides
        self._homes = Homes(shape, self.data)
        self._origins: dict[Key, Key] = {}
        self._removed: list[Key] = []
        self._header_missing = False
        # Tables come first, since where a key belongs depends on which tables there are.
        for mend in (self._mend_tables, self._mend_header, self._mend_keys):
            self._walk(mend, shape, ())

    def as_written(self, key: Key) -> Key:
        for length in range(len(key), 0, -1):
            if key[:length] in self._origins:
                return self._origins[key[:length]] + key[length:]
        return key

    @property
    def lacks_a_name(self) -> bool:
        """Whether a table went under a made-up name, which the rest of the file cannot know."""
        return any(part.startswith(NAME) for key in self._origins for part in key)

    def changed(self, written: Key) -> bool:
        repeated = written[-1:] and written[-1].endswith(" ")
        return written in self._removed or bool(repeated and self._header_missing)

    def _walk(self, mend: Any, shape: Shape, path: Key) -> None:
        if len(self.problems) >= MOST_PROBLEMS:  # no more are shown, and each takes a search
            return
        mend(shape, path)
        table = at(self.data, path)
        for key in list(table) if isinstance(table, dict) else ():
            if (below := shape.below(key)) and at(self.data, (*path, key)) is not None:
                self._walk(mend, below, (*path, key))

    def _strays(self, shape: Shape, path: Key) -> list[str]:
        table = at(self.data, path)
        if not isinstance(table, dict) or shape.model.model_config.get("extra") != "forbid":
            return []
        if shape.named:
            return [key for key in table if not isinstance(table[key], dict)]
        return [key for key in table if key not in shape.fields]

    def _overridden(self, key: Key) -> bool:
        written = self.as_written(key)
        return any(override[: len(written)] == written for override in self._overrides)

    def _homes_of(self, word: str, path: Key) -> list[Key]:
        return self._homes.of_key(word, path, self._overridden((*path, word)))

    def _report(self, key: Key, message: str) -> None:
        self.problems.append((self.as_written(key), message))

    def _move(self, old: Key, *targets: Key) -> None:
        """Move a value or a table, merging tables. Without a target, remove it."""
        written = self.as_written(old)
        self._removed.append(written)
        value = at(self.data, old[:-1]).pop(old[-1])
        for new in targets:
            table = self.data
            for part in new[:-1]:
                if not isinstance(table.get(part), dict):
                    table[part] = {}
                table = table[part]
            if isinstance(value, dict) and isinstance(at(self.data, new), dict):
                self._origins |= {(*new, key): (*written, key) for key in value}
                _merge(at(self.data, new), value)
            elif new:
                self._origins[new] = written
                table[new[-1]] = copy.deepcopy(value)

    def _mend_tables(self, shape: Shape, path: Key) -> None:
        held = at(self.data, path)
        if isinstance(held, list) and held and all(isinstance(one, dict) for one in held):
            wanted = header((*path, NAME) if shape.named else path)
            fix = "each with a name of its own" if shape.named else "once only"
            self._report(path, f"has double brackets. Write {wanted}, {fix}.")
            named = {f"{NAME}{number}": one for number, one in enumerate(held)}
            at(self.data, path[:-1])[path[-1]] = named if shape.named else held[0]
            self._origins |= {(*path, name): path for name in named}
        elif not shape.named:
            for key in self._strays(shape, path):
                if isinstance(held[key], dict):
                    self._mend_table((*path, key), shape, path)
        elif strays := self._strays(shape, path):
            if not self._overridden((*path, strays[0])) and len(strays) >= len(shape.required):
                self._report(path, f"needs a name. Write {_naming((*path, NAME))}.")
                for key in [key for key in held if key in strays or key in shape.fields]:
                    self._move((*path, key), (*path, NAME, key))
        elif isinstance(held, dict):
            odd = [name for name in held if not set(held[name]) <= set(shape.fields)]
            for name in odd[:MOST_PROBLEMS]:
                self._mend_named(shape, (*path, name))

    def _mend_named(self, shape: Shape, path: Key) -> None:
        """A table among the named ones that is really one which the file lacks."""
        keys = at(self.data, path)
        if len(keys) == 1 and len(path[-1]) == 1 and isinstance(next(iter(keys.values())), dict):
            (epithet,) = keys  # as in A. pisum
            joined = (*path[:-1], f"{path[-1]}_{epithet}")
            if epithet not in shape.fields:
                self._report(path, f"a name cannot hold a dot. Write {header(joined)}.")
                self._move((*path, epithet), joined)
                self._move(path)
        else:
            lacked = [
                pair
                for pair in self._homes.tables(path)
                if pair[1].required and self._homes.is_vacant(pair[0])
            ]
            home = self._homes.fitting_table(keys, [(path, Shape(shape.model)), *lacked])
            if home and home != path and home[-1] != NAME:
                self._report(path, f"holds the keys of {header(home)}. Write {header(home)}.")
                self._move(path, home)

    def _mend_table(self, path: Key, shape: Shape, parent: Key) -> None:
        """An unknown table somewhere below `parent`, which has this `shape`."""
        home, held = self._homes.of_table(path, shape, parent), at(self.data, path)
        if home is None:
            if held and all(isinstance(one, dict) for one in held.values()):
                for name in list(held):
                    self._mend_table((*path, name), shape, parent)
            elif any(self._homes_of(key, path) for key in held):
                if not self._overridden(path):
                    self._report(path, "there is no such table. Remove this header.")
                self._place_keys(list(held), path)
            else:
                known = [header(table) for table, _ in tables(self._shape, {}) if table]
                self._report(path, f"unknown table. Remove it, or choose from: {', '.join(known)}.")
            self._move(path)
        elif self._overridden(path):
            self._report(path, f"unknown table. Did you mean '{dotted(home)}'?")
            self._move(path, home)
        elif isinstance(there := at(self.data, home), dict) and set(there) & set(held):
            self._report(path, f"there can be only one {header(home)}. Remove this table.")
            self._move(path)
        else:
            fix = f"unknown table. Did you mean '{dotted(home)}'?"
            if home == path[:-1]:
                fix = f"this table takes no name. Write {header(home)}."
            elif not all(isinstance(one, dict) for one in held.values()):
                fix += f" Write {header(home)}."
            self._report(path, fix)
            self._move(path, home)

    def _mend_header(self, shape: Shape, path: Key) -> None:
        """The last keys of a table may be those of another, whose header was forgotten."""
        held = at(self.data, path)
        for stray in [] if shape.named else self._strays(shape, path):
            values = [key for key in held if not isinstance(held[key], dict)]
            block = values[values.index(stray) :] if stray in values else []
            if not block or self._overridden((*path, stray)) or shape.required & set(block):
                continue
            local = meant(stray, shape.fields)
            if local and (len(block) == 1 or local[1] not in held):
                continue
            if self._add_header(path, block):
                return
        # A table that takes any key swallows the next one's too, and shows it only by failing.
        for free in [] if path else shape.free_tables:
            if isinstance(held.get(free), dict) and not shape.accepts(free, held[free]):
                opening = {key for _, table in self._homes.tables(()) for key in table.required}
                keys = list(held[free])
                starts = [index for index, key in enumerate(keys) if key in opening]
                if starts:
                    self._add_header((free,), keys[starts[0] :])

    def _add_header(self, path: Key, block: list[str]) -> bool:
        home = self._homes.of_block({key: at(self.data, (*path, key)) for key in block}, path)
        if home:
            fix = f"Add the line {_naming(home)} above it."
            self._report((*path, block[0]), f"a header is missing before this key. {fix}")
            self._header_missing = True
            for key in block:
                self._move((*path, key), (*home, key.strip()))
        return bool(home)

    def _mend_keys(self, shape: Shape, path: Key) -> None:
        strays = self._strays(shape, path)
        if shape.named:  # any other is a name, which the schema will want a table for
            strays = [word for word in strays if self._homes_of(word, path)]
        self._place_keys(strays, path, shape.fields)

    def _place_keys(self, words: list[str], path: Key, known: Collection[str] = ()) -> None:
        for word in words:
            key, homes = (*path, word), self._homes_of(word, path)
            vacant = [home for home in homes if self._homes.is_vacant(home)]
            if not homes:
                choices = f", or choose from: {', '.join(known)}" if known else ""
                self._report(key, f"unknown key. Remove it{choices}.")
            elif self._overridden(key):
                vacant = homes
                names = [home[-1] if home[:-1] == path else dotted(home) for home in homes]
                choices = " or ".join(f"'{name}'" for name in names)
                choices += " alone" * (len(homes[0]) == 1 and bool(path))
                self._report(key, f"unknown key. Did you mean {choices}?")
            elif homes[0] == (*path, word.strip()):
                self._report(key, "is given twice. Remove one.")
            elif not vacant:
                self._report(key, f"is given twice, here and as {dotted(homes[0])}. Remove one.")
            elif vacant[0][:-1] == path:
                self._report(key, f"unknown key. Did you mean '{vacant[0][-1]}'?")
            else:
                places = " and ".join(move_to(home[:-1]) for home in vacant)
                renamed = (
                    "" if vacant[0][-1] == word.strip() else f", and call it '{vacant[0][-1]}'"
                )
                self._report(key, f"is in the wrong table. Move it {places}{renamed}.")
            self._move(key, *vacant)


def _naming(table: Key) -> str:
    return header(table) + (f" (with a name of your own for {NAME})" if NAME in table else "")


def _merge(table: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _merge(table[key], value)
        else:
            table[key] = value
