"""A sure number of claims: P(z) = z^count."""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber, times
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array, log_1_plus


@dataclass(frozen=True)
class Fixed(ClaimNumber):
    count: int

    @property
    def moments(self) -> Moments:
        return Moments(float(self.count), 0.0, 0.0, 0.0, float(self.count == 0))

    def log_pgf(self, w: Array) -> Array:
        return times(self.count, log_1_plus(w))

    def cgf(self, t: Array) -> Array:
        return times(self.count, t)

    def tilted(self, t: float) -> ClaimNumber:
        return self

    def others(self) -> ClaimNumber:
        return Fixed(self.count - 1)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return np.full(size, self.count)

    @property
    def support(self) -> tuple[float, float]:
        return self.count, self.count
