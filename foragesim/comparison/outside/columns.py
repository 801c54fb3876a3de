"""Finding the header of a table of runs, and which of its columns holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from foragesim.scenarios.errors import InputError
from foragesim.tables.blocks import Table
from foragesim.tables.sheets import HEADER_WITHIN, Row, Sheet, folded, listed, named_sheet

# Patterns for names in lower case, without punctuation. Among several, the first that fits wins.
_TIMES = ("time|t", "generations?|gen|days?|years?")
_STEPS = ("(?:time)?steps?", "ticks?")
_RUN = "(?:run|rep|replicate|replication|repetition|sim|simulation|trial)(?:id|n|no|num|number)?"
_RUN += "|iteration|(?:random|rand|rng)?seed|rng"
_LABEL = ("species", "breed|variable|type|agenttype|kind|name|population")
_VALUE = ("counts?", "value|abundance|number|individuals", "n|population")
_COUNT = "(?:count|n|no|num|number|numberof|total|population)?"
_SPREADSHEET = {"[all run data]", "[initial & final values]", "[final value]", "[reporter]"}


@dataclass(frozen=True)
class Reading:
    """What the user says about the runs."""

    size: float | None = None
    size_column: str | None = None
    time_step: float | None = None
    species: Mapping[str, object] = field(default_factory=dict)
    time_column: str | None = None
    run_column: str | None = None
    where: Mapping[str, object] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    header: Row
    time: int
    size: int | None
    run: list[int]  # together with the size, these tell runs apart
    counts: list[int]  # a column for each species, or one for all beside `label`
    label: int | None
    where: dict[int, object]

    @property
    def in_steps(self) -> bool:
        return bool(_first(self.header, _STEPS, {self.time}))

    @property
    def others(self) -> list[int]:
        """The columns that may hold settings. NetLogo puts what it measures after `[step]`."""
        names = self.header.names
        used = {self.time, self.size, self.label, *self.run, *self.counts, *self.where}
        last = names.index("[step]") if "[step]" in names[2:] else len(names)
        return [
            place
            for place, name in enumerate(names[:last])
            if place not in used and not re.fullmatch(rf"|unnamed\d+|index|{_RUN}", bare(name))
        ]


@lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """`[run number]` as `runnumber`, and `Time (days)` as `time`."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)(?:\(.*?\)|\[.*?\])", "", folded(name)))


def naming(species: str, names: Sequence[str]) -> list[str]:
    """The names that stand for a species, as `count wolves` does for `wolf`."""
    word = bare(species)
    plural = re.sub("fe?$", "ves", re.sub("y$", "ies", word))
    pattern = f"{_COUNT}(?:{word}(?:e?s)?|{plural}|{word.removesuffix('s') or word}){_COUNT}"
    return (
        [name for name in names if name == species]
        or [name for name in names if bare(name) == word]
        or [name for name in names if len(word) > 1 and re.fullmatch(pattern, bare(name))]
    )


def find_layout(table: Table, species: Sequence[str], reading: Reading) -> Layout:
    sheet, row = _find_header(table, species, reading)
    finder = _Finder(row, table.name)
    size = finder.named("--size-column", reading.size_column)
    time = finder.named("--time-column", reading.time_column)
    run = finder.named("--run-column", reading.run_column)
    where = {finder.only("--where", key, row.places(key)): v for key, v in reading.where.items()}
    found = {name: _species_places(row, name, reading, finder.free) for name in species}
    label = None
    if not all(found.values()) and (long := _first(row, _LABEL, finder.free)):
        values = _first(row, _VALUE, finder.free - {long[0]})
        label = long[0] if values else None
    if label is None:
        counts = [finder.species(name, places, reading) for name, places in found.items()]
    else:
        counts = [finder.only("the counts", "count", values)]
        finder.free.discard(label)
    if time is None:
        time = finder.time(steps_first=reading.time_step is not None)
    if size is None and reading.size is None:
        size = finder.size()
    runs = _first(row, (_RUN,), finder.free) if run is None else [run]
    return Layout(sheet, row, time, size, runs, counts, label, where)


def _first(row: Row, patterns: Sequence[str], among: set[int]) -> list[int]:
    names = {place: bare(name) for place, name in enumerate(row.names) if place in among}
    fits = ([k for k, name in names.items() if re.fullmatch(pattern, name)] for pattern in patterns)
    return next(filter(None, fits), [])


