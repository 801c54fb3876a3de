"""Every command. Each hands its options to the Python function of the same name."""

import sys
from enum import StrEnum
from inspect import signature
from itertools import groupby
from typing import Any

from typer import Argument, Exit, Typer

import foragesim
from foragesim.cli.job import claim_folder, finish, load_scenario
from foragesim.cli.options import ENGINE_NAMES, REQUIRED, argument, flag, option, takes
from foragesim.cli.resuming import run_resumable
from foragesim.scenarios.errors import InputError

_RESULTS = "out force quiet"
_SCENARIO = f"scenario set {_RESULTS}"
_AGENTS = f"{_SCENARIO} engine size epsilon replicates seed workers max_events"
_RESUMABLE = f"{_AGENTS} scheduler resume"
_MODELS = "classical|structured|written"
_STATUS = {"converges": 0, "differs": 3, "inconclusive": 4}

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _carry_out(command: str, given: dict[str, Any], source: str | None = None) -> Any:
    """Call, save and report. Where there is no scenario, `source` names the results folder."""
    out, force, quiet = (given.pop(key) for key in ("out", "force", "quiet"))
    if source is None:
        source = given["scenario"]
        given["scenario"] = load_scenario(source, given.pop("set"))
    function, resume = getattr(foragesim, command), given.pop("resume", None)
    shown = {"progress": not quiet} if "progress" in signature(function).parameters else {}
    if resume is None:
        folder = claim_folder(out, force, source, command)
        finish(result := function(**given, **shown), folder, force, quiet)
        return result
    request = {key: repr(v) for key, v in given.items() if key not in ("workers", "scheduler")}
    return run_resumable(
        lambda kept: function(**given, **shown, checkpoint=kept),
        request | {"command": command, "scenario": given["scenario"].as_dict()},
        source,
        out,
        force=force,
        resume=resume,
        quiet=quiet,
    )


def _reading(text: str, metavar: str = "NAME", kind: Any = str) -> Any:
    return option(kind, text, metavar, rich_help_panel="Reading the file")


@app.command("list")
def list_scenarios() -> None:
    """List the bundled scenarios, by topic."""
    from foragesim.scenarios.loading import KINDS, bundled_names, load

    width = max(map(len, bundled_names()))
    shelf = sorted(map(load, bundled_names()), key=lambda s: ([*KINDS].index(s.kind), s.topic))
    for number, (topic, scenarios) in enumerate(groupby(shelf, lambda each: each.topic)):
        print(f"\n{topic}" if number else topic)
        for each in scenarios:
            print(f"  {each.source:{width}}  {each.title}")


@app.command("show")
@takes("scenario set")
def show(**given: Any) -> None:
    """Print a scenario, to copy and edit."""
    from foragesim.scenarios.loading import source_text

    loaded = load_scenario(given["scenario"], given["set"])
    text = (None if given["set"] else source_text(given["scenario"])) or loaded.as_toml()
    # TOML is UTF-8 whatever the terminal's encoding, and this is often redirected to a file.
    sys.stdout.buffer.write(text.encode())


@app.command("solve")
@takes(
    f"{_SCENARIO} epsilon",
    model=option(
        str, "The papers' limit, the one at ε, or a food web's equations.", _MODELS, "classical"
    ),
)
def solve(**given: Any) -> None:
    """Solve the equations, with no individuals."""
    _carry_out("solve", given)


@app.command("equations")
@takes(
    f"{_SCENARIO} epsilon",
    format=option(str, "The form to print.", "text|latex|r|sbml", "text", "--as"),
    model=option(str, "Which of a food web's models.", "derived|written|structured"),
)
def equations(**given: Any) -> None:
    """Print the functional responses and the model. Only --out writes files."""
    if given["out"]:
        _carry_out("equations", given)
    else:
        loaded = load_scenario(given["scenario"], given["set"])
        chosen = {key: given[key] for key in ("format", "model", "epsilon")}
        sys.stdout.buffer.write(foragesim.equations(loaded, **chosen)._printed().encode())


@app.command("simulate")
@takes(_RESUMABLE)
def simulate(**given: Any) -> None:
    """Simulate the individuals."""
    _carry_out("simulate", given)


@app.command("run")
@takes(_RESUMABLE)
def run(**given: Any) -> None:
    """Set individuals beside the equations, and write a report."""
    _carry_out("run", given)


