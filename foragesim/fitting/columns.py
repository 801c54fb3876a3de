"""Finding the header, and which of its columns holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from foragesim.scenarios.errors import InputError
from foragesim.tables.sheets import HEADER_WITHIN, Row, Sheet, folded, listed, named_sheet

_COUNT = "(?:n|no|num|number|numberof|total)?"
_EATEN = f"(?:{_COUNT}(?:prey)?(?:consumed|eaten|killed)|ne|kills)"
_TIME_UNIT = "(?:s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?)"


@dataclass(frozen=True)
class _Role:
    meaning: str
    usual: str  # a pattern for names in lower case, without punctuation or a unit in brackets
    vague: str = "(?!)"  # counts only where no usual name is there


ROLES = {
    "prey": _Role(
        "the prey offered",
        "(?:n|no|num|number|numberof)prey|n0|(?:initial)?(?:prey)?density|initial(?:prey)?"
        f"|{_COUNT}(?:prey)?offered",
        "prey",
    ),
    "eaten": _Role("the prey eaten", f"(?:mean)?{_EATEN}(?:mean)?", "mean"),
    "predators": _Role(
        "the number of predators",
        f"(?:n|no|num|number|numberof)pred(?:ator)?s?|p0|{_COUNT}predators"
        "|predator(?:density|number|count)",
        "p",
    ),
    "time": _Role("the duration", f"(?:time|duration){_TIME_UNIT}?", "t|hours|minutes|days"),
    "se": _Role("the standard error", f"{_EATEN}?(?:sem?|stderr|standarderror){_EATEN}?"),
    "sd": _Role("the standard deviation", f"{_EATEN}?(?:sd|stdev|standarddeviation){_EATEN}?"),
    "n": _Role("the trials behind each mean", "n|n?(?:reps|replicates|trials)|samplesize"),
}


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: Row
    places: dict[str, int]  # the column of each role that is there

    @property
    def body(self) -> list[Row]:
        return [row for row in self.sheet.rows if row.number > self.row.number]

    @property
    def time_unit(self) -> str:
        """As in `Time (h)` or `time_days`; empty where the header gives none."""
        name = self.row.names[self.places["time"]].lower() if "time" in self.places else ""
        found = re.search(rf"(?<![a-z]){_TIME_UNIT}(?![a-z])", name)
        return found[0] if found else ""


def find_header(
    sheets: list[Sheet], named: Mapping[str, str], wanted_sheet: str | None, source: str
) -> Header:
    """The row, in any of the readings, that names the most roles. `named` are the user's names."""
    if wanted_sheet is not None:
        sheets = [named_sheet(sheets, wanted_sheet, source)]
    candidates = [(sheet, row) for sheet in sheets for row in sheet.rows[:HEADER_WITHIN]]
    if not candidates:
        raise InputError(f"{source}: is empty. Give a header, then a row for each trial.")
    found = [_roles_in(row, named) for _, row in candidates]
    complete = [{"prey", "eaten"} <= roles for roles in found]
    holders = {sheet.name: 0 for (sheet, _), ok in zip(candidates, complete, strict=True) if ok}
    if len(holders) > 1:
        raise InputError(
            f"{source}: the sheets {listed(list(holders))} all hold trials. "
            "Choose one with --sheet."
        )

    def merit(index: int) -> tuple[bool, bool, int, int]:
        sheet, row = candidates[index]
        # Splitting at spaces also finds names in a title, or inside a longer name.
        apart = sheet.delimiter != " "
        width = 0 if found[index] else len(row.cells) * apart
        return complete[index], complete[index] and apart, len(found[index]), width

    sheet, row = candidates[max(range(len(candidates)), key=merit)]
    if sheet.problem:
        raise InputError(f"{source}, {sheet.problem}")
    return Header(sheet, row, _places(row, named, source))


def _bare(name: str) -> str:
    """`Time (h)` as `time`. Brackets that change the meaning, as in `Eaten (%)`, are kept."""

    def kept(brackets: re.Match[str]) -> str:
        telling = re.search(r"%|\b(?:se|sem|sd|per|prop\w*|percent\w*|log\w*)\b|/pred", brackets[0])
        return brackets[0] if telling and "eaten" in _roles_of(name[: brackets.start()]) else ""

    without_unit = re.sub(r"[(\[].*?[)\]]", kept, folded(name))
    return re.sub(r"[^\w%]|_", "", without_unit)


def _roles_of(name: str) -> set[str]:
    bare = _bare(name)
    return {role for role, known in ROLES.items() if re.fullmatch(known.usual, bare)}


def _matches(row: Row, named: Mapping[str, str]) -> dict[str, list[int]]:
    matches = {role: row.places(wanted) for role, wanted in named.items()}
    taken = {place for places in matches.values() for place in places}
    free = {place: _bare(name) for place, name in enumerate(row.names) if place not in taken}
    words = {place: bare for place, bare in free.items() if bare[:1].isalpha()}
    for role, known in ROLES.items():
        for pattern in (known.usual, known.vague):
            if role not in named and not matches.get(role):
                matches[role] = [place for place, w in words.items() if re.fullmatch(pattern, w)]
    return matches


def _roles_in(row: Row, named: Mapping[str, str]) -> set[str]:
    return {role for role, places in _matches(row, named).items() if places}


def _places(row: Row, named: Mapping[str, str], source: str) -> dict[str, int]:
    matches, names = _matches(row, named), row.names
    says_mean = any("mean" in names[place].casefold() for place in matches["eaten"])
    if not (matches["se"] or matches["sd"] or says_mean or "n" in named):
        matches["n"] = []  # beside counts, a column `n` may be anything
    there = f"The columns are {listed([name for name in names if name])}."
    for role, places in matches.items():
        option, meaning = f"--{role}-column", ROLES[role].meaning
        if not places and role in named:
            raise InputError(f"{option}: {source} has no column {named[role]!r}. {there}")
        if not places and role in ("prey", "eaten"):
            raise InputError(
                f"{source}: no column for {meaning} was recognised. Name it with {option}, or "
                f"add a header if there is none. {there}"
            )
        if len(places) > 1:
            rivals = [names[place] for place in places]
            fix = f"Choose with {option}" if len(set(rivals)) > 1 else "Rename all but one"
            raise InputError(f"{source}: {listed(rivals)} could each be {meaning}. {fix}.")
    chosen = {role: places[0] for role, places in matches.items() if places}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{source}: two options name the same column. Give each its own. {there}")
    if says_mean and not chosen.keys() & {"se", "sd", "n"}:
        raise InputError(
            f"{source}: {names[chosen['eaten']]!r} holds means, but nothing says how precise they "
            f"are. Name a column with --se-column or --n-column. {there}"
        )
    if "sd" in chosen and not chosen.keys() & {"se", "n"}:
        raise InputError(
            f"{source}: standard deviations need the number of trials behind each mean. Name that "
            f"column with --n-column. {there}"
        )
    return chosen
