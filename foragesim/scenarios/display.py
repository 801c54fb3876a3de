"""A scenario at a glance, in a terminal or a notebook. It shows what the file would hold."""

import tomllib
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

_IN_HEADING = ("format", "title", "description")


def summary_text(label: str, toml: str) -> str:
    description, rows = _summary(toml)
    width = max(len(table) for table, _ in rows)
    lines = (f"  {table:{width}}  {values}" for table, values in rows)
    return "\n".join(filter(None, [label, description, *lines]))


def summary_html(label: str, toml: str) -> str:
    description, rows = _summary(toml)
    left = 'style="text-align:left"'
    cells = "".join(
        f"<tr><th {left}>{escape(table)}</th><td {left}>{escape(values)}</td></tr>"
        for table, values in rows
    )
    return f"<p><b>{escape(label)}</b></p><p>{escape(description)}</p><table>{cells}</table>"


def _summary(toml: str) -> tuple[str, list[tuple[str, str]]]:
    data = tomllib.loads(toml)
    settings = {key: value for key, value in data.items() if key not in _IN_HEADING}
    return data.get("description", "").strip(), list(_rows(settings, ()))


def _rows(table: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    values = [f"{key} = {_shown(one)}" for key, one in table.items() if not isinstance(one, dict)]
    if values:
        yield ".".join(path) or "model", ", ".join(values)
    for key, inner in table.items():
        if isinstance(inner, dict):
            yield from _rows(inner, (*path, key))


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value[:16]))}{', ...' * (len(value) > 16)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
