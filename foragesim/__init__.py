"""Individual foragers beside the equations that claim to describe them.

The names in `__all__`, and those that docs/python.md lists, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# First, so that it sees the files that the rest is loaded from.
from foragesim.scenarios import identity as _identity  # noqa: F401
from foragesim.scenarios import terminal as _terminal

if TYPE_CHECKING:
    from foragesim.agents.web.individual import Individual as Individual
    from foragesim.agents.web.model import WebWorld as WebWorld
    from foragesim.agents.world.model import World as World
    from foragesim.agents.world.predator import Predator as Predator
    from foragesim.api.analyse import analyse as analyse
    from foragesim.api.equations import equations as equations
    from foragesim.api.fit import fit as fit
    from foragesim.api.fluctuations import fluctuations as fluctuations
    from foragesim.api.reproduce import reproduce as reproduce
    from foragesim.api.response import response as response
    from foragesim.api.run import run as run
    from foragesim.api.simulate import simulate as simulate
    from foragesim.api.solve import solve as solve
    from foragesim.api.sweep import sweep as sweep
    from foragesim.api.validate import validate as validate
    from foragesim.app.handout import handout as handout
    from foragesim.meanfield.filippov.outcome import Outcome as Outcome
    from foragesim.meanfield.filippov.system import PiecewiseSystem as PiecewiseSystem
    from foragesim.meanfield.filippov.system import solve_piecewise as solve_piecewise
    from foragesim.scenarios.errors import InputError as InputError
    from foragesim.scenarios.errors import RunError as RunError
    from foragesim.scenarios.loading import load as load

_COMMANDS = (
    "analyse equations fit fluctuations reproduce response run simulate solve sweep validate"
)
# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Individual": "agents.web.individual",
    "InputError": "scenarios.errors",
    "Outcome": "meanfield.filippov.outcome",
    "PiecewiseSystem": "meanfield.filippov.system",
    "Predator": "agents.world.predator",
    "RunError": "scenarios.errors",
    "WebWorld": "agents.web.model",
    "World": "agents.world.model",
    "handout": "app.handout",
    "load": "scenarios.loading",
    "solve_piecewise": "meanfield.filippov.system",
} | {name: f"api.{name}" for name in _COMMANDS.split()}
__all__ = list(_HOMES)

_terminal.spell_out_symbols()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("foragesim")
    if name not in _HOMES:
        raise AttributeError(f"module 'foragesim' has no attribute '{name}'")
    return getattr(import_module(f"foragesim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
