"""The look that every figure shares. Figures are made without pyplot, so none is kept alive."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.report.screen import shown_in_notebook

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
INK, GREY, SHADE = "#1A1A1A", "#777777", "#E6E6E6"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY)

# The same thing has the same colour in every figure.
CLASSICAL, STRUCTURED, COMPILED, MESA = INK, GREEN, BLUE, ORANGE
SLIDING = "#BDBDBD"  # a path that slides; the times at which it does are in SHADE
MARKED = "#F6EED5"  # any other region, such as a tolerance
PREY = ("#8C510A", PURPLE, "#C9B800", "#6A3D9A", "#E8A09A", SKY)  # beside the colours of models
STATES = ("#999933", "#882255", "#DDCC77", "#4D004B", "#A6CEC3")
SIZES = (BLUE, SKY, "#8C96C6")  # of populations, from the largest down
THRESHOLD: dict[str, Any] = {"color": INK, "lw": 0.8, "ls": "-."}

WIDTH = 9.0  # inches


class ResultFigure(Figure):
    """A figure that a notebook shows even when pyplot was never imported, and shows once."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, bytes]:
        shown_in_notebook(self)
        return {"image/png": self._repr_png_()}

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.4, width: float = WIDTH, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A styled figure and its axes in reading order. `height` is that of one row."""
    figure = ResultFigure(figsize=(width, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axis in axes:
        axis.set_prop_cycle(color=PALETTE)
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=9)
    return figure, axes


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend above the panels, where it hides no data."""
    entries = {
        label: handle
        for axis in figure.axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )


def colour_and_marker(number: int, colours: Sequence[str] = PREY) -> tuple[str, str]:
    """For one of many series. The marker changes each time that the colours run out."""
    turn, place = divmod(number, len(colours))
    return colours[place], "os^Dv<"[turn % 6]


def plain(text: str) -> str:
    """A user's words, made safe from Matplotlib's reading of `$` and of a leading `_`."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


@contextmanager
def laid_out(figure: Figure) -> Iterator[None]:
    """Places the panels once. Otherwise each file would cost a whole drawing more."""
    engine = figure.get_layout_engine()
    if engine is not None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            engine.execute(figure)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)


def render(figure: Figure, extension: str) -> bytes:
    """The figure as `png` or `svg`. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    metadata = {"Date": None} if extension == "svg" else None
    with rc_context({"svg.hashsalt": "foragesim"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=extension, dpi=150, metadata=metadata)
    return buffer.getvalue()
