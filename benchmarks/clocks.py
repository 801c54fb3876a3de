"""Timing that both the product's Python and the peers' can import."""

import resource
from collections.abc import Callable
from typing import Any


def cpu_seconds() -> float:
    """Of this process and of the children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def timed(work: Callable[[], Any], clock: Callable[[], float] = cpu_seconds) -> tuple[float, Any]:
    start = clock()
    result = work()
    return clock() - start, result
