"""The lognormal law with the total's mean and variance."""

from dataclasses import dataclass
from math import log, log1p, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from stoploss_cli.approximations.fitting import require_positive
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution


@dataclass(frozen=True)
class LognormalTotal(Distribution):
    mean: float
    sdlog: float

    def _standardized(self, x: Array) -> Array:
        return np.log(np.maximum(x, 0) / self.mean) / self.sdlog + self.sdlog / 2

    def sf(self, x: Array) -> Array:
        return ndtr(-self._standardized(x))

    def premium(self, x: Array) -> Array:
        return np.maximum(self.mean * ndtr(self.sdlog - self._standardized(x)) - x * self.sf(x), 0)

    def isf(self, tail: Array) -> Array:
        return self.mean * np.exp(-self.sdlog * (ndtri(tail) + self.sdlog / 2))

    def parameters(self) -> dict[str, float]:
        return {"meanlog": log(self.mean) - self.sdlog**2 / 2, "sdlog": self.sdlog}


def lognormal(total: Moments) -> Distribution:
    require_positive("mean", total.mean)
    return LognormalTotal(total.mean, sqrt(log1p(total.cv**2)))
