"""Families of neutral cycles around a centre, as in Lotka and Volterra's model."""

from dataclasses import replace

import numpy as np

from foragesim.meanfield.analysis.cycles import Cycle, describe_cycle
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.meanfield.analysis.landscape import Landscape
from foragesim.meanfield.analysis.return_map import FINE, Lap, lap
from foragesim.scenarios.base import Floats

_RADII = (0.004, 0.04, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0)  # in log density
_SHOWN = 0.5  # the member that stands for a family with no outermost cycle


def peak_direction(land: Landscape, equilibrium: Equilibrium) -> Floats | None:
    """The displacement in log density at which a small oscillation has the lead species' peak."""
    swing, present = equilibrium.swing, land.present_in(equilibrium.densities)
    if swing is None or (lead := land.lead(present)) is None:
        return None
    own = swing[present[:lead].sum()]
    return None if abs(own) < 1e-9 else (swing / own).real * abs(own) / np.abs(swing).max()


def neutral_family(land: Landscape, centre: Equilibrium) -> Cycle | None:
    """The largest closed orbit that keeps to the centre's regime, if small ones close at all."""
    direction = peak_direction(land, centre)
    circling = centre.eigenvalues[centre.eigenvalues.imag > 0]
    if direction is None or centre.kind == "virtual" or circling[0].real != 0:
        return None
    present = land.present_in(centre.densities)
    regime = land.regime(land.model.tied(centre.densities), present)

    def around(radius: float, period: float) -> Lap | None:
        state = land.state(present, np.log(centre.densities[present]) + radius * direction)
        for _ in range(3):
            state = regime.project(0.0, state)
        found = lap(land, present, state[present], period, FINE)
        if found and not _closes(found):  # the start may only have missed the peak
            return lap(land, present, found.end, found.period, FINE) if _is_plain(found) else found
        return found

    members: dict[float, Lap] = {}
    period, inside, outside = 2 * np.pi / centre.frequency, 0.0, np.inf
    radii = iter(_RADII)
    while outside - inside > 1e-7:
        radius = next(radii, None) if np.isinf(outside) else (inside + outside) / 2
        if radius is None:
            return replace(describe_cycle(members[_SHOWN]), family="member")
        found = around(radius, period)
        if found and _closes(found) and _is_plain(found):
            inside, members[radius], period = radius, found, found.period
        elif found and _is_plain(found):
            return None  # as at a Hopf point, where orbits close only to first order
        else:
            outside = radius
    if inside < _RADII[0]:
        return None
    # The map has a corner at the outermost cycle, so the multipliers are those just inside it.
    inner = around(0.99 * inside, period) or members[inside]
    return replace(describe_cycle(members[inside], inner.slopes()), family="outermost")


def _closes(found: Lap) -> bool:
    return bool(np.abs(found.gap).max() < 1e-7 * found.amplitude + 1e-9)


def _is_plain(found: Lap) -> bool:
    """Whether it keeps to one regime, apart from switches that only concern absent prey."""
    stretches, land = found.orbit.stretches, found.land
    if len(stretches) == 1:
        return True
    if any(stretch.regime.sliding for stretch in stretches):
        return False
    densities = land.densities(found.present, found.start)
    rates = [land.model.rates(stretch.regime.active, densities) for stretch in stretches]
    return bool(np.allclose(rates, rates[0], rtol=0, atol=1e-12 * land.pace))
