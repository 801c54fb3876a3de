"""Timing that both the product's Python and the peers' can import."""

import resource
import subprocess
import sys
import time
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


def time_command(command: list[str]) -> None:
    """Prints its seconds and peak megabytes.

    A child's peak starts from its parent's size, so this small script must be the parent.
    """
    seconds, _ = timed(
        lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True), time.perf_counter
    )
    peak = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(seconds, peak.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


if __name__ == "__main__":
    time_command(sys.argv[1:])
