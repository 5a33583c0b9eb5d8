"""Logarithmic: P(z) = log(1 - prob z) / log(1 - prob)."""

from dataclasses import dataclass
from math import inf, log1p

import numpy as np

from stoploss_cli.claims.counts.base import LOWEST_TILT, ClaimNumber
from stoploss_cli.claims.counts.negative_binomial import NegativeBinomial
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array, log_1_plus


@dataclass(frozen=True)
class Logarithmic(ClaimNumber):
    """P(N = n) in proportion to prob^n / n, from n = 1."""

    prob: float
    logarithms = 2

    @property
    def odds(self) -> float:
        return self.prob / (1 - self.prob)

    @property
    def moments(self) -> Moments:
        odds = self.odds
        m1 = -odds / log1p(-self.prob)
        m2, m3 = m1 * (1 + odds), m1 * (1 + odds) * (1 + 2 * odds)
        m4 = m2 * (1 + 6 * odds * (1 + odds))
        fourth = m4 - 4 * m3 * m1 - 3 * m2**2 + 12 * m2 * m1**2 - 6 * m1**4
        return Moments(m1, m2 - m1**2, m3 - 3 * m2 * m1 + 2 * m1**3, fourth, 0.0)

    def log_pgf(self, w: Array) -> Array:
        return log_1_plus(log_1_plus(-self.odds * w) / log1p(-self.prob))

    def cgf(self, t: Array) -> Array:
        tilted = np.minimum(self.prob * np.exp(np.maximum(t, LOWEST_TILT)), 1)
        far = np.log(np.log1p(-tilted) / log1p(-self.prob)) + np.minimum(t - LOWEST_TILT, 0)
        w = np.expm1(t)
        return np.where((t > -0.5) & (self.odds * w < 0.5), self.log_pgf(w), far)

    def tilted(self, t: float) -> ClaimNumber:
        return Logarithmic(self.prob * float(np.exp(max(t, LOWEST_TILT))))

    def others(self) -> ClaimNumber:
        return NegativeBinomial(self.odds, 1)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.logseries(self.prob, size)

    @property
    def support(self) -> tuple[float, float]:
        return 1, inf

    @property
    def panjer(self) -> tuple[float, float]:
        return self.prob, -self.prob
