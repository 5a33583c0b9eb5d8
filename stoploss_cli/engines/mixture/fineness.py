"""How fine a sum over models is, and how much finer the next one may be.

An error has four sources: the grid, and the three rules of `sparse.py`. Arrays of misses, of orders and of growth have
one number for each, in the order of the fields of `Fineness`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stoploss_cli.numerics.arrays import Array

SIZE, TREND, COARSE_TREND = 0, 1, 3
_LEAST_STEP = 1e-3
# A source of error grows by this factor more than it would need, and by the second at the least.
MARGIN, LEAST_GROWTH = 1.2, 1.5


@dataclass(frozen=True, kw_only=True)
class Fineness:
    """The cells of the grid, and the steps of the three rules. With a coarse step of 0, the fine rule serves all."""

    size: int
    trend: float
    frequency: float
    coarse_trend: float

    def can_grow(self, last_size: int) -> Array:
        steps = (self.trend, self.frequency, self.coarse_trend)
        return np.array([self.size < last_size, *(step > _LEAST_STEP for step in steps)])

    def finer(self, growth: Array) -> "Fineness":
        size, trend, frequency, coarse_trend = growth.tolist()
        return Fineness(
            size=int(self.size * size),
            trend=self.trend / trend,
            frequency=self.frequency / frequency,
            coarse_trend=self.coarse_trend / coarse_trend,
        )


def growth_for(misses: Array, orders: Array, most: float, is_allowed: Callable[[Array], bool]) -> tuple[Array, bool]:
    """How much finer each source of error is to be, and whether the work falls short of what is wanted.

    Each error is `misses` times its share, and falls as the power `orders` of its growth. Short of work, the source
    that is nearest to its share grows less.
    """
    growth = np.where(misses > 1, np.clip(MARGIN * misses ** (1 / orders), LEAST_GROWTH, most), 1.0)
    growth[SIZE] = 2 ** np.ceil(np.log2(growth[SIZE]) - 0.1)
    is_short = False
    while growth.max() > 1 and not is_allowed(growth):
        nearest = np.where(growth > 1, misses / growth**orders, np.inf).argmin()
        growth[nearest], is_short = growth[nearest] / 2 if growth[nearest] >= 3 else 1.0, True
    return growth, is_short
