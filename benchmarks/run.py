"""Measures foragesim beside its peers and prints a Markdown table. `make bench` runs this.

The two sides of a ratio take turns, and each keeps its best round. Times are CPU times, but for
the rows on whole commands, which use the wall clock and need a quiet machine.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import webs
from clocks import timed
from llvmlite import binding
from rivals import Peer

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.base import Floats
from foragesim.scenarios.loading import load

ROUNDS = 16  # enough for each side to meet a quiet moment on a shared machine
FIRST_RELEASE = "c499afb"
SIGNIFICANT = 4.5  # standard errors
Row = tuple[str, str, str, str, str]  # what, ours, compared with, ratio, target


def setup_of(name: str, engine: str, size: float, epsilon: float, **values: Any) -> Setup:
    return Planner(load(name, values)).setup(engine, size, epsilon)


def handled_prey(**values: Any) -> Setup:
    return setup_of("handled-prey", "exact", 20_000, 1, **values)


def with_mortality(mortality: float) -> Setup:
    return handled_prey(**{"predator.mortality": mortality})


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


def require_agreement(
    name: str, theirs: Floats, setup_at: Callable[[float], Setup] = with_mortality
) -> None:
    """Means and spreads must agree with ours, and the test must notice 2% more mortality."""

    def score(ours: Floats) -> float:
        a, b = ours[:, 20::20], theirs[:, 20::20]
        error = a.std(axis=0, ddof=1) * np.sqrt(1 / len(a) + 1 / len(b))
        spreads = np.log(a.std(axis=0, ddof=1) / b.std(axis=0, ddof=1))
        spread_error = np.sqrt(0.5 / (len(a) - 1) + 0.5 / (len(b) - 1))
        means = a.mean(axis=0) - b.mean(axis=0)
        return max(np.abs(means / error).max(), np.abs(spreads / spread_error).max())

    same, other = (
        score(measure(setup_at(mortality), 128)[1].densities) for mortality in (0.5, 0.51)
    )
    print(f"{name}: {same:.1f} standard errors off; the control, {other:.1f}", file=sys.stderr)
    if not same < SIGNIFICANT < other:
        raise SystemExit(f"The results of {name} and exact do not agree.")


def against_rebop(peers: Path) -> Iterator[Row]:
    """The peers do not count events, so they are credited with our mean for the same model."""
    setup, targets = handled_prey(), {256: 12 if has_avx512() else 6, 8: None, 1: 2}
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


def food_webs(peers: Path) -> Iterator[Row]:
    as_web = Planner(webs.handled_prey()).setup("exact", 20_000, 1)
    rates = take_turns(*(partial(events_a_second, each, 64) for each in (as_web, handled_prey())))
    yield rate_row("`handled-prey` as a food web", rates[0], "the community", rates[1], 0.8)

    def large(mortality: float) -> Setup:
        return Planner(webs.ten_species(mortality)).setup("exact", 4000, 1)

    setup = large(0.5)
    events, peer = measure(setup, 16)[1].events.mean(), Peer(peers, "rebop", setup)
    ours = [partial(events_a_second, setup, replicates) for replicates in (64, 1)]
    *rates, theirs = take_turns(*ours, lambda: events / peer.seconds_each(2), rounds=8)
    require_agreement("rebop", peer.finish(), large)
    for what, rate in zip(("64 replicates", "1 replicate"), rates, strict=True):
        rival = f"rebop {peer.version}"
        yield rate_row(f"10 species and 60 events, {what}", rate, rival, theirs, None)


def against_the_first_release(_: Path) -> Iterator[Row]:
    """Both run in processes of their own, which find their foragesim through the path."""
    root = Path(__file__).parents[1].absolute()
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "foragesim"], cwd=root)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
        paths = str(root), old

        def rate(path: str, engine: str) -> float:
            script = [sys.executable, Path(__file__).with_name("one_release.py").absolute(), engine]
            return float(subprocess.check_output(script, env=os.environ | {"PYTHONPATH": path}))

        ours, theirs = take_turns(*(partial(rate, path, "exact") for path in paths), rounds=3)
        yield rate_row("`exact`, 256 replicates, one core", ours, FIRST_RELEASE, theirs, 1.8)
        ours, theirs = take_turns(*(partial(rate, path, "leap") for path in paths), rounds=2)
        yield (
            "`leap` on `diet-choice`",
            f"{1 / ours:.3g} s",
            f"{FIRST_RELEASE}: {1 / theirs:.3g} s",
            f"{theirs / ours:.3g}×",
            "",
        )
        seconds = []
        for path in paths:
            with tempfile.TemporaryDirectory() as cache:
                run = partial(command, "run", "diet-choice", PYTHONPATH=path, NUMBA_CACHE_DIR=cache)
                seconds.append([run()[0], min(run()[0], run()[0])])
    for when, ours, theirs in zip(("first, compiling", "warm"), *seconds, strict=True):
        target = f"≤ 0.5×: {'met' if ours <= theirs / 2 else 'MISSED'}" * (when == "warm")
        times = f"{ours:.1f} s", f"{FIRST_RELEASE}: {theirs:.1f} s"
        yield f"`run diet-choice`, {when}", *times, f"{ours / theirs:.2g}×", target


def individuals(_: Path) -> Iterator[Row]:
    """As bundled. The same run is the same work, so both are credited with Mesa's events."""

    def speed(setup: Setup, replicates: int) -> float:
        return replicates / measure(setup, replicates)[0]

    for name in ("slow-mixing", "short-memory"):
        tracked, mesa = (Planner(load(name)).draft(engine)[0] for engine in ("tracked", "mesa"))
        events = measure(mesa, 1)[1].events[0]
        sides = partial(speed, tracked, 16), partial(speed, mesa, 1)
        ours, theirs = events * take_turns(*sides, rounds=3)
        yield rate_row(f"`tracked` on `{name}`", ours, "`mesa`", theirs, 30)


