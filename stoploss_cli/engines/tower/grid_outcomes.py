"""The masses on a grid's nodes, read as a distribution with atoms on the nodes and a density between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.outcomes import Outcomes
from stoploss_cli.numerics.polyline import Polyline

# A lump stands alone if its outer nodes have less than this share of it.
_AT_ITS_FOOT = 0.02


@dataclass(frozen=True, eq=False)
class GridOutcomes(Outcomes):
    """The grid ends short of the far tail. The mean and the variance tell all of that which a straight line needs."""

    cell: float
    mean_and_variance: Callable[[], tuple[float, float]]

    def moved(self, shift: float) -> "GridOutcomes":
        def mean_and_variance() -> tuple[float, float]:
            mean, variance = self.mean_and_variance()
            return mean + shift, variance

        return replace(self, amounts=self.amounts + shift, mean_and_variance=mean_and_variance)

    @cached_property
    def _above(self) -> Array:
        return 1 - self.masses.cumsum()

    @cached_property
    def _in_cells(self) -> Array:
        """The continuous mass of each cell. An end with an atom stands out, so it is taken from the smoother end."""
        padded = np.pad(self.masses, (1, 2))
        before, left, right, after = (padded[at : at + self.masses.size] for at in range(4))
        from_left, from_right = left - before, right - after
        smoother = np.where(np.abs(from_left) <= np.abs(from_right), left + from_left / 2, right + from_right / 2)
        return np.minimum(smoother, 2 * np.minimum(left, right)).clip(0)

    @cached_property
    def _limited_means(self) -> Array:
        return self.cell * np.append(0.0, self._above[:-1].cumsum())

    def sf(self, x: Array) -> Array:
        at = self._place(x)
        within = ((x - self.amounts[at]) / self.cell).clip(0, 1)
        return np.where(at < 0, 1.0, self._above[at] + self._in_cells[at] * (0.5 - within))

    def isf(self, tail: Array) -> Array:
        """inf if it lies beyond the grid."""
        starts, ends = self._above + self._in_cells / 2, self._above - self._in_cells / 2
        at = np.searchsorted(-np.minimum.accumulate(ends), -tail * (1 + 1e-9))
        known = at.clip(max=self.amounts.size - 1)
        within = ((starts[known] - tail) / np.maximum(self._in_cells[known], 1e-300)).clip(0, 1)
        return np.where(at == known, self.amounts[known] + self.cell * within, inf)

    def atom_near(self, x: Array) -> Array:
        """The mean of a lump of mass at x that stands alone, since spreading has kept an atom's mean; or else nan."""
        offsets = np.arange(-2, 3)
        nodes = np.rint((x - self.amounts[0]) / self.cell).astype(int)
        masses = np.pad(self.masses, 3)[nodes[:, None] + 3 + offsets]
        lumps = masses.sum(axis=1)
        means = self.amounts[0] + self.cell * (nodes + masses @ offsets / np.maximum(lumps, 1e-300))
        return np.where(masses[:, 0] + masses[:, -1] < _AT_ITS_FOOT * lumps, means, np.nan)

    def limited_mean(self, x: Array) -> Array:
        """E[min(S, x)] less the first node: the integral of sf."""
        at = self._place(x).clip(0)
        within = (x - self.amounts[at]) / self.cell
        in_cell = within * (self._above[at] + self._in_cells[at] * (1 - within) / 2)
        return self._limited_means[at] + self.cell * np.where(within < 0, within, in_cell)

    def premiums(self, x: Array) -> Array:
        return self.mean_and_variance()[0] - self.amounts[0] - self.limited_mean(x)

    def mean(self, function: Polyline) -> float:
        mean = function.at(self.amounts[0])
        for start, end, height in function.rises(self.amounts[0]):
            if end == inf:
                mean += height * self.premiums(np.array([start]))[0]
            elif end == start:
                mean += height * self.sf(np.array([start]))[0]
            else:
                mean += height * np.diff(self.limited_mean(np.array([start, end])))[0]
        return float(mean)

    def variance(self, function: Polyline) -> float:
        """That of the function's last line, and what the function adds to it within the grid."""
        centre, (intercept, slope) = self.mean(function), function.lines[-1]
        mean, variance = self.mean_and_variance() if slope else (0.0, 0.0)
        added = (function(self.amounts) - centre) ** 2 - (intercept + slope * self.amounts - centre) ** 2
        return slope**2 * variance + (intercept + slope * mean - centre) ** 2 + float(self.masses @ added)
