"""From a table to checked runs. Nothing is pooled or left out in silence."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from foragesim.comparison.outside.columns import Reading, find_layout, naming
from foragesim.comparison.outside.runs import Run, Runs, some
from foragesim.comparison.outside.settings import ANY, Key, Settings
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.tables.blocks import TableLike, label, labels, numbers, open_table
from foragesim.tables.numerals import MARKS, decimal_mark
from foragesim.tables.sheets import listed

_LARGEST = 1e18
_LINE, _TIME, _COUNTS = 0, 1, slice(2, None)  # the columns of a run's rows


def read_runs(source: TableLike, species: Sequence[str], reading: Reading) -> Runs:
    return _Reader(source, species, reading).runs()


class _Reader:
    def __init__(self, source: TableLike, species: Sequence[str], reading: Reading) -> None:
        self.table, self.species, self.reading = open_table(source), species, reading
        self.layout = layout = find_layout(self.table, species, reading)
        self.names, self.word = layout.header.names, layout.sheet.row_word
        self.top = [row for row in layout.sheet.rows if row.number > layout.header.number]
        # R's `write.table` gives the row names no cell in the header.
        self.shift = int(all(len(row.cells) == len(self.names) + 1 for row in self.top))
        self.shift *= bool(layout.sheet.delimiter and self.names[0])
        self.numeric = [layout.time, *layout.counts, *{layout.size} - {None}]
        self.mark = self._decimal_mark()
        self.settings = Settings({place: self.names[place] for place in layout.others}, self.mark)
        self.wordy: list[int] = []
        self.unwanted = self.repeated = self.incomplete = 0
        self.kinds: dict[str, int] = {}  # the labels of a long table, numbered

    def runs(self) -> Runs:
        pieces: dict[Key, list[Floats]] = defaultdict(list)
        for block in self._blocks():
            for key, rows in self._split(self._wanted(self._without_notes(block))):
                pieces[key].append(rows)
        if not pieces:
            fix = "No row fits --where." if self.unwanted else "Add a row for each step."
            raise InputError(f"{self.table.name}: has no runs below its header. {fix}")
        kinds = self._kinds() if self.layout.label is not None else []
        lines = [rows[0][0, _LINE] for rows in pieces.values()]
        runs = [self._run(key, np.concatenate(pieces.pop(key)), kinds) for key in list(pieces)]
        self._check_are_runs(runs, lines)
        notes = [self._how_read(kinds), *self._left_out(), *self.settings.notes(self.table.name)]
        return Runs(self.table.name, runs, notes)

    def _decimal_mark(self) -> str:
        if (decimal := self.reading.decimal) is None:
            cells = (
                (self._place(row.number), row.cells[place + self.shift])
                for row in self.top
                for place in self.numeric
                if place is not None and place + self.shift < len(row.cells)
            )
            return decimal_mark(cells, self.layout.sheet.delimiter)
        if decimal not in (*MARKS, *MARKS.values()):
            raise InputError(f"--decimal: {decimal!r} is unknown. Give point or comma.")
        return MARKS.get(decimal, decimal)

    def _place(self, line: float) -> str:
        return f"{self.table.name}, {self.word} {int(line)}"

    def _blocks(self) -> Iterator[pd.DataFrame]:
        layout, width = self.layout, len(self.names) + self.shift
        for block in self.table.blocks(layout.sheet, layout.header, width, self.mark):
            yield block.set_axis(block.columns - self.shift, axis=1)

    def _without_notes(self, block: pd.DataFrame) -> pd.DataFrame:
        """Leaves out empty rows, and rows with no time and no count, such as a second header."""
        places = (self.layout.time, *self.layout.counts)
        idle = np.all([np.isnan(numbers(block[k], self.mark)[0]) for k in places], axis=0)
        if idle.any():
            first = block[0].astype(str)
            # Where NetLogo's tables were joined, the world's edges follow this line, as numbers.
            idle |= (first.shift() == "min-pxcor").to_numpy() | first.str.startswith("#").to_numpy()
            filled = block[idle].replace(r"^[\s\x1a]*$", np.nan, regex=True).notna().any(axis=1)
            self.wordy += list(filled.index[filled])
            block = block[~idle]
        if self.layout.sheet.delimiter and len(block):
            beyond = np.isfinite(numbers(block[len(self.names)], self.mark)[0])
            if beyond.any():
                raise InputError(
                    f"{self._place(block.index[beyond][0])}: has more cells than the header. Is a "
                    "name missing, or a number split at its comma?"
                )
        return block

    def _wanted(self, block: pd.DataFrame) -> pd.DataFrame:
        for place, value in self.layout.where.items():
            if value != ANY and len(block):
                fits = labels(block[place], self.mark) == label(str(value), ".")
                self.unwanted += int((~fits).sum())
                block = block[fits]
        return block

    def _numbers(self, block: pd.DataFrame, place: int, *, needed: bool) -> Floats:
        values, wordy = numbers(block[place], self.mark)
        faults = {
            "is not a number": wordy,
            "is missing": np.isnan(values) & needed,
            "is negative": values < 0,
            "is far too large": values > _LARGEST,
            "is no size": (values == 0) & (place == self.layout.size),
        }
        for fault, rows in faults.items():
            if rows.any():
                cell = block[place][rows].iloc[0]
                shown = "" if pd.isna(cell) is True else f" ({str(cell)[:40]!r})"
                raise InputError(
                    f"{self._place(block.index[rows][0])}: {self.names[place]!r}{shown} {fault}. "
                    f"Correct or delete that {self.word}."
                )
        return values

    def _split(self, block: pd.DataFrame) -> Iterator[tuple[Key, Floats]]:
        """Each run's rows. Those of a long table end with the number of their label."""
        if block.empty:
            return
        layout = self.layout
        columns = [block.index.to_numpy(float), self._numbers(block, layout.time, needed=True)]
        columns += [self._numbers(block, place, needed=False) for place in layout.counts]
        if layout.label is not None:
            kinds = labels(block[layout.label], self.mark)
            known = [self.kinds.setdefault(kind, len(self.kinds)) for kind in kinds.categories]
            columns.append(np.array(known)[kinds.codes])
        size: Floats = np.full(len(block), self.reading.size or 0.0)
        if layout.size is not None:
            size = self._numbers(block, layout.size, needed=True)
        keys = pd.DataFrame({-1: size} | {k: labels(block[k], self.mark) for k in layout.run})
        groups = keys.groupby(list(keys), observed=True, sort=False).indices
        places = {key if isinstance(key, tuple) else (key,): at for key, at in groups.items()}
        self.settings.watch(block, places)
        rows = np.column_stack(columns)
        for key, at in places.items():
            yield key, self._without_repeats(rows[at])

    def _without_repeats(self, rows: Floats) -> Floats:
        """`batch_run` writes a step again for each agent."""
        now, before = rows[1:, _TIME:], rows[:-1, _TIME:]
        same = ((now == before) | (np.isnan(now) & np.isnan(before))).all(axis=1)
        self.repeated += int(same.sum())
        return rows[np.r_[True, ~same]] if same.any() else rows

    def _kinds(self) -> list[str]:
        """The label of each species in a long table."""
        chosen = []
        for name in self.species:
            fitting = naming(str(self.reading.species.get(name, name)), list(self.kinds))
            if len(fitting) != 1 or fitting[0] in chosen:
                raise InputError(
                    f"{self.table.name}: which rows count {name!r}? Say so with --species "
                    f"{name}=LABEL. The labels are {listed(list(self.kinds))}."
                )
            chosen += fitting
        return chosen

    def _run(self, key: Key, rows: Floats, kinds: list[str]) -> Run:
        name = key[1] if len(key) > 1 else "1"
        parts = [rows[rows[:, -1] == self.kinds[kind], :-1] for kind in kinds] or [rows]
        parts = [self._in_order(part) for part in parts]
        times = np.unique(np.concatenate([part[:, _TIME] for part in parts]))
        counts = np.full((len(times), len(self.species)), np.nan)
        for index, part in enumerate(parts):
            at, values = np.searchsorted(times, part[:, _TIME]), part[:, _COUNTS]
            counts[at, index : index + values.shape[1]] = values
        whole = ~np.isnan(counts).any(axis=1)
        self.incomplete += int((~whole).sum())
        if not whole.any():
            raise InputError(
                f"{self._place(rows[0, _LINE])}: this run never has a count of every species. "
                "Write 0 where there were none, or delete the run."
            )
        return Run(name, float(key[0]), times[whole] * (self.reading.time_step or 1), counts[whole])

    def _in_order(self, rows: Floats) -> Floats:
        if not len(rows):
            return rows
        rows = self._without_repeats(rows[np.argsort(rows[:, _TIME], kind="stable")])
        if (clashes := np.flatnonzero(np.diff(rows[:, _TIME]) == 0)).size:
            raise InputError(self._clash(*rows[clashes[0] : clashes[0] + 2, _LINE].astype(int)))
        return rows

    def _clash(self, first: int, second: int) -> str:
        both = pd.concat(block[block.index.isin([first, second])] for block in self._blocks())
        apart = [k for k in self.layout.others if len(labels(both[k], self.mark).categories) > 1]
        fix = "Give each run a number of its own, in a column that --run-column names."
        if apart:
            fix = (
                f"They also differ in {listed([self.names[k] for k in apart])}. If that is the "
                "run, name it with --run-column; if it is a setting, choose with --where "
                "NAME=VALUE; if these rows are parts of one population, add them up first."
            )
        return (
            f"{self.table.name}: {self.word}s {first} and {second} give different counts for the "
            f"same run and time. {fix}"
        )

    def _check_are_runs(self, runs: list[Run], lines: list[float]) -> None:
        begin = min(run.times[0] for run in runs)
        if all(len(run.times) == 1 for run in runs):
            raise InputError(
                f"{self.table.name}: each run has one time only, and a path needs many. In "
                "BehaviorSpace, measure runs at every step; in batch_run, give "
                "data_collection_period=1."
            )
        late = sum(run.times[0] > begin for run in runs)
        if self.layout.size is not None and 4 * late > 3 * len(runs):
            raise InputError(
                f"--size-column: {self.names[self.layout.size]!r} changes during a run. Name a "
                "column that does not, such as the area."
            )
        for run, line in zip(runs, lines, strict=True):
            if len(run.times) == 1:
                raise InputError(
                    f"{self._place(line)}: run {run.name!r} of size {run.size:g} has one step. "
                    f"Correct the run's number or its size, or delete that {self.word}."
                )

    def _how_read(self, kinds: list[str]) -> str:
        layout, step = self.layout, self.reading.time_step
        sources = kinds or [self.names[place] for place in layout.counts]
        read = [f"{name} from {it!r}" for name, it in zip(self.species, sources, strict=True)]
        read += [f"the size from {self.names[layout.size]!r}"] if layout.size is not None else []
        read += [f"time from {self.names[layout.time]!r}" + (f" × {step:g}" if step else "")]
        unit = " A step is taken as one unit of time; --time-step changes that."
        ignored = [kind for kind in self.kinds if kind not in kinds]
        ignoring = f" Rows of {listed(ignored)} are not in the model." if ignored else ""
        return f"Read {', '.join(read)}.{unit * (layout.in_steps and not step)}{ignoring}"

    def _left_out(self) -> Iterator[str]:
        if self.wordy:
            yield f"Left out as notes, with no time and no count: {self.word} {some(self.wordy)}."
        tallies = {
            "Rows that --where leaves out": self.unwanted,
            "Rows that repeat a step with the same counts, and count once": self.repeated,
            "Steps left out for lack of a species' count": self.incomplete,
        }
        yield from (f"{what}: {number:,}." for what, number in tallies.items() if number)
        pooled = [self.names[place] for place, value in self.layout.where.items() if value == ANY]
        if pooled:
            yield f"Runs are pooled over {listed(pooled)}, as asked."
