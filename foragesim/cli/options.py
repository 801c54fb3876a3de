"""The options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from foragesim.scenarios.engines import ENGINES

ScenarioName = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A TOML file, a bundled name, or a folder of results."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a value: prey.preferred.capacity=10."),
]
Size = Annotated[float | None, Option(help="N: predators per unit of density.")]
Epsilon = Annotated[
    float | None, Option(help="ε: how brief behaviour is beside birth and death; 1 is literal.")
]
Replicates = Annotated[int | None, Option(help="Independent runs.")]
Seed = Annotated[int | None, Option(help="One seed gives one result.")]
Workers = Annotated[int | None, Option(help="Cores to use; all by default.")]
Engine = Annotated[str | None, Option(metavar="|".join(ENGINES), help="What runs the agents.")]
MaxEvents = Annotated[
    float | None, Option(help="Stop each replicate after this many events (steps, for leap).")
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write; by default a new folder in results/.")
]
Force = Annotated[bool, Option("--force", help="Replace earlier results in --out.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")]
Resume = Annotated[bool, Option("--resume", help="Complete a broken run in --out.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler, not on local cores.")
]
