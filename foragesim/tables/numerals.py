"""Numbers written with a decimal point or a decimal comma, and perhaps in groups of three."""

import math
import re
import unicodedata
from collections.abc import Iterable

from foragesim.scenarios.errors import InputError
from foragesim.tables.sheets import Cell

MARKS = {"point": ".", "comma": ","}


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_number(cell: Cell, mark: str) -> float | None:
    """The cell's value, where `mark` is the decimal mark; `None` if it is no finite number."""
    if isinstance(cell, str):
        if not cell.replace(mark, "", 1).isdecimal():
            # Spreadsheets keep a number as text by writing '12 or ="12".
            cell = unicodedata.normalize("NFKC", cell).replace("−", "-").lstrip("'=").strip('"')
            if len(cell) > 50 or not _PATTERNS[mark].fullmatch(cell):
                return None
            cell = re.sub(rf"[^\deE+\-{mark}]", "", cell)
        cell = float(cell.replace(",", "."))
    return cell if math.isfinite(cell) else None


def decimal_mark(cells: Iterable[tuple[str, Cell]], delimiter: str) -> str:
    """The mark that the cells use. Each comes with its place, for the message."""
    votes, doubtful = {".": 0, ",": 0}, None
    for place, cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            readings = {m: value for m in votes if (value := read_number(cell, m)) is not None}
            if len(readings) == 1:
                votes[next(iter(readings))] += 1
            elif readings and not (delimiter == "," and "." in cell):
                doubtful = doubtful or (place, cell, readings)
    if doubtful and bool(votes["."]) == bool(votes[","]):
        place, cell, readings = doubtful
        raise InputError(
            f"{place}: {cell!r} could be {readings['.']:g} or {readings[',']:g}. "
            "Give --decimal point for the first, or --decimal comma for the second."
        )
    return max(votes, key=lambda mark: votes[mark])
