"""Reading text files as people save them."""

import codecs
import locale
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from foragesim.scenarios.errors import InputError, InputWarning

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp932", "gbk", "cp949"]


def first_bytes(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, refused at once when it is longer than `max_bytes`."""
    content = first_bytes(path, max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. Is it the right file?"
        )
    return content


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with Unix line ends, whatever its encoding."""
    content = read_bytes(path, max_bytes)
    try:
        text = content.decode(*_encoding(content, path))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: byte {error.start} is not valid {error.encoding}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain text in UTF-8.")
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def text_opener(path: Path, start: bytes) -> Callable[[], TextIO]:
    """Opens a file too long to hold, in the encoding that its `start` shows."""
    whole_letters = start.rstrip(bytes(range(128, 256))) or start
    encoding, _ = _encoding(whole_letters, path)
    return lambda: path.open(encoding=encoding, errors="replace")


def _encoding(content: bytes, path: Path) -> tuple[str, str]:
    """The encoding, and what to do with bytes that break it."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding, "strict"
    if content.count(0) > len(content) / 4:
        big_endian = content[0::2].count(0) > content[1::2].count(0)
        return "utf-16-be" if big_endian else "utf-16-le", "strict"
    try:
        content.decode("utf-8")
        return "utf-8", "strict"
    except UnicodeDecodeError:
        encoding = _code_page(content)
    warnings.warn(
        f"{path} is not valid UTF-8 and was read as {encoding}. If names look wrong, save it as "
        "UTF-8.",
        InputWarning,
        stacklevel=2,
    )
    return encoding, "replace"


def _code_page(content: bytes) -> str:
    # Copies of the bundled scenarios cite Křivan, whose name gives the Czech code page away.
    if "Křivan".encode("cp1250") in content:
        return "cp1250"
    lenient = content.decode("utf-8", errors="replace")
    damaged = lenient.count("\ufffd")
    if sum(letter > "\x7f" for letter in lenient) > 3 * damaged:
        return "utf-8"  # with a stray byte
    native = codecs.lookup(locale.getencoding()).name
    if native not in ("utf-8", "ascii"):
        return native
    # Western text seldom has three accented letters in a row, and misleads the detector.
    if re.search(rb"[\x80-\xff]{3}", content):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(line for line in content.splitlines() if not line.isascii())
        if guess := from_bytes(foreign, cp_isolation=_CODE_PAGES).best():
            return guess.encoding
    return "cp1252"
