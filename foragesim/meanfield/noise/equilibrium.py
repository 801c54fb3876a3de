"""Fluctuations around an equilibrium of the structured model, for size 1."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
from scipy.linalg import expm, orth, solve_continuous_lyapunov

from foragesim.meanfield.noise.path import steps
from foragesim.meanfield.noise.rates import Rates
from foragesim.scenarios.base import Floats

_MOST_STEPS = 1000
_SLIGHT = 1e-3  # of a density: a disturbance that is surely linear


@dataclass(frozen=True)
class Equilibrium:
    """J and B are in `basis`, which leaves out absent species and totals that never change."""

    rates: Rates
    state: Floats
    sides: Floats
    basis: Floats  # [slot, direction]
    jacobian: Floats
    noise: Floats

    @classmethod
    def near(cls, rates: Rates, state: Floats) -> Self | None:
        """The one that Newton's method finds from `state`, on the same side of every switch."""
        sides = rates.settled_sides(0.0, state)
        jumps = rates.jumps[rates.rates(0.0, state, sides) > 0]
        jumps = jumps[jumps.any(axis=1)]
        if rates.table.windows.size or not len(jumps):
            return None
        basis = orth((jumps / np.abs(jumps).max(axis=1, keepdims=True)).T, 1e-13)
        scale = np.abs(state).max()
        for _ in range(40):
            jacobian = basis.T @ rates.jacobian(0.0, state, sides) @ basis
            try:
                step = basis @ np.linalg.solve(jacobian, basis.T @ rates.drift(0.0, state, sides))
            except np.linalg.LinAlgError:
                return None
            state = np.maximum(state - step, 0.0)
            if np.abs(step).max() < 1e-7 * scale:
                break
        else:
            return None
        if (rates.settled_sides(0.0, state) != sides).any():
            return None
        (jacobian,), (noise,) = rates.linearised(np.zeros(1), state[None], sides)
        return cls(rates, state, sides, basis, basis.T @ jacobian @ basis, basis.T @ noise @ basis)

    @property
    def densities(self) -> Floats:
        return self.rates.members @ self.state

    @cached_property
    def _reading(self) -> Floats:
        """[species, direction]."""
        reading = self.rates.members @ self.basis
        return np.where(np.abs(reading) > 1e-12, reading, 0.0)

    @cached_property
    def _slowest(self) -> tuple[complex, np.ndarray, np.ndarray]:
        """The eigenvalue with the largest real part, its shape, and what measures its amplitude."""
        values, shapes = np.linalg.eig(self.jacobian)
        k = np.argmax(values.real)
        return complex(values[k]), shapes[:, k], np.linalg.pinv(shapes)[k]

    @property
    def recovery(self) -> float:
        """The rate at which the slowest disturbance fades. It is positive where this is stable."""
        return -self._slowest[0].real

    # The next five need a stable equilibrium.

    @cached_property
    def covariance(self) -> Floats:
        return solve_continuous_lyapunov(self.jacobian, -self.noise)

    @property
    def variance(self) -> Floats:
        return np.diag(self._reading @ self.covariance @ self._reading.T).clip(0)

    @property
    def shift(self) -> Floats:
        covariance = self.basis @ self.covariance @ self.basis.T
        (push,) = self.rates.push(covariance[None], np.zeros(1), self.state[None], self.sides)
        return -self._reading @ np.linalg.solve(self.jacobian, self.basis.T @ push)

    def spectrum(self, frequencies: Floats) -> Floats:
        """(iω − J)⁻¹ B (iω − J)⁻ᴴ at ω = 2π × frequency, indexed [frequency, species]."""
        identity, power = np.eye(len(self.jacobian)), []
        for some in np.array_split(frequencies, 1 + len(frequencies) // 256):
            gains = self._reading @ np.linalg.inv(
                2j * np.pi * some[:, None, None] * identity - self.jacobian
            )
            power.append(((gains @ self.noise) * gains.conj()).sum(axis=-1).real)
        return np.concatenate(power)

    def autocovariance(self, interval: float, lags: int) -> Floats:
        """At 0, 1, 2, … intervals, indexed [lag, species]."""
        flow, moved, rows = expm(self.jacobian * interval), self.covariance @ self._reading.T, []
        for _ in range(lags):
            rows.append((self._reading * moved.T).sum(axis=1))
            moved = flow @ moved
        return np.array(rows)

    def peak_periods(self) -> Floats:
        """For each species; NaN where the slowest changes have the most power."""
        values = np.linalg.eigvals(self.jacobian)
        speeds = np.abs(values) / (2 * np.pi)
        grid = np.geomspace(speeds.min() / 100, speeds.max() * 3, 600)
        grid = np.union1d(np.append(grid, 0.0), np.abs(values.imag) / (2 * np.pi))
        power, periods = self.spectrum(grid), np.full(len(self._reading), np.nan)
        for species, k in enumerate(power.argmax(axis=0)):
            if power[k, species] > (1 + 1e-6) * power[0, species] and k + 1 < len(grid):
                fine = np.linspace(grid[k - 1], grid[k + 1], 200)[1:]
                periods[species] = 1 / fine[self.spectrum(fine)[:, species].argmax()]
        return periods

    def clearance(self, switch: int) -> float:
        """From that switch, in standard deviations."""
        point = np.zeros(1), self.state[None], self.sides
        (level,), _, (normal,) = self.rates.surface(switch, *point)
        variance = normal @ self.basis @ self.covariance @ self.basis.T @ normal
        felt = variance > 0 and self.rates.matters(switch, *point)[0]
        return abs(level) / np.sqrt(variance) if felt else np.inf

    def attracts(self, state: Floats) -> bool:
        gap = np.abs(state - self.state).max()
        if gap < 1e-3 * np.abs(self.state).max():
            return True
        later = self._later(state, 6 / self.recovery)
        return bool(np.abs(later - self.state).max() < gap / 5)

    def amplitude(self, sd: Floats) -> Floats:
        """That of the slowest disturbance, where the species [..., species] vary by `sd`."""
        value, shape, _ = self._slowest
        seen = np.abs(self._reading @ shape) * (np.sqrt(2) if value.imag else 1.0)
        shown = seen > 1e-6 * seen.max()
        return (sd[..., shown] / seen[shown]).min(axis=-1) if shown.any() else 0 * sd[..., 0]

    def fading(self, amplitude: float, longest: float) -> np.ndarray:
        """What is left of two opposite disturbances, as shares of what J alone would leave.

        Near a bifurcation J hardly damps them, and the terms that the theory leaves out take over.
        """
        value, shape, measure = self._slowest
        span = min(longest, 1 / max(abs(value.real), 1e-300))
        # The sizes at which a cubic term is as strong as on average over a normal distribution.
        amplitude *= np.sqrt(2 if value.imag else 3)
        push = amplitude * self.basis @ shape.real * (2 if value.imag else 1)
        totals = self.densities @ self.rates.members
        reach = (np.abs(push) / np.where(totals > 0, totals, np.inf)).max()
        if not reach > _SLIGHT:
            return np.ones(2)
        tolerance = min(1e-4, 3e-3 * reach)
        ends = np.array([self._later(self.state + s * push, span, tolerance) for s in (1, -1)])
        left = (ends - self.state) @ self.basis @ measure * [1, -1]
        return left / (amplitude * np.exp(value * span))

    def _later(self, state: Floats, span: float, tolerance: float = 1e-4) -> Floats:
        for solver in islice(
            steps(self.rates, self.sides, state, (0, span), tolerance), _MOST_STEPS
        ):
            if solver.status == "finished":
                return solver.y
        return np.full_like(state, np.nan)
