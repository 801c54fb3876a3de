"""Reading TOML, and saying how to retype the lines that are not TOML.

A faulty line is rewritten and reading goes on, so that the schema can have its say too: it alone
knows whether `1/5` should become `0.2` or `"1/5"`. A file with such a line is never run.
"""

import json
import re
import tomllib
from dataclasses import dataclass
from typing import Any, Literal

from foragesim.scenarios.errors import InputError
from foragesim.scenarios.schema import Key

MOST_PROBLEMS = 8
_MOST_SLIPS = 40
_STRAIGHT = str.maketrans("“”„‘’\u00a0\u202f\u2212\u2013", '"""\'\'  --', "\u200b")
_GENERAL_FIX = (
    "Write [table] or key = value, with text in double quotes and numbers like 0.5. "
    "Begin a comment with #."
)
_TWICE = "is given twice. Remove one."
_QUOTED = r"\"[^\"]*\"|'[^']*'"


@dataclass(frozen=True)
class Slip:
    """A fault of typing. The schema's own advice on the same `part` of the line replaces it."""

    key: Key
    line: int
    part: Literal["key", "value", "line"]
    advice: str


def parse_key(dotted: str) -> Key:
    """The parts of a dotted key, which may be quoted as in TOML."""
    if not re.search("[\"']", dotted):
        return tuple(part.strip() for part in dotted.split("."))
    if primed := re.fullmatch(r"([^.\"']+)\.([^\"']+')", dotted):  # equations.prey'
        return primed[1].strip(), primed[2].strip()
    node = _parsed(f"{dotted} = 0")
    key: list[str] = []
    while isinstance(node, dict) and node:
        name, node = next(iter(node.items()))
        key.append(name)
    return tuple(key) or (dotted,)


def read_toml(text: str, source: str) -> tuple[dict[str, Any], dict[Key, str], list[Slip]]:
    """What the author meant, where each table and key begins, and the slips that were mended."""
    lines = text.split("\n")
    mended: list[tuple[int, Literal["key", "value", "line"], str]] = []
    while True:
        try:
            data = tomllib.loads("\n".join(lines))
            break
        except (ValueError, RecursionError) as error:
            reason = str(error)
        found = re.search(r"at line (\d+)", reason)
        index = min(int(found[1]), len(lines)) - 1 if found else _last_written(lines)
        line = lines[index].strip()
        lines[index], slips = _mend(line[:2000], twice=bool(re.search("overwrite|twice", reason)))
        if not slips or len(mended) > _MOST_SLIPS:
            raise _refusal(text, source, index, reason, mended)
        mended += [(index, *slip) for slip in slips]
    keys = _keys_by_line(lines)
    places = {key: f"line {index + 1}" for index, key in reversed(keys.items())}
    for key, place in reversed(list(places.items())):
        for length in range(1, len(key)):
            places.setdefault(key[:length], place)
    return data, places, [Slip(keys.get(i, ()), i + 1, part, fix) for i, part, fix in mended]


def _refusal(text: str, source: str, index: int, reason: str, mended: list[Any]) -> InputError:
    if text.startswith("{\\rtf"):
        return InputError(f"{source}: is rich text. Save it as plain text.")
    if not re.search(r"(?m)^\s*(format|kind|duration|initial)\b\s*[=:]", text):
        return InputError(
            f"{source}: holds no scenario, which is a TOML file. See one with: foragesim show "
            "diet-choice. A table of feeding trials goes to: foragesim fit"
        )
    line = text.split("\n")[index].strip()[:120]
    fix = f"This {_TWICE}" if re.search("overwrite|twice", reason) else _GENERAL_FIX
    reason = re.sub(r" \(at .*\)", "", reason)
    earlier = [f"{source}, line {i + 1}: {advice}" for i, _, advice in mended if i != index]
    last = f"{source}, line {index + 1}: not valid TOML ({reason}): {line}\n{fix}"
    return InputError("\n".join([*earlier[: MOST_PROBLEMS - 1], last]))


def _last_written(lines: list[str]) -> int:
    return max((index for index, line in enumerate(lines) if line.strip()), default=0)


