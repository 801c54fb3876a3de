"""Files and frames as rows of cells, before any cell has a meaning."""

import csv
import io
import itertools
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from foragesim.scenarios.errors import InputError
from foragesim.scenarios.text import read_bytes, read_text

MAX_BYTES = 5_000_000
MAX_UNPACKED_BYTES = 25_000_000
MAX_ROWS = 20_000
MAX_COLUMNS = 1_000
HEADER_WITHIN = 100  # rows from the top that are not empty

_DELIMITERS = ",;\t| "
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Cell: TypeAlias = str | float  # an empty cell is ""


@dataclass(frozen=True)
class Row:
    number: int  # as an editor or a spreadsheet shows it
    cells: tuple[Cell, ...]  # without the empty ones at the end
    width: int  # with them

    @property
    def names(self) -> list[str]:
        """The cells, read as a header."""
        return [cell if isinstance(cell, str) else f"{cell:g}" for cell in self.cells]

    def places(self, wanted: str) -> list[int]:
        """The columns of this name; failing that, those that differ only in case or spacing."""
        alike = {k: n for k, n in enumerate(self.names) if n and folded(n) == folded(wanted)}
        return [place for place, name in alike.items() if name == wanted] or list(alike)


@dataclass(frozen=True)
class Sheet:
    """One way to read a source: a worksheet, or a text file split at one delimiter."""

    rows: list[Row]  # cut off soon after MAX_ROWS
    name: str = ""
    delimiter: str = ""
    problem: str = ""  # what is wrong, should this be the reading that is chosen

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter else "row"


def read_sheets(path: Path) -> list[Sheet]:
    """The candidate readings of a file. Its content tells its format, whatever its name."""
    if not is_workbook(content := read_bytes(path, MAX_BYTES), path):
        return text_sheets(read_text(path, MAX_BYTES))
    with worksheets(content, path, MAX_UNPACKED_BYTES) as book:
        return [Sheet(read_rows(enumerate(rows, 1)), name) for name, rows in book.items()]


def is_workbook(start: bytes, path: Path) -> bool:
    if start.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path}: an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV."
        )
    return start.startswith(_ZIP)


def text_sheets(text: str) -> list[Sheet]:
    return [_split(text, delimiter) for delimiter in _DELIMITERS]


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A frame, with its rows numbered from 1 below the header."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = itertools.chain([frame.columns], frame.itertuples(index=False))
    return Sheet(read_rows(enumerate(rows)))


def listed(names: list[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:most])
    return shown + (", …" if len(names) > most else "")


def named_sheet(sheets: list[Sheet], wanted: str, source: str) -> Sheet:
    names = [sheet.name for sheet in sheets if sheet.name]
    for sheet in sheets:
        if sheet.name and sheet.name.strip().casefold() == wanted.strip().casefold():
            return sheet
    fix = f"Choose from {listed(names)}." if names else "Leave it out: this is not a workbook."
    raise InputError(f"--sheet: {source} has no sheet {wanted!r}. {fix}")


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name[:200]).casefold().split())


def read_rows(numbered: Iterable[tuple[int, Sequence[object]]]) -> list[Row]:
    rows: list[Row] = []
    for number, values in numbered:
        cells = [read_cell(value) for value in values[:MAX_COLUMNS]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, tuple(cells), len(values)))
        if len(rows) > MAX_ROWS + HEADER_WITHIN:
            break
    return rows


def read_cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.replace("\u200b", "").replace("\ufeff", "").strip()
    if pd.isna(value) is True:
        return ""
    if pd.api.types.is_float(value) or pd.api.types.is_integer(value):
        return float(str(value))  # by way of text, which an overlong integer cannot overflow
    return str(value)


def _split(text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    problems = []

    def records() -> Iterator[tuple[int, list[str]]]:
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line and any(_holds_rows(c, delimiter) for c in cells):
                    problems.append(f"line {line}: a quotation mark is not closed. Remove it.")
                if cells:
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            problems.append(f"line {line}: a cell is far too long. Is a quotation mark not closed?")

    rows = read_rows(records())
    return Sheet(rows, delimiter=delimiter, problem=problems[0] if problems else "")


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines has swallowed trials, and is not just a long note."""
    return any(
        sum(part.strip()[:1].isdigit() for part in line.split(delimiter)) >= 2
        for line in cell.split("\n")[1:]
    )


@contextmanager
def worksheets(content: bytes, path: Path, max_unpacked: int) -> Iterator[dict[str, Iterator[Any]]]:
    """Each worksheet's rows, which are parsed only as they are asked for."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= max_unpacked:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which are not read
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some programs record them wrongly
                yield {sheet.title: sheet.values for sheet in book.worksheets}
                return
    except Exception:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"{path}: not an .xlsx workbook, or a damaged one. Save it again as .xlsx or CSV."
        ) from None
    raise InputError(
        f"{path}: unpacks to more than the limit of {max_unpacked / 1e6:g} MB. "
        "Save the sheet that you need on its own, or as CSV."
    )
