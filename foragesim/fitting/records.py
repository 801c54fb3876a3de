"""One row of the source as numbers, or the reason that it cannot be a trial."""

import math
import re
from functools import cached_property

from foragesim.fitting.columns import Columns
from foragesim.tables.numerals import read_number
from foragesim.tables.sheets import Cell, Row, folded

SMALLEST, LARGEST = 1e-15, 1e15
_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)
_MISSING = ("", "na", "n/a", "nan", "-", "–", ".")
_INSTEAD = {"time": " (or give --duration)", "predators": " (or give --predators)"}


class Impossible(Exception):
    """Why a row cannot be a trial."""


def _summary_label(row: Row) -> str:
    first = next(str(cell) for cell in row.cells if cell != "")
    return first if _TOTALS.fullmatch(first) else ""


class Records:
    """`stated` holds the roles for which the user gave one number."""

    def __init__(
        self, columns: Columns, mark: str, stated: dict[str, float], prey_replaced: bool
    ) -> None:
        self.header, self.places, self.mark = columns.header, columns.places, mark
        self.stated, self.replaced = stated, prey_replaced
        self.suffixes = ("", "2") if columns.prey_names else ("",)
        self.means = bool(self.places.keys() & {"se", "sd", "n"})
        self._error_kinds = {s: columns.units_of(f"se{s}") for s in self.suffixes}

    def of(self, row: Row, is_control: bool) -> list[dict[str, float]]:
        """A record for each kind of prey that was offered."""
        self._check_shape(row)
        counts = [self._counts(row, suffix) for suffix in self.suffixes]
        predators = 0.0 if is_control else self.stated.get("predators", 1.0)
        if "predators" in self.places and not is_control:
            predators = self._number(row, "predators", whole=True)
        time = self.stated.get("time") or self._time(row, is_control)
        if time == 0:
            raise Impossible("the trial lasts no time")
        return [
            {"prey": prey, "predators": predators, "time": time, "eaten": eaten}
            | {"other": counts[-1 - kind][0], "kind": float(kind)}
            | self._precision(row, self.suffixes[kind], needed=bool(predators or eaten))
            for kind, (prey, eaten) in enumerate(counts)
            if prey
        ]

    def losses(self, row: Row) -> tuple[float, float]:
        """The prey offered, and the share of them that was lost."""
        try:
            prey, eaten = map(sum, zip(*(self._counts(row, s) for s in self.suffixes), strict=True))
        except Impossible:
            return math.nan, math.nan
        return prey, eaten / prey if prey else math.nan

    def is_uncounted(self, row: Row) -> bool:
        return all(self._is_missing(row, role) for role in ("eaten", "eaten2", "alive", "alive2"))

    def _time(self, row: Row, is_control: bool) -> float:
        """Labs often give a control no duration, where all else had the same one."""
        if is_control and self._is_missing(row, "time") and len(self._durations) == 1:
            return next(iter(self._durations))
        return self._number(row, "time")

    @cached_property
    def _durations(self) -> set[float]:
        cells = {self.cell(row, "time") for row in self.header.body if not _summary_label(row)}
        return {time for cell in cells if (time := read_number(cell, self.mark)) and time > 0}

    def cell(self, row: Row, role: str) -> Cell:
        return self.header.cell(row, self.places[role]) if role in self.places else ""

    def _is_missing(self, row: Row, role: str) -> bool:
        return str(self.cell(row, role)).casefold() in _MISSING

    def _counts(self, row: Row, suffix: str) -> tuple[float, float]:
        prey = self._number(row, f"prey{suffix}", whole=not self.replaced)
        role = f"eaten{suffix}" if f"eaten{suffix}" in self.places else f"alive{suffix}"
        if not prey and self.suffixes[1:] and self._is_missing(row, role):
            return 0.0, 0.0
        count = self._number(row, role, whole=not self.means)
        if count > prey and not (self.replaced and prey):
            raise Impossible(f"{count:.12g} {role.rstrip('2')} of {prey:.12g} offered")
        return prey, count if role.startswith("eaten") else prey - count

    def _number(self, row: Row, role: str, *, whole: bool = False) -> float:
        cell, name = self.cell(row, role), self.header.names[self.places[role]]
        value = read_number(cell, self.mark)
        if cell == "":
            raise Impossible(f"{name!r} is empty")
        if value is None:
            hint = _INSTEAD.get(role, "")
            raise Impossible(f"{name!r} is {str(cell)[:40]!r}, which is not a number{hint}")
        if value < 0:
            raise Impossible(f"{name!r} is {value:g}, which is negative")
        if value and not SMALLEST <= value <= LARGEST:
            raise Impossible(f"{name!r} is {value:g}, outside {SMALLEST:g} to {LARGEST:g}")
        if whole and not math.isclose(value, round(value), rel_tol=1e-12):
            hint = " (means need --se-column or --n-column)" * role.startswith("eaten")
            raise Impossible(f"{name!r} is {value:.12g}, which is not a whole number{hint}")
        return float(round(value)) if whole else value

    def overflows(self, row: Row) -> bool:
        """Whether a number follows the last named column of a text file."""
        beyond = row.cells[len(self.header.names) + self.header.shift :]
        return (
            bool(self.header.sheet.delimiter and beyond) and read_number(beyond[0], ".") is not None
        )

    def _check_shape(self, row: Row) -> None:
        width = len(self.header.names)
        if self.overflows(row) and row.width > self.header.row.width:
            raise Impossible(
                f"{len(row.cells)} cells under a header of {width} "
                "(is a name missing, or a number split at its comma?)"
            )
        if summary := _summary_label(row):
            raise Impossible(f"{summary!r} marks a summary of other rows")

    def _precision(self, row: Row, suffix: str, needed: bool) -> dict[str, float]:
        """A control in which nothing died needs none."""
        counted, role = "n" in self.places, f"se{suffix}"
        role = role if role in self.places else f"sd{suffix}"
        is_raw = counted and any(str(cell).casefold() in ("raw", "raw data") for cell in row.cells)
        if not self.means or is_raw or (counted and not needed and self._is_missing(row, "n")):
            return {"n": 1.0, "se": math.nan}
        n = self._number(row, "n", whole=True) if counted else math.nan
        if n == 0:
            raise Impossible("a mean of no trials")
        if n == 1 or ((counted or not needed) and self._is_missing(row, role)):
            return {"n": n, "se": math.nan}
        se = self._number(row, role) / self._errors_in_one(row, role, n, suffix)
        if se == 0 and needed and not counted:
            raise Impossible("a standard error of 0 cannot weigh a mean (give --n-column)")
        return {"n": n, "se": se}

    def _errors_in_one(self, row: Row, role: str, n: float, suffix: str) -> float:
        """How many standard errors the row's measure of error is."""
        place = self._error_kinds[suffix]
        stated = "" if place is None else str(self.header.cell(row, place))
        kind = folded(stated).replace(".", "") or role[:2]
        if kind == "sd" and not math.isnan(n):
            return math.sqrt(n)
        if re.fullmatch(r"95 ?% ?(ci|cl)?", kind):
            return 1.96
        if not re.fullmatch(r"\W*1? ?sem?|standard error", kind):
            raise Impossible(f"the error is {stated[:40]!r}, and not SE, 95% CI, or SD with n")
        return 1.0
