"""From a file or a frame to checked trials. No row is passed over in silence."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from foragesim.fitting.columns import Header, find_header
from foragesim.fitting.trials import DESIGN, Trials
from foragesim.scenarios.errors import InputError
from foragesim.tables import sheets
from foragesim.tables.numerals import MARKS, decimal_mark, read_number
from foragesim.tables.sheets import Cell, Row, listed

TrialsLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame

SMALLEST, LARGEST = 1e-15, 1e15
_MOST_NAMED = 20
_TOTALS = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    """What the user says about the source."""

    prey_replaced: bool
    columns: Mapping[str, str] = field(default_factory=dict)
    duration: float | None = None
    sheet: str | None = None
    decimal: str | None = None
    leave_out: str | Iterable[int] = ()


class _Impossible(Exception):
    """Why a row cannot be a trial."""


def read_trials(source: TrialsLike, reading: Reading) -> Trials:
    if isinstance(source, pd.DataFrame):
        name, candidates = "the DataFrame", [sheets.frame_sheet(source)]
    elif isinstance(source, str | os.PathLike):
        name, candidates = os.fspath(source), sheets.read_sheets(Path(source).expanduser())
    else:
        raise InputError(f"trials: give a path or a DataFrame, not a {type(source).__name__}.")
    header = find_header(candidates, reading.columns, reading.sheet, name)
    return _Reader(header, reading, name).trials()


class _Reader:
    def __init__(self, header: Header, reading: Reading, source: str) -> None:
        self.header, self.reading, self.source = header, reading, source
        self.names, self.word = header.row.names, header.sheet.row_word
        self.means = bool(header.places.keys() & {"se", "sd", "n"})
        self.body = header.body
        if len(self.body) > sheets.MAX_ROWS:
            raise InputError(
                f"{source}: has more than the limit of {sheets.MAX_ROWS:,} rows. Give a mean, its "
                "standard error and n for each treatment."
            )
        self._check_duration()
        self.shift = int(self._has_unheaded_row_names())
        self.mark = self._decimal_mark()

    def trials(self) -> Trials:
        asked, any_impossible = self._asked_to_leave_out()
        records, left_out, impossible = [], {}, {}
        for row in self.body:
            try:
                if row.number in asked:
                    left_out[row.number] = "as asked"
                elif self._is_note(row):
                    left_out[row.number] = "a note, not a trial"
                elif (record := self._record(row))["prey"] and record["predators"]:
                    records.append(record)
                else:
                    left_out[row.number] = "a control, without predators or without prey"
            except _Impossible as reason:
                impossible[row] = left_out[row.number] = str(reason)
        if impossible and not (any_impossible and records):
            raise InputError(self._refusal(impossible, others=bool(records)))
        if not records:
            raise InputError(f"{self.source}: has no trials below its header. Add a row for each.")
        return Trials(
            pd.DataFrame(records, columns=[*DESIGN, "eaten", "n", "se"]),
            self.reading.prey_replaced,
            self.means,
            self.source,
            self.header.time_unit,
            {role: self.names[place] for role, place in self.header.places.items()},
            left_out,
            self._cautions(left_out),
        )

    def _check_duration(self) -> None:
        place, duration = self.header.places.get("time"), self.reading.duration
        if place is None and duration is None:
            raise InputError(
                f"{self.source}: no column for the duration was recognised. Name it with "
                "--time-column, or give the length of every trial with --duration. "
                f"The columns are {listed(self.names)}."
            )
        if place is not None and duration is not None:
            raise InputError(
                f"--duration: {self.source} has durations already, in {self.names[place]!r}. "
                "Leave the option out, or rename that column."
            )

    def _has_unheaded_row_names(self) -> bool:
        """R's `write.table` gives the row names no cell in the header."""
        return self.names[0] != "" and all(
            len(row.cells) == len(self.names) + 1 and row.cells[0] == str(place)
            for place, row in enumerate(self.body, 1)
        )

    def _decimal_mark(self) -> str:
        decimal = self.reading.decimal
        if decimal is None:
            cells = (
                (f"{self.source}, {self.word} {row.number}", self._cell(row, role))
                for row in self.body
                for role in self.header.places
            )
            return decimal_mark(cells, self.header.sheet.delimiter)
        if decimal not in (*MARKS, *MARKS.values()):
            raise InputError(f"--decimal: {decimal!r} is unknown. Give point or comma.")
        return MARKS.get(decimal, decimal)

    def _asked_to_leave_out(self) -> tuple[set[int], bool]:
        given = self.reading.leave_out
        items = map(str, [given] if isinstance(given, str | int) else given)
        words = ",".join(items).replace(",", " ").lower().split()
        numbers, asked = {row.number for row in self.body}, set()
        for word in (word for word in words if word != "impossible"):
            span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)
            inside = span and {k for k in numbers if int(span[1]) <= k <= int(span[2] or span[1])}
            if not inside:
                raise InputError(
                    f"--leave-out: {word!r} is no {self.word} of trials in {self.source}. "
                    "Give numbers such as 4,9-12, or the word impossible."
                )
            asked |= inside
        return asked, "impossible" in words

    def _cell(self, row: Row, role: str) -> Cell:
        place = self.header.places[role] + self.shift
        return row.cells[place] if place < len(row.cells) else ""

    def _is_note(self, row: Row) -> bool:
        """A line of text on its own, a comment, or units under the header."""
        first = str(row.cells[0])
        if len(row.cells) == 1:
            return not first[0].isdigit()
        wordy = not any(letter.isdigit() for cell in row.cells[1:] for letter in str(cell))
        return wordy and (
            first.startswith("#") or (row is self.body[0] and not first[:1].isdigit())
        )

    def _number(self, row: Row, role: str, *, whole: bool = False) -> float:
        cell, name = self._cell(row, role), self.names[self.header.places[role]]
        value = read_number(cell, self.mark)
        if cell == "":
            raise _Impossible(f"{name!r} is empty")
        if value is None:
            raise _Impossible(f"{name!r} is {str(cell)[:40]!r}, which is not a number")
        if value < 0:
            raise _Impossible(f"{name!r} is {value:g}, which is negative")
        if value and not SMALLEST <= value <= LARGEST:
            raise _Impossible(f"{name!r} is {value:g}, outside {SMALLEST:g} to {LARGEST:g}")
        if whole and not math.isclose(value, round(value), rel_tol=1e-12):
            hint = " (means need --se-column or --n-column)" if role == "eaten" else ""
            raise _Impossible(f"{name!r} is {value:.12g}, which is not a whole number{hint}")
        return float(round(value)) if whole else value

    def _record(self, row: Row) -> dict[str, float]:
        self._check_shape(row)
        there, replaced = self.header.places, self.reading.prey_replaced
        prey = self._number(row, "prey", whole=not replaced)
        eaten = self._number(row, "eaten", whole=not self.means)
        predators = self._number(row, "predators", whole=True) if "predators" in there else 1.0
        time = self.reading.duration or self._number(row, "time")
        if time == 0:
            raise _Impossible("the trial lasts no time")
        if eaten > prey and not (replaced and prey):
            raise _Impossible(f"{eaten:.12g} eaten of {prey:.12g} offered")
        if eaten and not predators:
            raise _Impossible(f"{eaten:.12g} eaten with no predator")
        record = {"prey": prey, "predators": predators, "time": time, "eaten": eaten}
        return record | self._precision(row) if prey and predators else record

    def _check_shape(self, row: Row) -> None:
        beyond = row.cells[len(self.names) + self.shift :]
        if self.header.sheet.delimiter and beyond and read_number(beyond[0], ".") is not None:
            raise _Impossible(
                f"{len(row.cells)} cells under a header of {len(self.names)} "
                "(is a name missing, or a number split at its comma?)"
            )
        first = next(str(cell) for cell in row.cells if cell != "")
        if _TOTALS.fullmatch(first):
            raise _Impossible(f"{first!r} marks a summary of other rows")

    def _precision(self, row: Row) -> dict[str, float]:
        there = self.header.places
        n = self._number(row, "n", whole=True) if "n" in there else math.nan if self.means else 1.0
        if n == 0:
            raise _Impossible("a mean of no trials")
        if n == 1 or not there.keys() & {"se", "sd"}:
            return {"n": n, "se": math.nan}
        se = self._number(row, "se") if "se" in there else self._number(row, "sd") / math.sqrt(n)
        if se == 0 and "n" not in there:
            raise _Impossible("a standard error of 0 cannot weigh a mean (give --n-column)")
        return {"n": n, "se": se}

    def _refusal(self, impossible: Mapping[Row, str], others: bool) -> str:
        named = list(impossible.items())[:_MOST_NAMED]
        count, more = len(impossible), len(impossible) - len(named)
        rows = f"{count:,} rows" if count > 1 else "1 row"
        lines = [f"{self.source}: {rows} cannot be fitted."]
        lines += [f"  {self._place(row)}: {reason}" for row, reason in named]
        lines += [f"  and {more:,} more"] if more else []
        numbers = "impossible" if more else ",".join(str(row.number) for row in impossible)
        fix = f", or fit the rest with --leave-out {numbers}." if others else "."
        if any(reason.endswith(" offered") for reason in impossible.values()):
            fix += "" if self.reading.prey_replaced else " (Were prey replaced?)"
        return "\n".join([*lines, f"Correct the data{fix}"])

    def _place(self, row: Row) -> str:
        label = row.cells[0] if self.shift or self.names[0] == "" else ""
        return f"{self.word} {row.number}" + (f" (row {label!s:.20})" if label != "" else "")

    def _cautions(self, left_out: Mapping[int, str]) -> tuple[str, ...]:
        by_reason: dict[str, list[str]] = {}
        for number, reason in left_out.items():
            by_reason.setdefault(reason, []).append(str(number))
        cautions = [
            f"Left out {self.word}{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {reason}."
            for reason, numbers in by_reason.items()
        ]
        if len(cautions) > _MOST_NAMED:
            cautions[_MOST_NAMED:] = [f"summary.json names all {len(left_out):,} rows left out."]
        used = self.header.places.values()
        unused = [name for place, name in enumerate(self.names) if name and place not in used]
        if "predators" not in self.header.places and unused:
            cautions.append(
                "Each trial is taken to have one predator. If one of "
                f"{listed(unused)} counts them, name it with --predators-column."
            )
        return tuple(cautions)