def crowds(_: Path) -> Iterator[Row]:
    """Each run has about 30 events for each predator, and its time includes placing them all."""

    def speed(planner: Planner, predators: int, most: int) -> float:
        setup = planner.setup("tracked", planner.size_for(predators), planner.epsilon)
        return most // predators / measure(setup, most // predators)[0]

    for name, duration, most in (("short-memory", 0.03, 10**6), ("slow-mixing", 0.5, 10**5)):
        planner = Planner(load(name, {"duration": duration, "samples": 3}))
        numbers = (most // 100, most // 10, most)
        seconds = 1 / take_turns(*(partial(speed, planner, n, most) for n in numbers), rounds=3)
        for number, less, more in zip(numbers[1:], seconds, seconds[1:], strict=False):
            target = f"≤ 15×: {'met' if more <= 15 * less else 'MISSED'}"
            what = f"`tracked` on `{name}`, {number:,} predators"
            yield what, f"{more:.3g} s", f"a tenth: {less:.3g} s", f"{more / less:.3g}×", target
        size = f"--size={planner.size_for(1e6)}"
        brief = ("--set=duration=0.02", "--replicates=1", "--out=out")
        _, megabytes = command("simulate", name, size, *brief)
        target = f"≤ 2 GB: {'met' if megabytes <= 2000 else 'MISSED'}"
        yield f"`simulate {name}`, a million predators", f"{megabytes:.0f} MB", "", "", target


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
    for engine in ("exact", "leap", "tracked"):
        tiny = ("simulate", "handled-prey", "--size=100", f"--engine={engine}", "--out=out")
        cold, warm = cold_and_warm(*tiny)
        yield f"first run of `{engine}`, compiling", f"{cold:.1f} s", f"next: {warm:.1f} s", "", ""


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
    "release": against_the_first_release,
    "web": food_webs,
    "tracked": individuals,
    "crowds": crowds,
    "leap": leaping,
    "start": starting,
    "scale": scaling,
}


def has_avx512() -> bool:
    features = os.environ.get("NUMBA_CPU_FEATURES") or binding.get_host_cpu_features().flatten()
    return "+avx512f" in features


def again_without_avx512(peers: Path) -> None:
    features = binding.get_host_cpu_features().flatten().replace("+avx512", "-avx512")
    again = [sys.executable, __file__, "rebop", "release", "--peers", str(peers)]
    subprocess.run(again, env=os.environ | {"NUMBA_CPU_FEATURES": features}, check=True)


def hardware() -> str:
    processor, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return (
        f"{processor} ({binding.get_host_cpu_name()}), "
        f"{'with' if has_avx512() else 'without'} AVX-512, {os.cpu_count()} logical cores, "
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
    if has_avx512() and not options.rows:
        again_without_avx512(options.peers)


if __name__ == "__main__":
    main()
