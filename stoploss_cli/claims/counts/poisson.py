"""Poisson: P(z) = exp(mean (z - 1))."""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Poisson(ClaimNumber):
    mean: float

    @property
    def moments(self) -> Moments:
        return Moments(self.mean, self.mean, self.mean, self.mean, float(np.exp(-self.mean)))

    def log_pgf(self, w: Array) -> Array:
        return self.mean * w

    def tilted(self, t: float) -> ClaimNumber:
        return Poisson(self.mean * float(np.exp(t)))

    def others(self) -> ClaimNumber:
        return self

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        return random.poisson(self.mean * factors)

    def scaled(self, factor: float) -> ClaimNumber:
        return Poisson(factor * self.mean)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.poisson(self.mean, size)

    @property
    def panjer(self) -> tuple[float, float]:
        return 0.0, self.mean
