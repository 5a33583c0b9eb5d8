"""The claims that a law is fitted to, in a unit of their own, so that the currency changes nothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stoploss_cli.numerics.arrays import Array

# The search for a maximum sees so many claims as they are: the largest, which settle a tail.
_KEPT_SINGLY = 300
# Of the others, those whose excesses lie within this share are two points with their mean and variance.
_BIN = 0.02


def condensed(amounts: Array, start: float) -> tuple[Array, Array]:
    """Few amounts and their weights, which give the sum of any smooth function over these sorted ones."""
    if amounts.size <= 4 * _KEPT_SINGLY:
        return amounts, np.ones(amounts.size)
    small, large = amounts[:-_KEPT_SINGLY], amounts[-_KEPT_SINGLY:]
    firsts = np.flatnonzero(np.diff(np.floor(np.log(np.maximum(small - start, 1e-300)) / _BIN), prepend=-np.inf))
    counts = np.diff(firsts, append=small.size)
    means = np.add.reduceat(small, firsts) / counts
    spreads = np.sqrt(np.add.reduceat((small - np.repeat(means, counts)) ** 2, firsts) / counts)
    points = np.maximum(np.concatenate([means - spreads, means + spreads, large]), start)
    return points, np.concatenate([counts / 2, counts / 2, np.ones(large.size)])


@dataclass(frozen=True, eq=False)
class Sample:
    """Sorted amounts, all at or above `start`, in multiples of `unit`. A capped claim was at least its amount."""

    unit: float
    start: float
    exact: Array
    capped: Array

    @classmethod
    def of(cls, amounts: Array, is_capped: Array, start: float) -> "Sample":
        unit = float(np.exp(np.log(amounts).mean()))
        return cls(unit, start / unit, np.sort(amounts[~is_capped]) / unit, np.sort(amounts[is_capped]) / unit)

    @property
    def size(self) -> int:
        return self.exact.size + self.capped.size

    @cached_property
    def all(self) -> Array:
        return np.sort(np.concatenate([self.exact, self.capped]))

    @cached_property
    def few(self) -> list[tuple[Array, Array]]:
        return [condensed(amounts, self.start) for amounts in (self.exact, self.capped)]

    @cached_property
    def observed_sf(self) -> Array:
        """The share of claims above each exact one, by Kaplan and Meier."""
        at_risk = (
            self.exact.size - np.arange(self.exact.size) + self.capped.size - np.searchsorted(self.capped, self.exact)
        )
        return np.cumprod(1 - 1 / at_risk)
