"""An event of the file at work: who does it, whom they meet, and what comes of it."""

from foragesim.agents.web.hazard import Hazard
from foragesim.agents.web.individual import Individual
from foragesim.agents.web.surroundings import Clock, Group, Surroundings
from foragesim.scenarios.web.description import Event, Species


class Action:
    """Where a species is only a count, `None` stands for its actor or partner."""

    def __init__(self, world: Surroundings, event: Event, rank: int) -> None:
        self._world, self.event = world, event
        self.went = self.refused = 0  # since the last sample
        self._actors = _group(world, event.species, event.origins)
        self._partners = _group(world, event.partner, event.partners) if event.partner else None
        self._overlap = not set(event.origins).isdisjoint(event.partners)
        self._speed, self._draws = event.speed(world.epsilon), event.draws(world.epsilon)
        if world.hold:  # only behaviour goes on in a feeding trial
            kept = () if event.slow else (("to",), ("partner_to",))
            self._draws = [draw for draw in self._draws if draw[1] in kept]
        self._gate = None if event.gate is None else world.reader(event.gate, most=1.0)
        if self._gate:
            world.gates[event.species.name, event.name] = self._gate
        if event.offspring is not None:
            self._brood = world.reader(event.offspring)
            self._brood_scale = event.brood_scale(world.epsilon)

        if (mean := self._own_wait()) is not None:
            world.clocks[self._actors][event.name] = Clock(event, rank, mean, self._speed, self.do)
        else:
            groups = [self._actors, *([self._partners] if self._partners else [])]
            key = f"{event.key}.rate"
            world.processes.append(Hazard(world, key, event.rate, self._weight, groups, self._draw))

    def _own_wait(self) -> float | None:
        """The mean wait, if that is settled as an individual enters its state."""
        event = self.event
        in_one_state = event.species.has_states and len(event.origins) == 1
        if event.after is None or not in_one_state or event.partner or event.gate is not None:
            return None
        mean = self._world.web.cased(event.after)
        return mean if isinstance(mean, float) else None

    def _weight(self) -> float:
        """What multiplies the rate: the actors, and the density of others for each to meet."""
        actors, partners = self._actors, self._partners
        if partners is None:
            return self._speed * actors.count
        pairs = actors.count * partners.count
        if self._overlap:  # one group lies within the other, and nobody meets itself
            pairs -= min(actors.count, partners.count)
        return self._speed * pairs / partners.per_density

    def _draw(self) -> None:
        random = self._world.random
        while True:
            actor = self._actors.draw(random)
            partner = self._partners.draw(random) if self._partners else None
            if actor is None or actor is not partner:
                return self.do(actor, partner)

    def do(self, actor: Individual | None, partner: Individual | None = None) -> None:
        event, uniform = self.event, self._world.random.random
        if actor is None:
            chance = self._gate() if self._gate else 1
        else:
            chance = actor._checked_preference(event.name, partner)
        if chance != 1 and uniform() >= chance:
            self.refused += 1
            if actor is not None:
                actor._log("refuse", event.label)
            return
        self.went += 1
        if actor is not None:
            actor._log("act", event.label)
        if partner is not None:
            partner._log("met", event.label)

        # Below ε = 1, the slower effects of a fast event take place only now and then.
        effects = [
            e for share, all_of in self._draws if share == 1 or uniform() < share for e in all_of
        ]
        if "offspring" in effects:  # first, so that it reads the densities from before the event
            young = int(self._brood() * self._brood_scale + uniform())
            if young:
                self._world.arrive(event.species.states[0], young, parent=actor)
        if "kills" in effects and event.partner:
            self._kill(event.partner, partner)
        if "dies" in effects:
            self._kill(event.species, actor)
        elif "to" in effects:
            _move(actor, event.to)
        if "partner_to" in effects:
            _move(partner, event.partner_to)

    def _kill(self, species: Species, victim: Individual | None) -> None:
        if victim is None:
            if not species.constant:
                self._world.groups[species.name].change(-1)
        elif victim.alive:
            victim.remove()
            if species.constant:
                self._world.arrive(f"{species.name}.{victim.state}", 1)


def immigration(world: Surroundings, species: Species) -> Hazard:
    batches = world.groups[species.name].per_density / species.batch
    return Hazard(
        world,
        f"species.{species.name}.immigration",
        species.immigration,
        lambda: batches,
        (),
        lambda: world.arrive(species.states[0], species.batch),
    )


def _group(world: Surroundings, species: Species, states: tuple[str, ...]) -> Group:
    return world.groups[states[0] if len(states) == 1 else species.name]


def _move(individual: Individual | None, state: str | None) -> None:
    assert individual is not None and state is not None
    individual.enter(state[len(individual.species) + 1 :])