def _keys_by_line(lines: list[str]) -> dict[int, Key]:
    """`tomllib` keeps no positions."""
    keys: dict[int, Key] = {}
    table: Key = ()
    for index, line in enumerate(lines):
        if header := re.match(r"\s*\[\[?([^\[\]]+)\]", line):
            keys[index] = table = parse_key(header[1])
        elif entry := re.match(r"\s*([^#=]+)=", line):
            keys[index] = table + parse_key(entry[1])
    return keys


def _parsed(text: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        return None


def _mend(line: str, twice: bool) -> tuple[str, list[tuple[Any, str]]]:
    """The line as valid TOML, and what was wrong with it; nothing if that is unclear."""
    if _parsed(line) is not None:
        key, equals, value = line.partition("=")
        if not (twice and equals) or key.startswith("["):
            return line, []
        *tables, last = parse_key(key)
        # A trailing space keeps the second apart, and may show that a header is missing.
        return f"{'.'.join(map(_quoted, [*tables, last + ' ']))} ={value}", [("key", _TWICE)]
    if (plain := line.translate(_STRAIGHT)) != line:
        fault = "curly quotes" if re.search("[“”„‘’]", line) else "a special space or dash"
        return plain, [("line", f"holds {fault}. Retype it as: {plain}")]
    if remark := re.match(r"(?://|[%;!])+(.*)", line):
        return "", [("line", f"a comment starts with #. Write: #{remark[1]}")]
    line = re.sub(rf"({_QUOTED})|\s*(?:#|\s//).*", r"\1", line)
    if header := re.fullmatch(r"\[+([^\[\]=]+?)\]*:?|[({]?([\w.]+)[\])}]?:?", line):
        mended = f"[{_key(header[1] or header[2])}]"
        fault = "a name cannot hold a space" if " " in line else "is not a valid header"
        return mended, [("key", f"{fault}. Write {mended}.")]
    entry = re.fullmatch(r"([^=:<]+?)\s*(==?|:=?|<-)\s*(.*?)([,;]?)", line)
    entry = entry or re.fullmatch(r"(\w+)(\s)\s*([-\d.\"].*?)([,;]?)", line)
    if not entry:
        return line, []
    key, value = _key(entry[1]), _value(entry[3])
    slips = []
    if key != entry[1]:
        fault = "a key cannot hold a space" if " " in entry[1] else "is not a valid key"
        slips.append(("key", f"{fault}. Write {key}."))
    if entry[2] != "=":
        slips.append(("line", "needs an equals sign between key and value. Write = there."))
    if value != entry[3] or entry[4] or not slips:
        slips.append(("value", f"{entry[3] + entry[4]} is not valid TOML. Write {value}."))
    mended = f"{key} = {value}"
    return mended, slips if _parsed(mended) is not None else []


def _key(text: str) -> str:
    if _parsed(f"{text} = 0") is not None:
        return text
    parts = [re.sub(r"[\s:/]+", "_", part.strip()) for part in text.split(".")]
    return ".".join(part if _parsed(f"{part} = 0") else _quoted(part) for part in parts)


def _value(text: str) -> str:
    """`text` as a TOML value: a number, list or table if it is plainly one, and otherwise text."""
    if _parsed(f"value = {text}") is not None:
        return text
    if text.lower() in ("true", "false", "yes", "no"):
        return str(text.lower() in ("true", "yes")).lower()
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return f"{float(text):.15g}"
    if listed := re.fullmatch(r"\[([^\[\]]*)\]?|c?\(([^()]*,[^()]*)\)", text):
        items = re.split(r"[,;]|(?<=\d)\s+(?=[\d.])", listed[1] or listed[2] or "")
        return f"[{', '.join(_value(item.strip()) for item in items if item.strip())}]"
    if table := re.fullmatch(r"\{([^{}]*)\}?", text):
        entries = re.findall(rf"([^=:,]+)[=:]((?:{_QUOTED}|\([^()]*\)|,\d|[^,])*)", table[1])
        pairs = (f"{_key(key.strip())} = {_value(value.strip())}" for key, value in entries)
        return f"{{ {', '.join(pairs)} }}"
    return _quoted(text.strip("\"'"))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
