"""`fit`."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish
from foragesim.scenarios.errors import InputError


class Answer(StrEnum):
    yes = "yes"
    no = "no"


def _reading(text: str, metavar: str = "NAME") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Reading the file")


def fit(
    trials: Annotated[str, Argument(metavar="TRIALS", help="A CSV, TSV or xlsx file.")],
    prey_replaced: Annotated[
        Answer, Option(case_sensitive=False, help="Were eaten prey replaced during a trial?")
    ],
    more_models: Annotated[list[str] | None, Argument(metavar="NAME", hidden=True)] = None,
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME ...",
            help="holling1, holling2, holling3, beddington-deangelis or handled-prey; "
            "all by default.",
        ),
    ] = None,
    prey_column: Annotated[str | None, _reading("The column of prey offered.")] = None,
    eaten_column: Annotated[str | None, _reading("Prey eaten, by all predators together.")] = None,
    predators_column: Annotated[str | None, _reading("Predators in the arena.")] = None,
    time_column: Annotated[str | None, _reading("The length of each trial.")] = None,
    se_column: Annotated[str | None, _reading("The standard error of a mean.")] = None,
    n_column: Annotated[str | None, _reading("The number of trials behind a mean.")] = None,
    duration: Annotated[
        float | None, _reading("The length of every trial, if no column has it.", "TIME")
    ] = None,
    sheet: Annotated[str | None, _reading("The worksheet, if several hold trials.")] = None,
    decimal: Annotated[
        str | None, _reading("The decimal mark, if the file leaves doubt.", "point|comma")
    ] = None,
    leave_out: Annotated[
        list[str] | None, _reading("Lines not to fit: 4,9-12, or the word impossible.", "LINES")
    ] = None,
    seed: options.Seed = None,
    out: options.Out = None,
    force: options.Force = False,
    quiet: options.Quiet = False,
) -> None:
    """Fit functional responses to feeding trials, and let agents replay them."""
    from foragesim.api.fit import fit

    # An option takes one value, so the rest of `--model A B C` arrive as arguments.
    if more_models and not model:
        raise InputError(
            f"{more_models[0]}: unexpected. Give one file, in quotes if it has spaces."
        )
    folder = claim_folder(out, force, trials, "fit")
    result = fit(
        trials,
        prey_replaced=prey_replaced is Answer.yes,
        models=[*(model or []), *(more_models or [])],
        duration=duration,
        prey_column=prey_column,
        eaten_column=eaten_column,
        predators_column=predators_column,
        time_column=time_column,
        se_column=se_column,
        n_column=n_column,
        sheet=sheet,
        decimal=decimal,
        leave_out=",".join(leave_out or []),
        seed=seed or 0,
        progress=not quiet,
    )
    finish(result, folder, force, quiet)
