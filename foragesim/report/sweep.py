"""Maps of a sweep: curves for one key, and shaded grids for more."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from foragesim.comparison.sweep import Sweep
from foragesim.report import style, words
from foragesim.report.page import Page, Part, Plate, Section, cell, settings_section
from foragesim.report.steps import Step

_MOST_TICKS = 9
_MOST_ROWS = 100


def findings(sweep: Sweep, table: pd.DataFrame) -> list[str]:
    settings, ran = sweep.scenario.agents, table.dropna(subset="distance")
    shared = {"N": ("agents.size", settings.size), "ε": ("agents.epsilon", settings.epsilon)}
    fixed = "".join(
        f", {name} = {words.count(value)}"
        for name, (key, value) in shared.items()
        if value and key not in sweep.axes
    )
    points, close = words.plural(len(table), "point"), words.percent(words.CLOSE)
    lines = ["No point of the sweep could be compared with the equations."]
    if len(ran):
        lines = [
            f"The individuals match the equations closely (within {close}) at "
            f"{(ran['distance'] <= words.CLOSE).sum()} of {points} tried. The typical gap "
            f"in density runs from {words.percent(ran['distance'].min())} to "
            f"{words.percent(ran['distance'].max())}. It includes chance, so a wide gap need not "
            "mean that the equations are wrong."
        ]
    if lossy := int((ran["persistence"] < 1).sum()):
        lines.append(f"At {words.plural(lossy, 'point')}, some replicates lost a species.")
    if (risks := table["risk"].dropna()).any():
        lines.append(
            f"The risk of losing one runs from {words.percent(risks.min())} to "
            f"{words.percent(risks.max())}. More --replicates narrow its intervals."
        )
    elif risks.empty and len(ran):
        lines.append("This engine does not measure the risk of extinction. Use --engine exact.")
    if len(notes := table["note"].dropna()):
        lines.append(
            f"{words.plural(len(notes), 'point')} stopped early or could not run; see the note "
            f"column. The first: {notes.iloc[0]}"
        )
    return [
        *lines,
        f"Each point is one set of parameters, run on the {sweep.engine} engine{fixed}. "
        f"{words.define_sizes(sweep.scenario)} {words.define_engine(sweep.engine)}",
    ]


def next_step(sweep: Sweep, table: pd.DataFrame) -> Step | None:
    if table["distance"].isna().all():
        return None
    worst = np.unravel_index(table["distance"].argmax(), [len(v) for v in sweep.axes.values()])
    options: list[str] = []
    for (key, values), place in zip(sweep.axes.items(), worst, strict=True):
        if not key.startswith("agents."):  # validate chooses its own sizes
            value = values[place]
            options += [
                "--set",
                f"{key}={str(value).lower() if isinstance(value, bool) else value}",
            ]
    return Step("for a verdict where the gap is widest", "validate", sweep.scenario, tuple(options))


def sweep_page(sweep: Sweep, table: pd.DataFrame) -> Page:
    consumer = sweep.scenario.consumer
    persistence = {"individuals": "persistence", "equations": "model_persistence"}
    amplitude = {"individuals": f"amplitude_{consumer}", "equations": f"model_amplitude_{consumer}"}
    parts: list[Part] = [
        Plate(
            "distance",
            distance_map(sweep, table),
            "Where the theory holds: the individuals' root-mean-square relative distance from the "
            "equations. Noise is the part that the spread among replicates alone would give.",
        ),
        Plate(
            "persistence",
            _map(sweep, table, persistence, "persistence", Normalize(0, 1)),
            "The share of replicates that keep every species. The equations count as losing one "
            "when its density falls below one individual.",
        ),
        Plate(
            "amplitude",
            _map(sweep, table, amplitude, f"amplitude of {consumer}", Normalize(0)),
            "From lowest to highest density in the second half of the run, averaged over "
            "replicates.",
        ),
    ]
    if table["risk"].notna().any():
        risks = {"measured": "risk", "at most": "risk_high"}
        caption = "The risk of losing a species in the run, and the top of its 95% interval."
        figure = _map(sweep, table, risks, "risk of extinction", Normalize(0))
        parts.insert(2, Plate("risk", figure, caption))
    if others := list(sweep.axes)[2:]:
        parts.insert(0, f"The maps show means over {', '.join(others)}.")
    shown = table[[*sweep.axes, "distance", "noise", "persistence", "note"]].head(_MOST_ROWS)
    points: list[Part] = [shown, "sweep.csv holds every point, and the measures of every species."]
    sections = [Section("Maps", parts), Section("Points", points), settings_section(sweep.scenario)]
    return Page(sweep.scenario.label, findings(sweep, table), sections)


def distance_map(sweep: Sweep, table: pd.DataFrame) -> Figure:
    columns = {"distance": "distance", "noise": "noise"}
    positive = (table[list(columns)].astype(float) > 0).any().any()
    return _map(
        sweep, table, columns, "relative distance", LogNorm() if positive else Normalize(0, 1)
    )


def _map(
    sweep: Sweep, table: pd.DataFrame, columns: dict[str, str], label: str, norm: Normalize
) -> Figure:
    shape = [len(values) for values in sweep.axes.values()]
    grids = {}
    for name, column in columns.items():
        grid = np.ma.masked_invalid(table[column].to_numpy(dtype=float))
        grids[name] = grid.reshape(*shape[:2], -1).mean(axis=-1)
    if len(shape) == 1:
        return _curves(sweep, grids, style.plain(label), isinstance(norm, LogNorm))
    (first, first_values), (second, second_values) = list(sweep.axes.items())[:2]
    figure, axes = style.panels(1, len(grids), height=3.9, sharey=True)
    norm.autoscale_None(np.ma.concatenate(list(grids.values())))
    for axis, (name, grid) in zip(axes, grids.items(), strict=True):
        mesh = axis.imshow(grid.T, origin="lower", aspect="auto", cmap="cividis", norm=norm)
        axis.set(title=name, xlabel=style.plain(first))
        axis.set_xticks(*_ticks(first_values))
    axes[0].set_yticks(*_ticks(second_values))
    axes[0].set_ylabel(style.plain(second))
    figure.colorbar(mesh, ax=axes, label=style.plain(label))
    return figure


def _curves(sweep: Sweep, curves: dict[str, Any], label: str, logarithmic: bool) -> Figure:
    ((key, values),) = sweep.axes.items()
    figure, (axis,) = style.panels()
    places = _places(axis, values)
    order = np.argsort(places)
    for (name, curve), look in zip(curves.items(), ("o-", "x--"), strict=True):
        colour = style.CLASSICAL if name == "equations" else style.COMPILED
        axis.plot(places[order], curve[order], look, color=colour, label=name, ms=5)
    axis.set(xlabel=style.plain(key), ylabel=label, yscale="log" if logarithmic else "linear")
    if logarithmic:  # which only distances are
        axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.percent(value)))
        axis.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.yaxis.set_minor_formatter(NullFormatter())
        low, high = axis.get_ylim()
        axis.set_ylim(low / 1.6, high * 1.6)
    else:
        axis.update_datalim([(places[0], 0.0)])
        axis.autoscale_view()
    style.legend(figure)
    return figure


def _places(axis: Axes, values: list[Any]) -> np.ndarray:
    if not all(isinstance(value, Real) for value in values):
        axis.set_xticks(*_ticks(values))
        return np.arange(len(values))
    if min(values) > 0 and max(values) > 10 * np.median(values):
        axis.set_xscale("log")
    return np.array(values)


def _ticks(values: list[Any]) -> tuple[range, list[str]]:
    places = range(0, len(values), -(-len(values) // _MOST_TICKS))
    return places, [style.plain(cell(values[place])) for place in places]
