"""The page as one file. A hand-out holds its recordings, and `foragesim app` is asked for them."""

import base64
import gzip
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from foragesim.app.menu import Entry

_STATIC = Path(__file__).with_name("static")
_SCRIPTS = ("charts.js", "lives.js", "sources.js", "player.js", "page.js")


def packed(film: Mapping[str, Any]) -> str:
    """A film as a hand-out holds it."""
    text = json.dumps(film, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), mtime=0)).decode()


def page_html(
    entries: Sequence["Entry"], films: Mapping[str, Mapping[str, str]] | None = None
) -> str:
    """`films` are packed, by the name of the entry and then by its stops, such as `0,2`."""
    data: dict[str, Any] = {
        "menu": [{"name": e.name, "label": e.label, "isLesson": bool(e.lesson)} for e in entries]
    }
    if films is not None:
        data["recorded"] = [[e.name, e.as_data(live=False), films[e.name]] for e in entries]
    script = '"use strict";\n' + "\n".join(map(_read, _SCRIPTS))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {
        # The browser itself then refuses any other script, and any other host.
        "policy": f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        + f"img-src data:; connect-src '{'self' if films is None else 'none'}'",
        "style": _read("page.css"),
        "script": script,
        "data": json.dumps(data).replace("<", "\\u003c"),  # so that no title can end its element
    }
    return _read("page.html").format_map(parts)


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")
