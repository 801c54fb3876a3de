"""A user's class or rule, sent to workers as it is in memory now.

Pickle sends only the name of what lives in a module, and the worker imports whatever it finds under
that name. A parcel holds the code itself, with the globals and helper modules that it reaches.
Whatever might behave otherwise on a worker raises `CannotTravel`, and is then run where it is.
"""

import dis
import functools
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_LIBRARIES = {"foragesim", "mesa", "numpy"}
_PYTHON_FOLDERS = (sys.base_prefix, sys.base_exec_prefix, str(Path(os.__file__).parent))
_LOOK_UPS = {"globals", "eval", "exec", "__import__"}  # what they will reach cannot be foreseen
_MODULE_MACHINERY = {"__builtins__", "__loader__", "__spec__", "__warningregistry__"}
_CACHED_FUNCTION = type(functools.cache(len))


class CannotTravel(Exception):
    """The message says why, as a clause."""


class FailedElsewhere(CannotTravel):
    """The code raised an exception on a worker. Running it here shows the exception itself."""


class Call:
    """Pickles as a call, which is made when it is unpickled."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


class Parcel:
    def __init__(self, contents: Mapping[str, Any]) -> None:
        # The package that a class or rule comes from is the user's, even if it is installed.
        self._own = {name for item in contents.values() for name in _packages(item)}
        self._own -= _LIBRARIES | sys.stdlib_module_names
        self._packed = self._pack(dict(contents))

    @contextmanager
    def opened(self) -> Iterator[dict[str, Any]]:
        """A fresh copy of the contents, which must be unchanged at the end."""
        try:
            contents = _Unpacker(self._packed, self._own).load()
        except Exception as problem:
            raise CannotTravel(f"cannot be rebuilt on a worker ({problem})") from None
        self._pack(contents)  # pickle leaves notes on the classes that it meets
        before = self._pack(contents)
        try:
            yield contents
        except BaseException as problem:
            raise FailedElsewhere(f"failed on a worker alone ({problem!r})") from None
        if self._pack(contents) != before:
            raise CannotTravel(
                "changes something that outlasts a replicate, such as a global list or a random "
                "generator of its own"
            )

    def _pack(self, contents: dict[str, Any]) -> bytes:
        packed = io.BytesIO()
        try:
            _Packer(packed, self._own).dump(contents)
        except CannotTravel:
            raise
        except Exception as problem:
            raise CannotTravel(f"uses something that cannot be copied ({problem})") from None
        return packed.getvalue()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, own: set[str]) -> None:
        super().__init__(file)
        self._own = own  # grows as more of the user's packages are met
        self._copies: dict[int, Call] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, ModuleType):
            if sys.modules.get(item.__name__) is item and not self._is_own(item.__name__):
                return NotImplemented
            names = {k: v for k, v in vars(item).items() if k not in _MODULE_MACHINERY}
            return _same, (self._copy_of(vars(item)),), names
        if isinstance(item, functools.cached_property):  # holds a lock before Python 3.12
            return type(item), (item.func,), {"attrname": item.attrname}
        home = getattr(item, "__module__", None) if callable(item) else None
        own = isinstance(home, str) and self._is_own(home)
        if own and isinstance(item, _CACHED_FUNCTION):
            return _cached, (item.__wrapped__, item.cache_parameters())
        with _by_value(sys.modules.get(str(home)) if own else None):
            reduced = super().reducer_override(item)
        return reduced if reduced is NotImplemented else self._detached(item, *reduced)

    def _detached(self, item: Any, make: Any, arguments: tuple[Any, ...], *rest: Any) -> Any:
        if isinstance(item, FunctionType):
            self._require_plain_imports(item.__code__, item.__name__)
            # A function and its module must go on sharing their globals.
            arguments = (arguments[0], Call(vars, self._copy_of(item.__globals__)), *arguments[2:])
        elif make.__name__.startswith("_make_skeleton"):
            # With its tracking number, a class would be merged into the worker's earlier copy.
            arguments = (*arguments[:-2], None, arguments[-1])
        return make, arguments, *rest

    def _copy_of(self, namespace: dict[str, Any]) -> Call:
        blank = Call(_blank_module, namespace.get("__name__", ""), namespace.get("__file__"))
        return self._copies.setdefault(id(namespace), blank)

    def _require_plain_imports(self, code: CodeType, name: str) -> None:
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME" and self._is_own(step.argval):
                raise CannotTravel(
                    f"imports your own module inside {name}, and not at the top of the file"
                )
            if step.opname == "LOAD_GLOBAL" and step.argval in _LOOK_UPS:
                raise CannotTravel(f"calls {step.argval} inside {name}")
        if "import_module" in code.co_names or {"sys", "modules"} <= set(code.co_names):
            raise CannotTravel(f"looks up a module by name inside {name}")
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                self._require_plain_imports(inner, name)

    def _is_own(self, module: str) -> bool:
        package = module.partition(".")[0]
        if package not in self._own and not _is_library(package):
            self._own.add(package)
        return package in self._own


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, own: set[str]) -> None:
        super().__init__(io.BytesIO(packed))
        self._own = own

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] in self._own:
            raise pickle.UnpicklingError(f"{module}.{name} can be sent only by name")
        return super().find_class(module, name)


def _packages(item: Any) -> Iterable[str]:
    if isinstance(item, functools.partial):
        return _packages(item.func)
    if isinstance(item, Mapping):  # classes by species
        return [name for each in item.values() for name in _packages(each)]
    sources = item.__mro__ if isinstance(item, type) else (item, *type(item).__mro__)
    homes = (getattr(source, "__module__", None) for source in sources)
    return (home.partition(".")[0] for home in homes if isinstance(home, str))


def _is_library(package: str) -> bool:
    """Whether it is part of Python, or installed."""
    if package in _LIBRARIES or package in sys.builtin_module_names:
        return True
    if package in ("", "__main__"):
        return False
    if package in sys.modules:
        module = vars(sys.modules[package])
        place = module.get("__file__") or next(iter(module.get("__path__", ())), None)
    elif (spec := find_spec(package)) is not None:
        place = spec.origin if spec.has_location else None
    else:
        return False
    if package in sys.stdlib_module_names and (not place or place.startswith(_PYTHON_FOLDERS)):
        return True
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(place or "").parts)


@contextmanager
def _by_value(module: ModuleType | None) -> Iterator[None]:
    if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _blank_module(name: str, file: str | None) -> ModuleType:
    module = ModuleType(name)
    module.__file__ = file
    return module


def _same(item: Any) -> Any:
    return item


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
