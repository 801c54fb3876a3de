"""Measures foragesim beside its peers and prints a Markdown table. `make bench` runs this.

The two sides of a ratio take turns, and each keeps its best round. Times are CPU times, but for
the rows on two cores and on whole commands, which use the wall clock and need a quiet machine.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from clocks import timed
from rivals import Peer, empty_mesa_events_a_second

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.base import Floats
from foragesim.scenarios.loading import load

ROUNDS = 16  # enough for each side to meet a quiet moment on a shared machine
SIGNIFICANT = 4.5  # standard errors
Row = tuple[str, str, str, str, str]  # what, ours, compared with, ratio, target


def setup_of(name: str, engine: str, size: float, epsilon: float, **values: Any) -> Setup:
    return Planner(load(name, values)).setup(engine, size, epsilon)


def handled_prey(**values: Any) -> Setup:
    return setup_of("handled-prey", "exact", 20_000, 1, **values)


def measure(
    setup: Setup, replicates: int, workers: int = 1, **clock: Any
) -> tuple[float, Ensemble]:
    return timed(partial(run_ensemble, setup, replicates, workers), **clock)


def events_a_second(setup: Setup, replicates: int, workers: int = 1, **clock: Any) -> float:
    seconds, ensemble = measure(setup, replicates, workers, **clock)
    assert not any(ensemble.stopped)
    return ensemble.events.sum() / seconds


def take_turns(*sides: Callable[[], float], rounds: int = ROUNDS) -> Floats:
    """Each side's highest figure. A first round that has to compile is never the highest."""
    return np.max([[side() for side in sides] for _ in range(rounds)], axis=0)


def rate_row(what: str, ours: float, rival: str, theirs: float, least: float | None) -> Row:
    target = (
        "" if least is None else f"≥ {least:g}×: {'met' if ours >= least * theirs else 'MISSED'}"
    )
    rates = [f"{rate / 1e6:.3g} M events/s" for rate in (ours, theirs)]
    return what, rates[0], f"{rival}: {rates[1]}", f"{ours / theirs:.3g}×", target


def require_agreement(name: str, theirs: Floats) -> None:
    """Means and spreads must agree with ours, and the test must notice 2% more mortality."""

    def score(ours: Floats) -> float:
        a, b = ours[:, 20::20], theirs[:, 20::20]
        error = a.std(axis=0, ddof=1) * np.sqrt(1 / len(a) + 1 / len(b))
        spreads = np.log(a.std(axis=0, ddof=1) / b.std(axis=0, ddof=1))
        spread_error = np.sqrt(0.5 / (len(a) - 1) + 0.5 / (len(b) - 1))
        means = a.mean(axis=0) - b.mean(axis=0)
        return max(np.abs(means / error).max(), np.abs(spreads / spread_error).max())

    same, other = (
        score(measure(handled_prey(**{"predator.mortality": mortality}), 128)[1].densities)
        for mortality in (0.5, 0.51)
    )
    print(f"{name}: {same:.1f} standard errors off; the control, {other:.1f}", file=sys.stderr)
    if not same < SIGNIFICANT < other:
        raise SystemExit(f"The results of {name} and exact do not agree.")


def against_rebop(peers: Path) -> Iterator[Row]:
    """The peers do not count events, so they are credited with our mean for the same model."""
    setup, targets = handled_prey(), {256: 4, 16: None, 8: None, 4: None, 1: 1}
    events, peer = measure(setup, 16)[1].events.mean(), Peer(peers, "rebop", setup)
    ours = [partial(events_a_second, setup, replicates) for replicates in targets]
    *rates, theirs = take_turns(*ours, lambda: events / peer.seconds_each(1), rounds=32)
    require_agreement("rebop", peer.finish())
    for (replicates, least), rate in zip(targets.items(), rates, strict=True):
        what = f"`exact`, {replicates} replicate{'s' * (replicates > 1)}, one core"
        yield rate_row(what, rate, f"rebop {peer.version}", theirs, least)


def against_gillespy2(peers: Path) -> Iterator[Row]:
    setup = handled_prey()
    events, peer = measure(setup, 16)[1].events.mean(), Peer(peers, "gillespy2", setup)
    ours = partial(events_a_second, setup, 256)
    rate, theirs = take_turns(ours, lambda: events / peer.seconds_each(8), rounds=3)
    require_agreement("GillesPy2", peer.finish())
    rival = f"GillesPy2 {peer.version}, C++"
    yield rate_row("`exact`, 256 replicates, one core", rate, rival, theirs, None)


def with_a_gate(_: Path) -> Iterator[Row]:
    """Both scenarios are at their bundled sizes, and the rounds are of similar length."""
    gated, plain = take_turns(
        partial(events_a_second, setup_of("diet-choice", "exact", 2000, 0.01), 16),
        partial(events_a_second, handled_prey(), 256),
    )
    yield rate_row("`exact` on `diet-choice`", gated, "`handled-prey`", plain, 0.6)


