"""Finding the header, among titles, notes and the several ways to split a file."""

from dataclasses import dataclass
from functools import cached_property

from foragesim.fitting.names import ROLES, bare, kinds_of_prey, means, named_after_prey
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.tables.numerals import read_number
from foragesim.tables.sheets import HEADER_WITHIN, Cell, Row, Sheet, listed, named_sheet


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: Row
    source: str

    @cached_property
    def names(self) -> list[str]:
        return self.row.names

    @cached_property
    def body(self) -> list[Row]:
        return [row for row in self.sheet.rows if row.number > self.row.number]

    @cached_property
    def shift(self) -> int:
        """1 where R's `write.table` has given the row names no cell in the header."""
        return self.names[0] != "" and all(
            len(row.cells) == len(self.names) + 1 and row.cells[0] == str(place)
            for place, row in enumerate(self.body, 1)
        )

    def cell(self, row: Row, place: int) -> Cell:
        return row.cells[place + self.shift] if place + self.shift < len(row.cells) else ""

    def numbers(self, place: int) -> list[float]:
        """Those in a column, with either decimal mark."""
        found = (any_number(self.cell(row, place)) for row in self.body)
        return [value for value in found if value is not None]

    def place(self, wanted: str, option: str) -> int:
        """Of a column that the user names."""
        places = self.row.places(wanted)
        if len(places) > 1:
            raise InputError(f"{option}: {self.source} has several columns {wanted!r}. Rename one.")
        if not places:
            hint = suggestion(wanted, [name[:40] for name in self.names[:40] if name])
            raise InputError(f"{option}: {self.source} has no column {wanted!r}. {hint}")
        return places[0]


def any_number(cell: Cell) -> float | None:
    value = read_number(cell, ".")
    return read_number(cell, ",") if value is None else value


def find_header(
    sheets: list[Sheet], named: dict[str, str], wanted_sheet: str | None, source: str
) -> Header:
    """The row, in any of the readings, that names the most roles. `named` are the user's names."""
    if wanted_sheet is not None:
        sheets = [named_sheet(sheets, wanted_sheet, source)]
    data = {(sheet.name, number) for sheet in sheets for number in _data_rows(sheet)}
    candidates = [
        (sheet, row)
        for sheet in sheets
        for place, row in enumerate(sheet.rows[:HEADER_WITHIN])
        if not place or (sheet.name, row.number) not in data
    ]
    if not candidates:
        raise InputError(f"{source}: is empty. Give a header, then a row for each trial.")
    found = [_roles_in(row, named) for _, row in candidates]
    complete = ["prey" in roles and not roles.isdisjoint(("eaten", "alive")) for roles in found]
    holders = {sheet.name: 0 for (sheet, _), ok in zip(candidates, complete, strict=True) if ok}
    if len(holders) > 1:
        raise InputError(
            f"{source}: the sheets {listed(list(holders))} all hold trials. "
            "Choose one with --sheet."
        )

    def merit(index: int) -> tuple[bool, bool, bool, int, int]:
        sheet, row = candidates[index]
        # Splitting at spaces also finds names in a title, or inside a longer name.
        apart = sheet.delimiter != " "
        width = 0 if found[index] else len(row.cells) * apart
        real = apart or any(map(_holds_counts, sheet.rows[: HEADER_WITHIN + 1]))
        return real, complete[index], complete[index] and apart, len(found[index]), width

    sheet, row = candidates[max(range(len(candidates)), key=merit)]
    if sheet.problem:
        raise InputError(f"{source}, {sheet.problem}")
    return Header(sheet, row, source)


def _holds_counts(row: Row) -> bool:
    return sum(any_number(cell) is not None for cell in row.cells) > 1


def _data_rows(sheet: Sheet) -> list[int]:
    """Those that are mostly numbers, or have numbers in the same places as a neighbour."""
    rows = sheet.rows[: HEADER_WITHIN + 1]
    places = [{k for k, c in enumerate(row.cells) if any_number(c) is not None} for row in rows]
    return [
        row.number
        for k, (row, own) in enumerate(zip(rows, places, strict=True))
        if 2 * len(own) > len(row.cells) or (own and places[max(k - 1, 0) : k + 2].count(own) > 1)
    ]


def _roles_in(row: Row, named: dict[str, str]) -> set[str]:
    words = {word for word in map(bare, row.names) if word[:1].isalpha()}
    roles = {role for role, wanted in named.items() if row.places(wanted)}
    roles |= {role for role in ROLES.keys() - named if any(means(word, role) for word in words)}
    if "n" in words and "eaten" in roles and "prey" not in named:
        roles.add("prey")
    if not roles >= {"prey", "eaten"} and len(kinds_of_prey(row.names)) > 1:
        roles |= {"prey", "eaten"}
    if len(row.cells) > 1:
        roles |= {r for r in {"prey", "eaten"} - roles - {*named} if named_after_prey(row.names, r)}
    return roles
