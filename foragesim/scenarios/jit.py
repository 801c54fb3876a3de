"""Compiling with Numba: cached on disk where that is possible, and without the GIL."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from functools import partial
from types import ModuleType
from typing import Any

import numba


def kernel(
    function: Callable[..., Any] | None = None, *, uses: Iterable[ModuleType] = (), **options: Any
) -> Any:
    """`numba.njit` for this package, as `@kernel` or `@kernel(uses=[module], option=...)`.

    Numba renews a cached function only when its own file changes, so name in `uses` the other
    modules whose compiled code it calls. Division by zero gives inf or NaN, as in NumPy.
    """
    if function is None:
        return partial(kernel, uses=uses, **options)
    if sources := "".join(inspect.getsource(module) for module in uses):
        function.__qualname__ += "_" + hashlib.sha256(sources.encode()).hexdigest()[:8]
    options = {"nogil": True, "error_model": "numpy"} | options
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so compile in each process
        return numba.njit(**options)(function)
