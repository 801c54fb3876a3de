"""`validate`."""

from typing import Annotated

from typer import Exit, Option

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish, load_scenario
from foragesim.scenarios.engines import ENGINES

_STATUS = {"converges": 0, "differs": 3, "inconclusive": 4}


def validate(
    scenario: options.ScenarioName,
    against: Annotated[
        str | None, Option(metavar="OTHER", help="Judge this scenario's mean field instead.")
    ] = None,
    model: Annotated[
        str, Option(metavar="classical|structured", help="Which mean field to judge.")
    ] = "classical",
    epsilon: Annotated[
        float | None, Option(help="Pin ε, to ask whether size alone is enough.")
    ] = None,
    budget: Annotated[
        float | None, Option(help="Work, in about seconds on two cores; 60 by default.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(help="The distance that counts as agreement; 0.01 by default.")
    ] = None,
    engine: Annotated[
        str | None, Option(metavar="|".join(ENGINES), help="The fastest engine to use.")
    ] = None,
    size: Annotated[float | None, Option(help="The largest N to climb to.")] = None,
    replicates: Annotated[int | None, Option(help="On each rung of the climb.")] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    assignments: options.Set = None,
    out: options.Out = None,
    force: options.Force = False,
    quiet: options.Quiet = False,
) -> None:
    """Judge whether the individuals converge to a model.

    Exits with 0 for converges, 3 for differs and 4 for inconclusive.
    """
    from foragesim.api.validate import validate

    loaded = load_scenario(scenario, assignments)
    folder = claim_folder(out, force, scenario, "validate")
    result = validate(
        loaded,
        against=against,
        model=model,
        epsilon=epsilon,
        budget=budget,
        tolerance=tolerance,
        engine=engine,
        size=size,
        replicates=replicates,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        progress=not quiet,
    )
    finish(result, folder, force, quiet)
    raise Exit(_STATUS[result.verdict])
