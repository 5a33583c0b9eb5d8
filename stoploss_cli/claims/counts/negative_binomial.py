"""Negative binomial: P(z) = (1 - (z - 1) mean / size)^-size."""

from dataclasses import dataclass
from math import log1p

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array, log_1_plus_parts


@dataclass(frozen=True)
class NegativeBinomial(ClaimNumber):
    """Variance mean + mean^2 / size. Size 1 is the geometric law."""

    mean: float
    size: float

    @property
    def odds(self) -> float:
        return self.mean / self.size

    @property
    def moments(self) -> Moments:
        odds = self.odds
        variance = self.mean * (1 + odds)
        p0 = float(np.exp(-self.size * log1p(odds)))
        return Moments(self.mean, variance, variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds)), p0)

    def log_pgf(self, w: Array) -> Array:
        # The real part of w is not positive, so nothing cancels.
        return log_1_plus_parts(-self.odds * w.real, -self.odds * w.imag, -self.size)

    def cgf(self, t: Array) -> Array:
        return -self.size * np.log1p(np.maximum(-self.odds * np.expm1(t), -1))

    def tilted(self, t: float) -> ClaimNumber:
        return NegativeBinomial(float(self.mean * np.exp(t) / (1 - self.odds * np.expm1(t))), self.size)

    def others(self) -> ClaimNumber:
        return NegativeBinomial(self.mean + self.odds, self.size + 1)

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        return random.poisson(random.gamma(self.size, self.odds * factors))

    def scaled(self, factor: float) -> ClaimNumber:
        return NegativeBinomial(factor * self.mean, self.size)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.poisson(random.gamma(self.size, self.odds, size))

    @property
    def panjer(self) -> tuple[float, float]:
        a = self.odds / (1 + self.odds)
        return a, (self.size - 1) * a
