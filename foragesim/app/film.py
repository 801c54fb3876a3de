"""A recording as the data that the page plays."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from foragesim.app.drawing import Chart
from foragesim.app.panels import feeding, leaving, populations, thresholds
from foragesim.app.recording import Recording
from foragesim.report.files import csv_text, json_ready

_PLACES = 4  # on the page; the followed individuals take one
_PANELS: dict[str, Callable[[Recording], list[Chart]]] = {
    "pictures": populations.pictures,
    "numbers": populations.numbers,
    "phase": populations.phase,
    "states": populations.states,
    "replicates": populations.replicates,
    "response": feeding.response,
    "risk": feeding.risk,
    "choices": feeding.choices,
    "payoffs": feeding.payoffs,
    "attacks": feeding.attacks,
    "preference": thresholds.preference,
    "profit": thresholds.profit,
    "magnifier": thresholds.magnifier,
    "visits": leaving.visits,
    "tangent": leaving.tangent,
}


def film_of(recording: Recording, panels: Sequence[str] = ()) -> dict[str, Any]:
    """With these panels, the key one first, or else with those that suit its kind."""
    scenario, setup = recording.scenario, recording.plan.setup
    lives = recording.lives.as_data(scenario, setup.epsilon)
    drawn = filter(None, (_PANELS[name](recording) for name in panels or recording.run.panels))
    return json_ready(
        {
            "unit": scenario.time_label,
            "wholeSteps": not scenario.continuous,
            "end": recording.end,
            "pace": recording.lives.film(),
            "seed": str(setup.seed),
            "notices": recording.notices(),
            "lives": lives,
            "panels": [
                [chart.as_data() for chart in charts]
                for charts in islice(drawn, _PLACES - bool(lives))
            ],
            "files": {
                "agents.csv": csv_text(recording.agents_table()),
                "meanfield.csv": csv_text(recording.plan.path),
                "scenario.toml": scenario.as_toml(),
            },
        }
    )
