"""Code is known by its content, since a version number stays the same through many edits."""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_KINDS = (".py", ".toml", ".html", ".css", ".js")
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\((?:#.*|[^)])*\)|.*)", re.MULTILINE)


def short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def code_identity() -> str:
    """Names the files of foragesim as they were when this process imported it."""
    return short_hash(sorted(_AT_IMPORT.items()))


def changed_since_import() -> bool:
    """Whether foragesim was updated under this process, which may then hold parts of both."""
    return _package_hashes() != _AT_IMPORT


def identity_with_imports(file: Path) -> str | None:
    """Names a module and all that it imports from foragesim, however indirectly.

    `None` if any of it has changed since import, so that files and memory may disagree.
    """
    hashes: dict[Path, str] = {}
    waiting = [file]
    while waiting:
        if (path := waiting.pop()) not in hashes:
            content = _content(path)
            hashes[path] = _hash(content)
            if path.is_relative_to(_ROOT) and _AT_IMPORT.get(_name(path)) != hashes[path]:
                return None
            waiting += _imported(path, content)
    return short_hash(sorted(hashes.values()))


@cache
def _imported(path: Path, content: bytes) -> list[Path]:
    inside = path.is_relative_to(_ROOT)
    package = ".".join(("foragesim", *Path(_name(path)).parts[:-1])) if inside else ""
    modules = []
    for origin, listed in _IMPORT.findall(content.decode(errors="replace")):
        names = re.findall(r"[\w.]+", listed)
        if origin.startswith(".") and inside:
            origin = resolve_name(origin, package)
        modules += [origin, *(f"{origin}.{name}" for name in names)] if origin else names
    parts = [module.split(".") for module in modules]
    stems = ["/".join(part[1:]) for part in parts if part[0] == "foragesim"]
    files = (name.lstrip("/") for stem in stems for name in (f"{stem}.py", f"{stem}/__init__.py"))
    return [_ROOT / name for name in files if name in _AT_IMPORT]


def _name(path: Path) -> str:
    return path.relative_to(_ROOT).as_posix()


def _content(path: Path) -> bytes:
    """A Windows checkout has other line ends, and is the same code."""
    try:
        return path.read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        return b""


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _package_files() -> Iterator[Path]:
    for folder, subfolders, names in os.walk(_ROOT):
        subfolders[:] = [name for name in subfolders if not name.startswith((".", "__"))]
        yield from (Path(folder, n) for n in names if n.endswith(_KINDS) and n[0] != ".")


def _package_hashes() -> dict[str, str]:
    return {_name(path): _hash(_content(path)) for path in _package_files()}


_AT_IMPORT = _package_hashes()
