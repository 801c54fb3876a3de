"""A report as plain parts, and its one self-contained HTML page. All text is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from foragesim.report.style import laid_out, render
from foragesim.scenarios.base import Scenario

# Those that Windows, macOS and Linux come with. Other fonts cannot stretch a root or a bracket.
_MATH_FONTS = "'Cambria Math','STIX Two Math','Latin Modern Math','DejaVu Math TeX Gyre',math"


@dataclass(frozen=True)
class Plate:
    """A figure. `name` is its file name; `caption` says what to see in it."""

    name: str
    figure: Figure
    caption: str

    @cached_property
    def images(self) -> dict[str, bytes]:
        with laid_out(self.figure):
            return {extension: render(self.figure, extension) for extension in ("png", "svg")}

    @property
    def png(self) -> bytes:
        return self.images["png"]


@dataclass(frozen=True)
class Listing:
    """Preformatted text, folded away under `heading`."""

    heading: str
    text: str


@dataclass(frozen=True)
class Maths:
    """Equations in MathML, in which any text is escaped already."""

    lines: Sequence[str]

    @property
    def html(self) -> str:
        line = '<div style="overflow-x:auto;padding:.4em 0;font-size:1.05em">{}</div>'
        start = f'<math displaystyle="true" style="font-family:{_MATH_FONTS}">'
        return "\n".join(line.format(f"{start}{each}</math>") for each in self.lines)


Part: TypeAlias = str | Plate | pd.DataFrame | Listing | Maths


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[Part]  # a string is a paragraph


@dataclass(frozen=True)
class Page:
    title: str
    lead: Sequence[str]  # the findings, in a box at the top
    sections: Sequence[Section]
    badge: str = ""  # one word above the findings, such as a verdict
    step: tuple[str, str] | None = None  # what to try next, and the command for it

    @property
    def plates(self) -> list[Plate]:
        return [part for s in self.sections for part in s.parts if isinstance(part, Plate)]

    def html(self) -> str:
        environment = Environment(
            loader=PackageLoader("foragesim.report"), autoescape=True, undefined=StrictUndefined
        )
        environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
        environment.filters["cell"] = cell
        environment.filters["kind"] = lambda part: type(part).__name__
        return environment.get_template("page.html").render(page=self)

    def files(self) -> dict[str, bytes]:
        files = {"report.html": self.html().encode()}
        for plate in self.plates:
            files |= {f"{plate.name}.{kind}": image for kind, image in plate.images.items()}
        return files


def cell(value: object) -> str:
    """A table entry as people read it."""
    if value is None or (isinstance(value, float) and value != value):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def settings_section(scenario: Scenario, seeded: bool = True) -> Section:
    """The closing section of a report: what was run."""
    notes = [scenario.description, f"The seed was {scenario.agents.seed}." * seeded]
    listing = Listing("Every setting, as a scenario file", scenario.as_toml())
    return Section("The scenario", [*filter(None, notes), listing])
