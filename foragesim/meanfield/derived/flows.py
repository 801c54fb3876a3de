"""What changes the stages' totals: births, deaths, arrivals and slow changes of state."""

from dataclasses import dataclass

from foragesim.scenarios.expressions.tree import Expression, product, total
from foragesim.scenarios.web.description import Event, Stage, Web
from foragesim.scenarios.web.moves import fraction, on_stages, pace


@dataclass(frozen=True)
class Flow:
    """An event between two stages. It happens `pace` × `contact` times for each of `actor`."""

    event: Event | None  # none for immigration
    actor: Stage | None
    pace: Expression
    contact: Expression  # the density that is met, times the fraction of the actors that take part
    changes: dict[str, Expression]  # in each stage's total

    @property
    def kill(self) -> tuple[str, str] | None:
        """The consumer and its prey."""
        event = self.event
        return (
            (event.species.name, event.partner.name)
            if event and event.kills and event.partner
            else None
        )


def flows(web: Web) -> list[Flow]:
    """In the terms of `on_stages`. They include the kills of a constant species."""
    stage_of = {state: stage for stage in web.stages for state in stage.states}
    found: dict[tuple, Flow] = {}
    for flux in web.fluxes:
        event, actor, other = flux.event, *(stage_of.get(s or "") for s in (flux.origin, flux.met))
        key = (event or next(iter(flux.slow)), actor and actor.name, other and other.name)
        if key in found:
            continue
        changes: dict[str, Expression] = {}
        for state, amount in flux.slow.items():
            name = stage_of[state].name
            changes[name] = total(changes.get(name, 0.0), on_stages(web, amount))
        changes = {name: amount for name, amount in changes.items() if amount != 0}
        if event is None or actor is None:
            found[key] = Flow(None, None, on_stages(web, flux.flux), 1.0, changes)
            continue
        met = total(*(s for s in other.states if s in event.partners)) if other else 1.0
        everyone = set(actor.states) <= set(event.origins)
        contact = product(on_stages(web, met), 1.0 if everyone else fraction(event.origins[0]))
        found[key] = Flow(event, actor, on_stages(web, pace(event)), contact, changes)
    return [flow for flow in found.values() if flow.changes or flow.kill]
