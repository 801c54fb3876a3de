"""Tables of millions of rows: the top as sheets, to find the header in, and the body in blocks."""

import itertools
import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.text import first_bytes, read_bytes, text_opener
from foragesim.tables import sheets
from foragesim.tables.numerals import read_number
from foragesim.tables.sheets import Cell, Row, Sheet, read_cell

TableLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame

BLOCK_CELLS = 2_000_000
_TOP_LETTERS, _TOP_ROWS = 200_000, 1_000
_WORKBOOK_BYTES = 100_000_000
_MISSING = {"", "na", "n/a", "#n/a", "nan", "none", "null", "-", "."}


@dataclass(frozen=True)
class Table:
    name: str
    sheets: list[Sheet]  # of its top only
    # The rows below a header, given their width and the decimal mark. A block's index holds the
    # rows' numbers, and its columns are numbered from 0.
    blocks: Callable[[Sheet, Row, int, str], Iterator[pd.DataFrame]]


def open_table(source: TableLike) -> Table:
    if isinstance(source, pd.DataFrame):
        return _frame_table(source)
    path = Path(source).expanduser()
    start = first_bytes(path, 20 * _TOP_LETTERS)
    if sheets.is_workbook(start, path):
        return _workbook_table(path)
    return _text_table(path, text_opener(path, start))


def numbers(column: pd.Series, mark: str) -> tuple[Floats, NDArray[np.bool_]]:
    """The values, with NaN where there is none; and which cells hold something else."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values), np.isinf(values)
    codes, cells = _distinct(column)
    values = np.array([read_number(cell, mark) for cell in cells], dtype=float)
    filled = np.array([str(cell).casefold() not in _MISSING for cell in cells])
    return values[codes], (np.isnan(values) & filled)[codes]


def labels(column: pd.Series, mark: str) -> pd.Categorical:
    """The cells as text, in which 1, 1.0 and "1" are the same."""
    codes, cells = _distinct(column)
    merged, names = pd.factorize(np.array([label(cell, mark) for cell in cells], dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(names, dtype=object))


def label(cell: Cell, mark: str) -> str:
    value = read_number(cell, mark)
    if value is not None:
        return f"{value:.15g}"
    return str(cell).lower() if str(cell).lower() in ("true", "false") else str(cell)


def _distinct(column: pd.Series) -> tuple[NDArray[np.intp], list[Cell]]:
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # a frame's cells may hold lists
        codes, values = pd.factorize(column.map(str), use_na_sentinel=False)
    return codes, [read_cell(value) for value in values]


def _frame_table(frame: pd.DataFrame) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def blocks(sheet: Sheet, header: Row, width: int, mark: str) -> Iterator[pd.DataFrame]:
        for first in range(header.number, len(frame), rows := BLOCK_CELLS // width):
            block = frame.iloc[first : first + rows].set_axis(range(frame.shape[1]), axis=1)
            yield block.set_axis(range(first + 1, first + 1 + len(block)))

    return Table("the DataFrame", [sheets.frame_sheet(frame.head(_TOP_ROWS))], blocks)


def _workbook_table(path: Path) -> Table:
    content = read_bytes(path, _WORKBOOK_BYTES)

    def blocks(sheet: Sheet, header: Row, width: int, mark: str) -> Iterator[pd.DataFrame]:
        with sheets.worksheets(content, path, 10 * _WORKBOOK_BYTES) as book:
            below = itertools.islice(enumerate(book[sheet.name], 1), header.number, None)
            while some := dict(itertools.islice(below, BLOCK_CELLS // width)):
                block = pd.DataFrame([row[:width] for row in some.values()], list(some))
                yield block.reindex(columns=range(width))

    with sheets.worksheets(content, path, 10 * _WORKBOOK_BYTES) as book:
        tops = [
            Sheet(sheets.read_rows(enumerate(itertools.islice(rows, _TOP_ROWS), 1)), name)
            for name, rows in book.items()
        ]
    return Table(str(path), tops, blocks)


def _text_table(path: Path, opened: Callable[[], TextIO]) -> Table:
    def blocks(sheet: Sheet, header: Row, width: int, mark: str) -> Iterator[pd.DataFrame]:
        below = next((row.number for row in sheet.rows if row.number > header.number), None)
        if below is None:
            return
        with opened() as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            for _ in range(below - 1):
                file.readline()
            # Spare columns take in delimiters at the ends of lines, and show overlong rows.
            spare = range(width + 2)
            options = {"skipinitialspace": True, "skip_blank_lines": False, "low_memory": False}
            try:
                for block in pd.read_csv(
                    file,
                    sep=sheet.delimiter,
                    decimal="." if mark == sheet.delimiter else mark,
                    names=spare,
                    index_col=False,
                    chunksize=BLOCK_CELLS // width,
                    **options,
                ):
                    yield block.set_axis(block.index + below)
            except pd.errors.ParserError as error:
                raise InputError(f"{path}{_fault(str(error), below)}") from None

    with opened() as file:
        top = (file.read(_TOP_LETTERS) + file.readline(_TOP_LETTERS)).lstrip("\ufeff")
    if "\0" in top:
        raise InputError(f"{path}: not a text file. Save it as CSV in UTF-8, or as .xlsx.")
    found = sheets.text_sheets(top)
    return Table(str(path), [replace(s, rows=s.rows[:_TOP_ROWS]) for s in found], blocks)


def _fault(message: str, first: int) -> str:
    """pandas counts lines from 1 and rows from 0, and both from where it began."""
    if found := re.search(r"in line (\d+)", message):
        return f", line {first + int(found[1]) - 1}: has more cells than the header. Correct it."
    found = re.search(r"at row (\d+)", message)
    place = f", line {first + int(found[1])}" if found else ""
    return f"{place}: a quotation mark is not closed. If the file was cut short, delete that line."
