"""A factor that only scales the total, and interpolation between amounts that are even in their logarithm."""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb, log, pi, sqrt

import numpy as np

from stoploss_cli.numerics.arrays import Array, log_gamma_kernel

# The nodes' distance, as a share of the spread of log T; and the twelve nodes about an amount.
NODE_STEP, STENCIL = 0.1, np.arange(-5, 7)
# The density of log T is followed until its logarithm has fallen by so much.
DEPTH = 32.0


@dataclass(frozen=True)
class LogFactor:
    """The law of log T: its log density, the first two derivatives of that, and its spread."""

    log_density: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    bend: Callable[[Array], Array]
    spread: float

    @classmethod
    def lognormal(cls, sd: float) -> "LogFactor":
        def log_density(u: Array) -> Array:
            return -0.5 * (u / sd + sd / 2) ** 2 - log(sd * sqrt(2 * pi))

        return cls(log_density, lambda u: -u / sd**2 - 0.5, lambda u: np.full_like(u, -1 / sd**2), sd)

    @classmethod
    def inverse_gamma(cls, shape: float) -> "LogFactor":
        peak = float(log_gamma_kernel(shape, np.array([shape - 1.0]))[0])

        def log_density(u: Array) -> Array:
            # exp(-u) - 1 + u cancels where the factor is next to sure.
            curve = np.where(np.abs(u) < 1e-3, u * u * (1 / 2 - u * (1 / 6 - u * (1 / 24 - u / 120))), np.expm1(-u) + u)
            return peak - u - (shape - 1) * curve

        return cls(
            log_density, lambda u: (shape - 1) * np.expm1(-u) - 1, lambda u: (1 - shape) * np.exp(-u), shape**-0.5
        )

    def depth(self, u: float) -> float:
        return float(np.diff(self.log_density(np.array([u, 0.0])))[0]) - max(u, 0)

    def reach(self, side: int, depth: float) -> float:
        """The logarithm on that side of 0 at which T times its density has fallen so far."""
        low, high = 0.0, self.spread
        while self.depth(side * high) < depth:
            low, high = high, 1.2 * high
        return side * high if low else side * self.spread


def lagrange(offsets: Array, stencil: Array) -> Array:
    gaps = offsets[:, None] - stencil
    weights = [(-1.0) ** j * comb(stencil.size - 1, j) for j in range(stencil.size)] / np.where(gaps == 0, 1e-30, gaps)
    return weights / weights.sum(axis=1, keepdims=True)