def on_two_cores(_: Path) -> Iterator[Row]:
    rate = partial(events_a_second, handled_prey(), 512, clock=time.perf_counter)
    two, one = take_turns(partial(rate, 2), partial(rate, 1))
    yield rate_row("`exact`, two cores", two, "one core", one, 1.8)


def against_mesa(_: Path) -> Iterator[Row]:
    setup = setup_of("handled-prey", "mesa", 10_000 / 0.6, 1, duration=8, samples=81)
    empty = partial(empty_mesa_events_a_second, 10_000)
    ours, theirs = take_turns(partial(events_a_second, setup, 1), empty)
    rival = f"Mesa {version('mesa')}'s scheduler, empty events"
    yield rate_row("`mesa`, 10,000 predators", ours, rival, theirs, 3)


def leaping(_: Path) -> Iterator[Row]:
    def speed(size: float) -> float:
        return 1 / measure(setup_of("diet-choice", "leap", size, 1e-3), 16)[0]

    large, small = 1 / take_turns(partial(speed, 1e9), partial(speed, 1e6))
    target = f"≤ 2×: {'met' if large <= 2 * small else 'MISSED'}"
    what = "`leap`, N = 10⁹, ε = 0.001, 16 replicates"
    yield what, f"{large:.3g} s", f"N = 10⁶: {small:.3g} s", f"{large / small:.3g}×", target


def command(*arguments: str, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a foragesim command."""
    clocks = Path(__file__).with_name("clocks.py").absolute()
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.check_output(
            [sys.executable, clocks, sys.executable, "-m", "foragesim", *arguments],
            cwd=folder,
            env=os.environ | environment,
        )
    seconds, megabytes = map(float, output.split())
    return seconds, megabytes


def cold_and_warm(*arguments: str) -> tuple[float, float]:
    """The seconds of a command that has to compile, and of the next."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (command(*arguments, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    return cold, warm


def starting(_: Path) -> Iterator[Row]:
    seconds = min(command("--help")[0] for _ in range(ROUNDS))
    yield "`--help`", f"{seconds:.2f} s", "", "", f"< 1 s: {'met' if seconds < 1 else 'MISSED'}"
    for engine in ("exact", "leap"):
        tiny = ("simulate", "handled-prey", "--size=100", f"--engine={engine}", "--out=out")
        cold, warm = cold_and_warm(*tiny)
        yield f"first run of `{engine}`, compiling", f"{cold:.1f} s", f"next: {warm:.1f} s", "", ""
    cold, warm = cold_and_warm("run", "diet-choice")
    target = f"next ≤ 30 s: {'met' if warm <= 30 else 'MISSED'}"
    yield "first `run diet-choice`, compiling", f"{cold:.1f} s", f"next: {warm:.1f} s", "", target


def scaling(_: Path) -> Iterator[Row]:
    usual = ("simulate", "diet-choice", "--out=out")
    command(*usual, "--size=10")  # compiles
    seconds, memory = command(*usual)
    for name, option in (
        ("size", "--size=20000"),
        ("replicates", "--replicates=320"),
        ("duration", "--set=duration=40"),
    ):
        longer, larger = command(*usual, option)
        yield (
            f"`simulate diet-choice`, 10× the {name}",
            f"{longer:.1f} s, {larger:.0f} MB",
            f"as bundled: {seconds:.1f} s, {memory:.0f} MB",
            f"{longer / seconds:.1f}×, {larger / memory:.2f}×",
            "",
        )


ROWS = {
    "rebop": against_rebop,
    "gillespy2": against_gillespy2,
    "gate": with_a_gate,
    "cores": on_two_cores,
    "mesa": against_mesa,
    "leap": leaping,
    "start": starting,
    "scale": scaling,
}


def hardware() -> str:
    from llvmlite import binding

    processor, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return (
        f"{processor} ({binding.get_host_cpu_name()}), {os.cpu_count()} logical cores, "
        f"{platform.system()}, Python {platform.python_version()}, Numba {version('numba')}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; all by default")
    parser.add_argument("--peers", type=Path, required=True, help="the peers' Python")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {', '.join(sorted(unknown))}. Choose from {', '.join(ROWS)}.")
    rows = [("measured", "foragesim", "compared with", "ratio", "target"), ("---",) * 5]
    for name in options.rows or ROWS:
        print(f"measuring {name}", file=sys.stderr)
        rows += ROWS[name](options.peers)
    print(*(f"| {' | '.join(row)} |" for row in rows), "", hardware(), sep="\n")


if __name__ == "__main__":
    main()