@app.command("validate")
@takes(
    f"{_SCENARIO} seed workers scheduler",
    against=option(str, "Judge this scenario's mean field instead.", "OTHER"),
    model=option(str, "Which to judge; written if there is one, or else classical.", _MODELS),
    only=option(list[str], "Judge this part alone; may be repeated.", "paths|rates|sliding"),
    epsilon=option(float, "Pin ε, to ask whether size alone is enough."),
    budget=option(float, "Work, in about seconds on two cores; 60 by default."),
    tolerance=option(float, "The distance that counts as agreement; 0.01 by default."),
    engine=option(str, "The fastest engine to use.", ENGINE_NAMES),
    size=option(float, "The largest N to climb to; with --runs, the size of every run."),
    replicates=option(int, "On each rung of the climb."),
    runs=option(str, "Judge another simulator's counts: a CSV or xlsx table.", "FILE"),
    size_column=_reading("The column of sizes; a density is a count divided by the size."),
    time_step=_reading("The model's time in one step; 1 by default.", "DT", float),
    species=_reading("The column that counts a species; repeat it.", "NAME=COLUMN", list[str]),
    time_column=_reading("The column of steps or times."),
    run_column=_reading("The column that numbers the runs."),
    where=_reading("Keep the rows with this setting; NAME=any pools.", "NAME=VALUE", list[str]),
    sheet=_reading("The worksheet, if several hold runs."),
    decimal=_reading("The decimal mark, if the file leaves doubt.", "point|comma"),
)
def validate(**given: Any) -> None:
    """Judge whether the equations describe the individuals.

    Exits with 0 for converges, 3 for differs and 4 for inconclusive.
    """
    if given["model"] is None:
        del given["model"]
    raise Exit(_STATUS[_carry_out("validate", given).verdict])


@app.command("response")
@takes(
    _AGENTS,
    densities=option(str, "Of the first prey; by default around its initial density.", "1,2,5"),
    hold=option(str, "Keep free prey fixed, or free plus handled prey.", "free|total", "free"),
    prey=option(str, "Another prey whose density varies.", "NAME"),
    consumer=option(str, "In a food web, another species whose intake is measured.", "NAME"),
    predators=option(float, "Their density; by default the scenario's.", "Y"),
)
def response(**given: Any) -> None:
    """Run feeding trials, and compare them with the predicted functional response."""
    from foragesim.scenarios.loading import parse_assignment

    # Trials pass over the file's own sizes, but those given with --set are meant for them.
    assigned = dict(map(parse_assignment, given["set"] or []))
    unset = (key for key in ("size", "epsilon", "replicates") if given[key] is None)
    _carry_out("response", given | {key: assigned.get(f"agents.{key}") for key in unset})


@app.command("sweep")
@takes(
    _RESUMABLE,
    vary=option(
        list[str], "Or KEY=A,B,C. Several keys make a grid.", "KEY=FROM:TO:STEPS", REQUIRED
    ),
)
def sweep(vary: list[str], **given: Any) -> None:
    """Map persistence, amplitude and distance over a grid of parameters."""
    from foragesim.scenarios.varying import parse_axis

    if len(axes := dict(map(parse_axis, vary))) < len(vary):
        raise InputError("--vary: a key is given twice. Give each once.")
    _carry_out("sweep", given | {"vary": axes})


@app.command("fluctuations")
@takes(
    f"{_AGENTS} scheduler",
    risk=option(float, "Find the smallest population whose risk of a loss is under this.", "0.05"),
)
def fluctuations(**given: Any) -> None:
    """Predict and measure the spread, bias, cycles and extinction risk of a real population."""
    _carry_out("fluctuations", given)


@app.command("analyse")
@takes(
    _SCENARIO,
    vary=option(list[str], "Follow them over a range: predator.mortality=1:5.", "KEY=FROM:TO"),
    model=option(
        str, "A food web's own [equations] are written.", "classical|written", "classical"
    ),
)
def analyse(vary: list[str], **given: Any) -> None:
    """Find thresholds, equilibria and cycles, and how they change with a parameter."""
    if vary and len(vary) > 1:
        raise InputError("--vary: one parameter is followed at a time. Fix the others with --set.")
    _carry_out("analyse", given | {"vary": vary[0] if vary else None})


@app.command("reproduce")
@takes(
    f"{_RESULTS} seed workers",
    paper=argument(
        "[PAPER]",
        "krivan-1996, boukal-krivan-1999, krivan-vrkoc-2004, krivan-eisner-2003 or green-1990; "
        "all five by default.",
        None,
    ),
    quick=flag("Fewer cases and rougher agents.", "--quick"),
)
def reproduce(**given: Any) -> None:
    """Redraw the papers' figures, and test their claims.

    Exits with 0 if every claim came out as documented, and otherwise with 1.
    """
    from foragesim.papers.catalogue import find_papers

    source = "papers" if given["paper"] is None else find_papers(given["paper"])[0].name
    raise Exit(0 if _carry_out("reproduce", given, source).as_documented else 1)


