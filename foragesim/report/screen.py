"""Handing a figure to pyplot. Only those that a user asks for go there, never a report's."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_hidden = ContextVar("hidden", default=False)


@contextmanager
def off_screen() -> Iterator[None]:
    """Within this, `on_screen` does nothing."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


def on_screen(figure: "Figure") -> "Figure":
    """The figure, now pyplot's current one. Windows can be made on the main thread only."""
    if _hidden.get() or threading.current_thread() is not threading.main_thread():
        return figure
    import matplotlib.pyplot as plt

    manager = figure.canvas.manager
    if not (manager and plt.fignum_exists(manager.num)):
        # Before Matplotlib 3.11, this is pyplot's only public way to adopt a figure.
        existing: Any = lambda *_, **__: figure  # noqa: E731
        plt.figure(FigureClass=existing)
    return figure


def shown_in_notebook(figure: "Figure") -> None:
    """A notebook shows pyplot's figures when a cell ends, which would show this one again."""
    plt = sys.modules.get("matplotlib.pyplot")
    if plt and figure.canvas.manager and "inline" in plt.get_backend():
        plt.close(figure)
