"""The other simulators that foragesim is measured against."""

import json
import os
import subprocess
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.expected_rates import table_of
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ONE


class Peer:
    """A simulator in another Python, given the transitions of a setup that has no gates."""

    def __init__(self, python: Path, name: str, setup: Setup) -> None:
        self.setup, self.table = setup, table_of(setup)
        self.version = ""
        self._counts: list[Floats] = []
        path = f"{python.absolute().parent}{os.pathsep}{os.environ['PATH']}"  # to find SCons
        self._process = subprocess.Popen(
            [python, Path(__file__).with_name("peers.py"), name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PATH": path},
        )
        self._send(self._network())

    def seconds_each(self, replicates: int) -> float:
        """Runs some more replicates, and returns the CPU time of one."""
        first = 1 + sum(map(len, self._counts))
        self._send(list(range(first, first + replicates)))
        line = self._process.stdout.readline()
        if not line:
            raise SystemExit("A peer failed, as shown above. GillesPy2 needs a C++ compiler.")
        answer = json.loads(line)
        self.version = answer["version"]
        self._counts.append(np.array(answer["counts"], dtype=float))
        return answer["seconds"] / replicates

    def finish(self) -> Floats:
        """The densities [replicate, sample, species] of all that it ran."""
        self._process.communicate()
        census, scenario = self.table.census, self.setup.scenario
        padding = [(0, 0), (0, 0), (ONE + 1, census.slots - census.first_tally)]
        columns = census.observe(np.pad(np.concatenate(self._counts), padding), scenario.times)
        return np.stack([columns[name] for name in scenario.species], axis=-1)

    def _send(self, message: Any) -> None:
        print(json.dumps(message), file=self._process.stdin, flush=True)

    def _network(self) -> dict[str, Any]:
        census = self.table.census
        names = {slot: f"count{slot}" for slot in range(ONE + 1, census.first_tally)}
        reactions = []
        for transition in self.table.transitions:
            assert transition.gate is None, "the peers know only mass action"
            before = Counter([transition.actor, transition.partner])
            after = before.copy()
            after.update(transition.change)
            sides = [[names[s] for s in side.elements() if s in names] for side in (before, after)]
            reactions.append((transition.coefficient, *sides))
        initial = census.initial(self.setup.given)
        return {
            "start": {name: int(initial[slot]) for slot, name in names.items()},
            "reactions": reactions,
            "times": self.setup.scenario.times.tolist(),
        }
