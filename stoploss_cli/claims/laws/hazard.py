"""The base of the laws that have a closed cumulative hazard H(y) = -log P(Y > y)."""

from abc import abstractmethod

import numpy as np

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.numerics.arrays import Array


class HazardLaw(Law):
    @abstractmethod
    def cumulative_hazard(self, y: Array) -> Array: ...

    @abstractmethod
    def amount_at(self, hazard: Array) -> Array:
        """The inverse of `cumulative_hazard`."""

    def sf(self, y: Array) -> Array:
        return np.exp(-self.cumulative_hazard(y))

    def cdf(self, y: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(y))

    def isf(self, tail: Array) -> Array:
        return self.amount_at(-np.log(tail))

    def ppf(self, level: Array) -> Array:
        return self.amount_at(-np.log1p(-level))
