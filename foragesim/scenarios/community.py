"""The `community` kind: one predator, up to 16 prey types, up to 16 patches."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from foragesim.scenarios.base import ContinuousScenario
from foragesim.scenarios.fields import (
    KeyProblem,
    NonNegative,
    Positive,
    PositiveRate,
    Probability,
    Rate,
    Section,
    Shares,
    SignedRate,
    number,
    whole,
)

MAX_PREY = 16
MAX_PATCHES = 16
MAX_MEMORY = 1000


class Prey(Section):
    """A `[prey.NAME]` table."""

    initial: NonNegative
    growth: Literal["exponential", "logistic", "constant"]
    growth_rate: SignedRate | None = None
    capacity: PositiveRate | None = None
    death_rate: Rate = 0.0
    search_rate: Rate
    handling_time: Rate
    conversion: Rate
    attack_probability: Shares = 1.0
    patch: Annotated[int, whole(1, MAX_PATCHES)] | None = None
    movement: Literal["best-patch"] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.growth != "constant" and self.growth_rate is None:
            raise KeyProblem(("growth_rate",), f"is missing. Add it: growth is {self.growth}.")
        if self.growth == "logistic" and self.capacity is None:
            raise KeyProblem(("capacity",), "is missing. Add it: growth is logistic.")
        if self.movement and self.patch:
            raise KeyProblem(("patch",), "mobile prey have no home. Remove patch or movement.")
        if self.movement and self.growth == "constant":
            raise KeyProblem(("movement",), "constant prey cannot move. Give them a patch.")
        return self


class Predator(Section):
    """The `[predator]` table."""

    initial: NonNegative
    mortality: Rate
    diet: Literal["optimal", "gradual", "fixed"] = "optimal"
    precision: Positive | None = None
    movement: Literal["best-patch", "fixed"] | None = None
    patch_shares: Shares | None = None
    handling_distribution: Literal["exponential", "fixed", "gamma"] = "exponential"
    handling_shape: Annotated[float, BeforeValidator(number(0.01, 1e6))] | None = None
    memory: Annotated[int, whole(1, MAX_MEMORY)] | None = None
    decision_delay: NonNegative | None = None
    search_variation: Probability | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.diet == "gradual" and self.precision is None:
            raise KeyProblem(("precision",), "is missing. Add it: the gradual diet needs its μ.")
        if self.handling_distribution == "gamma" and self.handling_shape is None:
            raise KeyProblem(("handling_shape",), "is missing. Add it: handling is gamma.")
        if self.memory and self.decision_delay:
            raise KeyProblem(
                ("decision_delay",),
                "delays news of the true densities, which a predator with a memory never gets. "
                "Remove decision_delay or memory.",
            )
        return self


class Space(Section):
    """The `[space]` table."""

    mixing: Annotated[float, BeforeValidator(number(1, 1e6))] = 1000.0
    clump_size: Annotated[float, BeforeValidator(number(1))] | None = None


class Community(ContinuousScenario):
    """A scenario of the four Křivan papers."""

    kind: Literal["community"]
    patches: Annotated[int, whole(1, MAX_PATCHES)] = 1
    prey: dict[str, Prey]
    predator: Predator
    space: Space | None = None

    table: ClassVar[str] = "foragesim.scenarios.community_table:CommunityTable"

    @property
    def topic(self) -> str:
        if self.patches > 1:
            return "Choosing a patch"
        return "Choosing a diet" if len(self.prey) > 1 else "One predator and one prey"

    @property
    def species(self) -> tuple[str, ...]:
        return (*self.prey, "predator")

    @property
    def initial_densities(self) -> tuple[float, ...]:
        return (*(prey.initial for prey in self.prey.values()), self.predator.initial)

    @property
    def detail_columns(self) -> tuple[str, ...]:
        """Every result column besides time, replicate and the species."""
        measures = ("preference", "intake", "attacks", "encounters")
        movers = ["predator", *(name for name, prey in self.prey.items() if prey.movement)]
        patches = range(1, self.patches + 1) if self.patches > 1 else ()
        return (
            "searching",
            *(f"{measure}_{name}" for measure in measures for name in self.prey),
            *(f"{name}_share_{patch}" for name in movers for patch in patches),
        )

    def individual_options(self) -> tuple[str, ...]:
        predator = self.predator
        in_use = {
            "space": self.space is not None,
            "predator.handling_distribution": predator.handling_distribution != "exponential",
            "predator.memory": predator.memory,
            "predator.decision_delay": predator.decision_delay,
            "predator.search_variation": predator.search_variation,
        }
        return tuple(key for key, used in in_use.items() if used)

    @property
    def _chooses_diet(self) -> bool:
        return len(self.prey) > 1 and self.predator.diet != "fixed"

    def unused_keys(self) -> Iterator[tuple[str, str]]:
        diet = f"the diet is {self.predator.diet}"
        for name, prey in self.prey.items():
            growth = f"growth is {prey.growth}"
            if prey.capacity is not None and prey.growth != "logistic":
                yield f"prey.{name}.capacity", growth
            for key in ("growth_rate", "death_rate"):
                if getattr(prey, key) and prey.growth == "constant":
                    yield f"prey.{name}.{key}", growth
            if prey.attack_probability != 1 and self.predator.diet != "fixed":
                yield f"prey.{name}.attack_probability", diet
        if self.predator.precision is not None and self.predator.diet != "gradual":
            yield "predator.precision", diet
        if self.predator.patch_shares is not None and self.predator.movement != "fixed":
            yield "predator.patch_shares", 'movement is not "fixed"'
        if self.predator.handling_shape and self.predator.handling_distribution != "gamma":
            yield "predator.handling_shape", 'handling_distribution is not "gamma"'
        chooses_patch = self.patches > 1 and self.predator.movement == "best-patch"
        for key in ("memory", "decision_delay"):
            if getattr(self.predator, key) and not (self._chooses_diet or chooses_patch):
                yield f"predator.{key}", "the scenario's predators have no choice to make"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 1 <= len(self.prey) <= MAX_PREY:
            raise KeyProblem(
                ("prey",), f"has {len(self.prey)} types. Give 1 to {MAX_PREY} [prey.NAME] tables."
            )
        for name, prey in self.prey.items():
            self._check_name(name)
            self._check_lists(("prey", name), prey)
            self._check_home(name, prey)
        self._check_lists(("predator",), self.predator)
        self._check_predator_movement()
        if self.patches > 1:
            self._check_individual_options_with_patches()
        return self

    def _check_individual_options_with_patches(self) -> None:
        if self.space is not None:
            raise KeyProblem(("space",), "is a single patch. Remove [space], or set patches = 1.")
        if self.predator.memory:
            raise KeyProblem(
                ("predator", "memory"),
                "a predator's own encounters tell it nothing of other patches. "
                "Use decision_delay instead, or set patches = 1.",
            )
        mobile = any(prey.movement for prey in self.prey.values())
        if self.predator.search_variation and mobile and self._chooses_diet:
            raise KeyProblem(
                ("predator", "search_variation"),
                "gives each predator its own diet, and mobile prey judge their risk from one. "
                'Remove it, or set diet = "fixed".',
            )

    def _check_name(self, name: str) -> None:
        if name in ("time", "replicate", "predator", *self.detail_columns):
            raise KeyProblem(("prey", name), f"results have a column '{name}'. Rename this prey.")
        # Names head CSV columns, and spreadsheets run a cell that starts like a formula.
        if not name or name != name.strip() or name[0] in "=+-@" or not name.isprintable():
            raise KeyProblem(
                ("prey", name),
                "a name must be printable, with no space around it and no = + - @ in front. "
                "Rename this prey.",
            )

    def _check_lists(self, key: tuple[str, ...], section: Section) -> None:
        for field, value in section:
            if isinstance(value, tuple) and len(value) != self.patches:
                raise KeyProblem(
                    (*key, field),
                    f"lists {len(value)} values, but patches = {self.patches}. "
                    "Give one number, or a list with one per patch.",
                )

    def _check_home(self, name: str, prey: Prey) -> None:
        if (prey.patch or 1) > self.patches:
            raise KeyProblem(
                ("prey", name, "patch"),
                f"there is no patch {prey.patch}. Give 1 to {self.patches}, or raise patches.",
            )
        if self.patches > 1 and not (prey.patch or prey.movement):
            raise KeyProblem(
                ("prey", name, "patch"), 'is missing. Add it, or movement = "best-patch".'
            )

    def _check_predator_movement(self) -> None:
        if self.patches > 1 and self.predator.movement is None:
            raise KeyProblem(
                ("predator", "movement"), 'is missing. With patches, add "best-patch" or "fixed".'
            )
        shares = self.predator.patch_shares
        if shares is not None:
            total = sum(shares) if isinstance(shares, tuple) else shares * self.patches
            if not math.isclose(total, 1, abs_tol=2e-3):
                raise KeyProblem(
                    ("predator", "patch_shares"), f"add up to {total:g}. Make them add up to 1."
                )