class Answer(StrEnum):
    yes = "yes"
    no = "no"


@app.command("fit")
@takes(
    f"{_RESULTS} seed",
    trials=argument("TRIALS", "A CSV, TSV or xlsx file."),
    prey_replaced=option(
        Answer, "Were eaten prey replaced during a trial?", default=REQUIRED, case_sensitive=False
    ),
    more_models=(list[str], Argument(None, metavar="NAME", hidden=True)),
    model=option(
        list[str],
        "holling1, holling2, holling3, handled-prey, beddington-deangelis, crowley-martin, "
        "hassell-varley: by default, those that the trials can tell apart. Or flexible (type II or "
        "III?), optimal-diet (two prey), or a food web's FILE.toml.",
        "NAME ...",
    ),
    free=option(list[str], "The food web's parameters to fit: a,h,b.", "NAMES"),
    by=option(list[str], "Fit each group in this column, and compare them.", "COLUMN"),
    where=option(list[str], "Fit only these rows; != leaves them out.", "COLUMN=VALUE"),
    overdispersed=flag("Fit extra scatter: beta-binomial or negative binomial.", "--overdispersed"),
    predators=_reading("The number of predators in every trial.", "N", int),
    duration=_reading("The length of every trial: 6, or 40/24.", "TIME"),
    controls=_reading("The label of rows without predators.", "LABEL|none"),
    prey_column=_reading("The column of prey offered; twice for two prey.", kind=list[str]),
    eaten_column=_reading("Prey eaten, by all predators together.", kind=list[str]),
    alive_column=_reading("Prey left alive, if no column has those eaten.", kind=list[str]),
    predators_column=_reading("Predators in the arena."),
    time_column=_reading("The length of each trial."),
    se_column=_reading("The standard error of a mean.", kind=list[str]),
    n_column=_reading("The number of trials behind a mean."),
    sheet=_reading("The worksheet, if several hold trials."),
    decimal=_reading("The decimal mark, if the file leaves doubt.", "point|comma"),
    leave_out=_reading("Lines not to fit: 4,9-12, or the word impossible.", "LINES", list[str]),
)
def fit(**given: Any) -> None:
    """Fit functional responses to feeding trials, and let agents replay them."""
    # An option takes one value, so the rest of `--model A B C` arrive as arguments.
    first, more = given.pop("model") or [], given.pop("more_models") or []
    if more and not first:
        raise InputError(f"{more[0]}: unexpected. Give one file, in quotes if it has spaces.")
    given |= {"models": [*first, *more], "prey_replaced": given["prey_replaced"] is Answer.yes}
    given |= {"leave_out": given["leave_out"] or (), "seed": given["seed"] or 0}
    _carry_out("fit", given, given["trials"])


@app.command("app")
@takes(
    "size epsilon seed set",
    scenario=argument("[SCENARIO]", "What to open first; by default the first lesson.", None),
    port=option(int, "The port on 127.0.0.1; 0 is any free one.", default=8765),
    no_browser=flag("Only print the address.", "--no-browser"),
)
def page(scenario: str | None, port: int, no_browser: bool, **changes: Any) -> None:
    """Watch the foragers in a browser, with sliders and lessons."""
    from foragesim.app import server

    if scenario is None and any(value not in (None, []) for value in changes.values()):
        raise InputError("--set, --size, --epsilon and --seed change a SCENARIO. Name one.")
    with server.listen(port) as listener:
        from foragesim.app.menu import own_entry, standard_entries

        entries = standard_entries()
        if scenario is not None:
            entries.insert(0, own_entry(load_scenario(scenario, changes.pop("set")), **changes))
        server.serve(listener, entries, not no_browser)


@app.command()
@takes(
    f"size epsilon seed workers set {_RESULTS}",
    scenario=argument("[LESSON or SCENARIO]", "By default, all the lessons.", None),
)
def handout(**given: Any) -> None:
    """Record the lessons as one web page for students, with notes for the lecturer."""
    from foragesim.app.handout import lesson_named

    name, changes = given["scenario"], given.pop("set")
    if name is not None and not lesson_named(name):
        given["scenario"] = load_scenario(name, changes) if changes else name
    elif changes:
        raise InputError("--set changes a SCENARIO, and not the lessons. Name one.")
    _carry_out("handout", given, name or "lessons")
