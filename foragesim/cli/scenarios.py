"""`list` and `show`."""

import sys

from foragesim.cli import options
from foragesim.cli.job import load_scenario


def list_scenarios() -> None:
    """List the bundled scenarios."""
    from foragesim.scenarios.loading import bundled_names, load

    width = max(map(len, bundled_names()))
    for name in bundled_names():
        print(f"{name:{width}}  {load(name).title}")


def show(scenario: options.ScenarioName, assignments: options.Set = None) -> None:
    """Print a scenario, to copy and edit."""
    from foragesim.scenarios.loading import source_text

    loaded = load_scenario(scenario, assignments)
    text = (None if assignments else source_text(scenario)) or loaded.as_toml()
    # TOML is UTF-8 whatever the terminal's encoding, and this is often redirected to a file.
    sys.stdout.buffer.write(text.encode())