def _species_places(row: Row, species: str, reading: Reading, among: set[int]) -> list[int]:
    if species in reading.species:
        return row.places(str(reading.species[species]))
    free = {place: name for place, name in enumerate(row.names) if place in among}
    fitting = naming(species, list(free.values()))
    return [place for place, name in free.items() if name in fitting]


def _find_header(table: Table, species: Sequence[str], reading: Reading) -> tuple[Sheet, Row]:
    sheets = table.sheets
    if reading.sheet is not None:
        sheets = [named_sheet(sheets, reading.sheet, table.name)]
    candidates = [(sheet, row) for sheet in sheets for row in sheet.rows[:HEADER_WITHIN]]
    if not candidates:
        raise InputError(f"{table.name}: is empty. Give a header, then a row for each step.")
    if any(
        row.cells[0] in _SPREADSHEET or (row.cells[0] == "[run number]" and "1" in row.names)
        for _, row in candidates
    ):
        raise InputError(
            f"{table.name}: this is BehaviorSpace's spreadsheet or lists output. Run it "
            'again with "Table output", or --table if it runs headless.'
        )

    def merit(sheet: Sheet, row: Row) -> tuple[bool, bool, int, int]:
        every = {place for place, name in enumerate(row.names) if re.search(r"[^\W\d]", name)}
        timed = bool(_first(row, _TIMES + _STEPS, every) or row.places(reading.time_column or ""))
        known = sum(bool(_species_places(row, name, reading, every)) for name in species)
        known += sum(bool(_first(row, names, every)) for names in ((_RUN,), _LABEL, _VALUE))
        # Splitting at spaces also finds names in a title, or inside a longer name.
        apart = sheet.delimiter != " "
        return timed and known > 0, apart and timed and known > 0, known + timed, len(every) * apart

    merits = [merit(*candidate) for candidate in candidates]
    best = max(merits)
    holders = {s.name: 0 for (s, _), m in zip(candidates, merits, strict=True) if m[:3] == best[:3]}
    if len(holders) > 1 and best[0]:
        raise InputError(
            f"{table.name}: the sheets {listed(list(holders))} all hold runs. "
            "Choose one with --sheet."
        )
    sheet, row = candidates[merits.index(best)]
    if sheet.problem:
        raise InputError(f"{table.name}, {sheet.problem}")
    return sheet, row


class _Finder:
    """Gives each column at most one meaning."""

    def __init__(self, row: Row, source: str) -> None:
        self.row, self.source, self.free = row, source, set(range(len(row.cells)))
        self.there = f"The columns are {listed([name for name in row.names if name], 30)}."

    def named(self, option: str, name: str | None) -> int | None:
        return None if name is None else self.only(option, name, self.row.places(name))

    def only(self, option: str, name: object, places: list[int]) -> int:
        if not places:
            raise InputError(f"{option}: {self.source} has no column {name!r}. {self.there}")
        if len(places) > 1:
            rivals = listed([self.row.names[place] for place in places])
            raise InputError(
                f"{self.source}: {rivals} could each be meant for {option}. Name one of them, or "
                "rename the others."
            )
        if places[0] not in self.free and option != "--where":
            raise InputError(f"{option}: {name!r} has another meaning already. {self.there}")
        if option != "--where":
            self.free.discard(places[0])
        return places[0]

    def species(self, name: str, places: list[int], reading: Reading) -> int:
        if not places and name not in reading.species:
            raise InputError(
                f"{self.source}: no column counts {name!r}. Name it with --species {name}=COLUMN. "
                + self.there
            )
        return self.only(f"--species {name}", reading.species.get(name, name), places)

    def time(self, steps_first: bool) -> int:
        places = _first(self.row, _STEPS + _TIMES if steps_first else _TIMES + _STEPS, self.free)
        if not places:
            raise InputError(
                f"{self.source}: no column for the time or the step was recognised. Name it with "
                f"--time-column. {self.there}"
            )
        netlogo = [place for place in places if self.row.names[place] == "[step]"]
        return self.only("--time-column", "time", netlogo or places)

    def size(self) -> int:
        if places := _first(self.row, ("(?:system)?size",), self.free):
            return self.only("--size-column", "size", places)
        raise InputError(
            f"{self.source}: a density is a count divided by the size of the system. Name the "
            f"column that holds it with --size-column, or give it with --size. {self.there}"
        )
