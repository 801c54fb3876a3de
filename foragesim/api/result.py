"""What the results of all commands have in common."""

import html
import os
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foragesim.report.files import Content, json_ready, write_folder
from foragesim.report.screen import off_screen, on_screen
from foragesim.scenarios.terminal import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from foragesim.report.page import Page
    from foragesim.report.steps import Step


class Result(ABC):
    def __init_subclass__(cls) -> None:
        """Whichever result draws it, the figure of `plot()` is one that `plt.show()` shows."""
        if draw := vars(cls).get("plot"):
            shown = wraps(draw)(lambda *args, **options: on_screen(draw(*args, **options)))
            cls.plot = shown  # type: ignore[method-assign]

    @property
    def summary(self) -> dict[str, Any]:
        """The settings and figures that go into `summary.json`."""
        return json_ready(self._summary())

    @property
    @abstractmethod
    def findings(self) -> list[str]:
        """The result in a few plain sentences."""

    @abstractmethod
    def plot(self) -> "Figure":
        """The main figure, which `plt.show()` shows."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the files that the command writes. Only `force` replaces earlier results."""
        return self._write(folder, force, {})

    @off_screen()
    def _write(self, folder: str | os.PathLike[str], force: bool, extra: dict[str, str]) -> Path:
        page, path = self._page(), Path(folder).expanduser()
        if page and (step := self._step()):
            page = replace(page, step=step.in_report())
        files = {**self._files(), **(page.files() if page else {})}
        write_folder(path, files, self.summary | extra, force)
        return path

    @abstractmethod
    def _summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def _files(self) -> dict[str, Content]: ...

    def _page(self) -> "Page | None":
        return None

    def _next(self) -> "Step | None":
        """What to try next."""
        return None

    def _step(self) -> "Step | None":
        """No command can carry on with a class or rule that was given in Python."""
        return None if self.summary.get("custom") else self._next()

    def __repr__(self) -> str:
        return printable("\n".join(self.findings))

    @off_screen()
    def _repr_html_(self) -> str:
        from base64 import b64encode

        from foragesim.report.style import render

        image = b64encode(render(self.plot(), "png")).decode()
        text = "".join(f"<p>{html.escape(line)}</p>" for line in self.findings)
        return f'{text}<img style="max-width:min(100%,56rem)" src="data:image/png;base64,{image}">'
