"""Compiling with Numba: without the GIL, and with a disk cache whose faults only cost time."""

import hashlib
import inspect
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from foragesim.scenarios.identity import identity_with_imports, short_hash

_SEAL_BYTES = 32


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` for this package, as `@kernel` or `@kernel(option=...)`.

    It is compiled again when its module changes, or anything that module imports from foragesim.
    Division by zero gives inf or NaN, as in NumPy.
    """
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(
        **{"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    )(function)
    compiled._cache = _Cache(function)
    return compiled


def inner(function: Callable[..., Any]) -> Any:
    """A part that only kernels call. It is quicker to compile, and is cached within them."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


class _Cache:
    """Stands in for Numba's, which sees one source file only and trusts whatever it reads.

    Each compiled form has one file, named after all that went into it. No index is needed, so
    processes that compile at the same time cannot cross their files.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._source = Path(inspect.getfile(function))
        self._numbas = cache(partial(FunctionCache, function))  # finds a folder that can be written

    @property
    def cache_path(self) -> str | None:
        with suppress(RuntimeError, OSError):
            return str(self._numbas().cache_path)
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (path := self._path(signature, context.codegen())) is not None:
            with suppress(OSError):
                sealed = path.read_bytes()
                content = sealed[_SEAL_BYTES:]
                if sealed[:_SEAL_BYTES] == _seal(path, content):
                    return self._rebuilt(content, signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        if path is None or not self._numbas()._impl.check_cachable(compiled):
            return
        content = dumps((signature, self._numbas()._impl.reduce(compiled)))
        draft = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            _remove_outdated(path)
            try:
                draft.write_bytes(_seal(path, content) + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Numba calls this to recompile. Changed code has other files already."""

    def _rebuilt(self, content: bytes, signature: Any, context: Any) -> Any:
        stored, payload = pickle.loads(content)
        return self._numbas()._impl.rebuild(context, payload) if stored == signature else None

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        code, folder = identity_with_imports(self._source), self.cache_path
        if code is None or folder is None:
            return None
        name = self._numbas()._impl.filename_base  # with its line and the version of Python
        key = self._numbas()._index_key(signature, codegen)  # with the processor and any closure
        form = short_hash((name, key, numba.__version__, np.__version__))
        return Path(folder, f"{self._source.stem}.{code}.{self._function.__name__}-{form}.nbc")


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _remove_outdated(current: Path) -> None:
    module, code, *_ = current.name.split(".")
    for path in current.parent.glob(f"{module}.*.nb[ci]*"):
        if path.name.split(".")[1] != code:
            with suppress(OSError):
                path.unlink()
