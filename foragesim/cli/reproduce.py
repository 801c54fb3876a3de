"""`reproduce`."""

from typing import Annotated

from typer import Argument, Exit, Option

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish


def reproduce(
    paper: Annotated[
        str | None,
        Argument(
            metavar="[PAPER]",
            help="krivan-1996, boukal-krivan-1999, krivan-vrkoc-2004, krivan-eisner-2003 or "
            "green-1990; all five by default.",
        ),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer cases and rougher agents.")] = False,
    seed: options.Seed = None,
    workers: options.Workers = None,
    out: options.Out = None,
    force: options.Force = False,
    quiet: options.Quiet = False,
) -> None:
    """Redraw the papers' figures, and test their claims.

    Exits with 0 if every claim came out as documented, and otherwise with 1.
    """
    from foragesim.api.reproduce import reproduce
    from foragesim.papers.catalogue import find_papers

    papers = find_papers(paper)
    folder = claim_folder(out, force, "papers" if paper is None else papers[0].name, "reproduce")
    result = reproduce(paper, quick=quick, seed=seed, workers=workers, progress=not quiet)
    finish(result, folder, force, quiet)
    raise Exit(0 if result.as_documented else 1)
