"""From a file or a frame to checked trials. No row is passed over in silence."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from foragesim.fitting import selecting
from foragesim.fitting.columns import Columns
from foragesim.fitting.header import Header, find_header
from foragesim.fitting.records import Impossible, Records
from foragesim.fitting.trials import DESIGN, PAIR_DESIGN, Trials
from foragesim.scenarios.errors import InputError
from foragesim.tables import sheets
from foragesim.tables.numerals import MARKS, decimal_mark, read_number
from foragesim.tables.sheets import Row, listed

TrialsLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame

FRAME = "the DataFrame"
_MOST_NAMED = 20
_NO_COUNT = re.compile(
    r"(\bper\b|/)(?! ?(arena|trial|dish|tank))|proportion|percent|%|rate"
    r"|\b[mµμk]?g\b|[a-z][-⁻][12¹²]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Reading:
    """What the user says about the source."""

    prey_replaced: bool
    columns: Mapping[str, str] = field(default_factory=dict)
    duration: float | None = None
    sheet: str | None = None
    decimal: str | None = None
    leave_out: str | Iterable[int | str] = ()
    predators: int | None = None
    by: Sequence[str] = ()
    where: Sequence[str] = ()
    controls: str | None = None


def read_trials(source: TrialsLike, reading: Reading) -> Trials:
    if isinstance(source, pd.DataFrame):
        name, candidates = FRAME, [sheets.frame_sheet(source)]
    elif isinstance(source, str | os.PathLike):
        name, candidates = os.fspath(source), sheets.read_sheets(Path(source).expanduser())
    else:
        raise InputError(f"trials: give a path or a DataFrame, not a {type(source).__name__}.")
    header = find_header(candidates, dict(reading.columns), reading.sheet, name)
    return _Reader(header, reading).trials()


class _Reader:
    def __init__(self, header: Header, reading: Reading) -> None:
        self.header, self.reading, self.source = header, reading, header.source
        self.names, self.word, self.body = header.names, header.sheet.row_word, header.body
        if len(self.body) > sheets.MAX_ROWS:
            raise InputError(
                f"{self.source}: has more than the limit of {sheets.MAX_ROWS:,} rows. Give a mean, "
                "its standard error and n for each treatment."
            )
        conditions = [selecting.parse_condition(text) for text in reading.where]
        by = list(dict.fromkeys(header.place(name, "--by") for name in reading.by))
        where = [header.place(name, "--where") for name, _, _ in conditions]
        self.by, self.grouping = tuple(self.names[place] for place in by), [*by, *where]
        self.conditions = [
            (self.names[place], relation, value)
            for place, (_, relation, value) in zip(where, conditions, strict=True)
        ]
        given = {"time": reading.duration, "predators": reading.predators}
        stated = {role: float(value) for role, value in given.items() if value is not None}
        self.columns = Columns(header, reading.columns, stated, self.grouping)
        self.used = {role: self.names[place] for role, place in self.columns.places.items()}
        if "alive" in self.used and reading.prey_replaced:
            raise InputError(
                f"{self.source}: {self.used['alive']!r} counts survivors, which do not tell how "
                "many were eaten where prey were replaced. Name that column with --eaten-column."
            )
        self.records = Records(self.columns, self._decimal_mark(), stated, reading.prey_replaced)

    def trials(self) -> Trials:
        asked, any_impossible = self._asked_to_leave_out()
        left_out = {row.number: "a note, not a trial" for row in self.body if self._is_note(row)}
        left_out |= dict.fromkeys(asked, "as asked")
        rows = [row for row in self.body if row.number not in left_out]
        labels = selecting.labels_of(self.header, rows, self.grouping)
        is_control, control_column, doubts = self._controls(rows, labels)
        kept = selecting.selected(labels, self.conditions, is_control, self.used.get("predators"))
        rows = [row for row, wanted in zip(rows, kept, strict=True) if wanted]
        records, impossible = [], {}
        for row, control in zip(rows, is_control[kept], strict=True):
            if control and self.records.is_uncounted(row):
                left_out[row.number] = "a control, without a count"
                continue
            try:
                own = self.records.of(row, control)
                for name in self.by:
                    if own and not control and not labels.at[row.number, name]:
                        raise Impossible(f"{name!r} is empty, so it is in no group")
                records += [record | {"row": row.number} for record in own]
                if not own:
                    left_out[row.number] = "a control, without prey"
            except Impossible as reason:
                impossible[row] = left_out[row.number] = str(reason)
        any_trial = any(record["predators"] for record in records)
        unit_cautions = list(self._check_units(rows))
        if impossible and not (any_impossible and any_trial):
            raise InputError(self._refusal(impossible, others=any_trial))
        if not any_trial:
            fix = "Every row is a control, without predators." if records else "Add a row for each."
            raise InputError(f"{self.source}: has no trials below its header. {fix}")
        design = PAIR_DESIGN if self.columns.prey_names else DESIGN
        left_out = dict(sorted(left_out.items()))
        return Trials(
            pd.DataFrame(records).set_index("row")[[*design, "eaten", "n", "se"]],
            self.reading.prey_replaced,
            self.records.means and any(record["n"] != 1 for record in records),
            self.source,
            self.columns.time_unit,
            self.used,
            left_out,
            (*self._cautions(left_out), *self.columns.cautions, *unit_cautions, *doubts),
            labels,
            self.by,
            self.columns.prey_names,
            control_column,
        )

    def _controls(self, rows: list[Row], labels: pd.DataFrame) -> tuple[pd.Series, str, list[str]]:
        records = self.records
        counts = [read_number(records.cell(row, "predators"), records.mark) for row in rows]
        predators = pd.Series(counts, labels.index, dtype=float)
        lost = pd.DataFrame(map(records.losses, rows), labels.index, ["prey", "share"], float)
        numbers = [name for role, name in self.used.items() if role != "predators"]
        marked, column, doubts = selecting.labelled_controls(
            labels.drop(columns=numbers, errors="ignore"),
            lost,
            predators.isna(),
            self.reading.controls,
        )
        marked |= predators == 0
        doubts += [
            f"{name!r} is not used. For background deaths to be fitted, each control needs a row "
            "of its own, with 0 predators."
            for place, name in enumerate(self.names)
            if "control" in name.casefold() and any(self.header.numbers(place)) and not marked.any()
        ][:1]
        return marked, column, doubts

    def _check_units(self, rows: list[Row]) -> Iterator[str]:
        """Databases give each row's unit, and many of their rows are rates or proportions."""
        for role in ("prey", "eaten"):
            place = self.columns.units_of(role)
            units = re.findall(r"[(\[](.*?)[)\]]", self.used.get(role, ""))
            if place is not None:
                units = [*dict.fromkeys(str(self.header.cell(row, place)) for row in rows)]
            if odd := [unit for unit in units if _NO_COUNT.search(unit)]:
                problem = f"{self.used[role]!r} is in {listed(odd, 3)}"
                if place is not None and role not in self.reading.columns:
                    raise InputError(
                        f"{self.source}: {problem}, where fit needs whole arenas and whole trials. "
                        "Convert it, select other rows with --where, or insist with "
                        f"--{role}-column."
                    )
                yield f"{problem}, but is taken as the number in one arena and one trial."

    def _decimal_mark(self) -> str:
        decimal = self.reading.decimal
        if decimal is None:
            cells = (
                (f"{self.source}, {self.word} {row.number}", self.header.cell(row, place))
                for row in self.body
                for place in self.columns.places.values()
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

    def _is_note(self, row: Row) -> bool:
        """A line of text on its own, a comment, units under the header, or the header again."""
        if row.cells == self.header.row.cells:
            return True
        first = str(row.cells[0])
        if len(row.cells) == 1:
            return not first[0].isdigit()
        wordy = not any(letter.isdigit() for cell in row.cells[1:] for letter in str(cell))
        return wordy and (
            first.startswith("#") or (row is self.body[0] and not first[:1].isdigit())
        )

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
        label = row.cells[0] if self.header.shift or self.names[0] == "" else ""
        return f"{self.word} {row.number}" + (f" (row {label!s:.20})" if label != "" else "")

    def _cautions(self, left_out: Mapping[int, str]) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for number, reason in left_out.items():
            by_reason.setdefault(reason, []).append(str(number))
        cautions = [
            f"Left out {self.word}{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {reason}."
            for reason, numbers in by_reason.items()
        ]
        if len(cautions) > _MOST_NAMED:
            cautions[_MOST_NAMED:] = [f"summary.json names all {len(left_out):,} rows left out."]
        if any(self.records.overflows(row) for row in self.body if row.number not in left_out):
            cautions.append(f"The numbers after {self.names[-1]!r} have no name, and are not used.")
        known = {*self.used.values(), *self.by}
        unused = [name for name in self.names if name and name not in known]
        if "predators" not in self.used and self.reading.predators is None and unused:
            cautions.append(
                "Each trial is taken to have one predator. If not, give --predators, or if one of "
                f"{listed(unused)} counts them, name it with --predators-column."
            )
        return cautions
