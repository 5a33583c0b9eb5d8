"""The base of approximations whose density can be negative."""

from functools import cached_property

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.numerics.arrays import Array, bisect
from stoploss_cli.numerics.distribution import Distribution, invert

_STANDARD_GRID = np.sinh(np.linspace(-4, 6, 2001))


class SignedDistribution(Distribution):
    mean: float
    sd: float

    @cached_property
    def _on_grid(self) -> tuple[Array, Array]:
        x = self.mean + self.sd * _STANDARD_GRID
        return x, self.sf(x)

    def isf(self, tail: Array) -> Array:
        """The first crossing from the left, since sf may cross a level more than once."""
        x, sf = self._on_grid
        first = np.searchsorted(-np.minimum.accumulate(sf), -tail)
        inside = np.clip(first, 1, x.size - 1)
        amounts = bisect(lambda at: self.sf(at) <= tail, x[inside - 1], x[inside])
        if (outside := first != inside).any():
            amounts[outside] = invert(self.sf, tail[outside], self.mean, self.sd)
        return amounts

    def warnings(self, asked: Array, measure: str) -> list[str]:
        x, sf = self._on_grid
        rises = np.diff(sf)
        matters = rises > 1e-9
        if measure == "premium":
            # Far out even a tiny negative mass is large beside the premium.
            matters |= (rises > 1e-6 * np.abs(self.sf(asked.max(keepdims=True)))) & (
                x[1:] > max(asked.max(), self.mean)
            )
        if not matters.any():
            return []
        where = f"{brief(x[:-1][matters].min())} and {brief(x[1:][matters].max())}"
        return [
            f"is no distribution: its density is negative in places between {where}"
            f" (mass {brief(rises[matters].sum(), 2)})"
        ]
