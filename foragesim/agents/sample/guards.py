"""What a sample does not have. Every run stops at the first use of it, however late that comes."""

import sys
from typing import Any

from foragesim.scenarios.community import Community


class Headcount:
    """An attribute that counts individuals. It is the sample's, and not the population's, so
    only foragesim and Mesa may read it."""

    def __init__(self, owner: str) -> None:
        self._owner = owner

    def __set_name__(self, holder: type, name: str) -> None:
        self._holder, self._name = holder, name

    def __set__(self, instance: Any, value: Any) -> None:
        self._require_insider(instance)
        setattr(instance, f"_hidden_{self._name}", value)

    def __get__(self, instance: Any, kind: type | None = None) -> Any:
        if instance is None:
            return self
        self._require_insider(instance)
        try:
            return getattr(instance, f"_hidden_{self._name}")
        except AttributeError:
            return getattr(super(self._holder, instance), self._name)

    def _require_insider(self, instance: Any) -> None:
        caller = sys._getframe(2).f_globals.get("__name__", "")
        if caller.partition(".")[0] not in ("foragesim", "mesa"):
            getattr(instance, "model", instance).refuse(
                f"your code uses {self._owner}.{self._name}, which counts individuals "
                "(densities, such as model.density('predator'), are allowed)"
            )


def by_inspection(community: Community, predator: type | None, base: type) -> str | None:
    """Why a sample cannot stand for this community, as far as can be told without a run."""
    if community.space is not None:
        return "its predators have places in space, and deplete the prey around them"
    if any(prey.movement for prey in community.prey.values()):
        return "its prey choose their patch by the number of predators there"
    if community.predator.search_variation and len(set(_each(community.predator.mortality))) > 1:
        return "patches that differ in mortality would select among the predators' skills"
    for name, effect in _LIFE_CYCLE.items():
        if predator is not None and getattr(predator, name) is not getattr(base, name):
            return f"{predator.__name__}.{name} {effect}, and in a sample nobody is born or dies"
    return None


_LIFE_CYCLE = {
    "inherit": "passes traits on",
    "breed": "changes how predators breed",
    "remove": "changes how predators die",
}


def _each(rate: Any) -> tuple[float, ...]:
    return rate if isinstance(rate, tuple) else (rate,)
