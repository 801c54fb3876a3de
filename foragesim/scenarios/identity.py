"""Code is known by its content, since a version number stays the same through many edits."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_PACKAGES = ("foragesim", "mesa", "numba", "numpy", "pandas", "scipy")
_KINDS = (".py", ".toml", ".html", ".css", ".js")
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\((?:#.*|[^)])*\)|.*)", re.MULTILINE)


def short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def code_identity() -> str:
    """Names the foragesim that this process runs.

    That is its files as they were at the first import. Modules that were loaded or reloaded
    since, perhaps after an update, count as they were then.
    """
    hashes = dict(_AT_IMPORT)
    for name, module in sys.modules.copy().items():
        spec = getattr(module, "__spec__", None) if name.startswith("foragesim.") else None
        if spec is not None and spec.has_location and spec.origin.startswith(str(_ROOT)):
            if name not in _LOADED or _LOADED[name][0] is not spec:  # a reload makes a new spec
                _LOADED[name] = spec, {_name(spec.origin): _hash(_content(spec.origin))}
            hashes |= _LOADED[name][1]
    return short_hash(sorted(hashes.items()))


@cache
def versions() -> dict[str, str]:
    """Of everything else that decides the numbers."""
    from importlib.metadata import version

    found = {"python": ".".join(map(str, sys.version_info[:3]))}
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except ImportError:  # a folder on the path, and not installed
            found[name] = "unknown"
    return found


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
    modules: list[str] = []
    for origin, listed in _IMPORT.findall(content.decode(errors="replace")):
        names = re.findall(r"[\w.]+", listed)
        if origin.startswith(".") and inside:
            origin = resolve_name(origin, package)
        modules += [origin, *(f"{origin}.{name}" for name in names)] if origin else names
    parts = [module.split(".") for module in modules]
    stems = ["/".join(part[1:]) for part in parts if part[0] == "foragesim"]
    files = (name.lstrip("/") for stem in stems for name in (f"{stem}.py", f"{stem}/__init__.py"))
    return [_ROOT / name for name in files if name in _AT_IMPORT]


def _name(path: Path | str) -> str:
    return str(path)[len(str(_ROOT)) + 1 :].replace(os.sep, "/")


def _content(path: Path | str) -> bytes:
    """A Windows checkout has other line ends, and is the same code."""
    try:
        return Path(path).read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        return b""


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _package_files() -> Iterator[str]:
    for folder, subfolders, names in os.walk(_ROOT):
        subfolders[:] = [name for name in subfolders if not name.startswith((".", "__"))]
        yield from (f"{folder}/{n}" for n in names if n.endswith(_KINDS) and n[0] != ".")


def _package_hashes() -> dict[str, str]:
    return {_name(path): _hash(_content(path)) for path in _package_files()}


_AT_IMPORT = _package_hashes()
_LOADED: dict[str, tuple[object, dict[str, str]]] = {}
