"""A distribution as amounts with their probabilities: simulated years, or the nodes of a grid."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from stoploss_cli.numerics.accuracy import PROBABILITY_SLACK, Accuracy
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import VALUES, Estimate
from stoploss_cli.numerics.polyline import Polyline

# An amount that differs from another by this share is that one, rounded in another way.
_SAME = 4e-12


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The amounts rise. A grid ends short of the far tail, of which `whole` tells all that a straight line needs."""

    amounts: Array
    masses: Array
    # The step of the grid, over whose nodes the continuous mass was spread.
    cell: float = 0.0
    # On a grid, what gives the mean and the variance of the whole distribution.
    whole: Callable[[], tuple[float, float]] | None = None

    @cached_property
    def _above(self) -> Array:
        """The mass above each amount."""
        if self.cell:
            return 1 - self.masses.cumsum()
        return np.append(self.masses[:0:-1].cumsum()[::-1], 0.0)

    @cached_property
    def _in_cells(self) -> Array:
        """The continuous mass of each cell. An end with an atom stands out, so it is taken from the smoother end."""
        if not self.cell:
            return np.zeros(self.masses.size)
        before, left, right, after = (np.pad(self.masses, (1, 2))[at : at + self.masses.size] for at in range(4))
        smoother = np.where(np.abs(left - before) <= np.abs(right - after), left, right)
        return np.minimum(smoother, 2 * np.minimum(left, right)).clip(0)

    def _place(self, x: Array) -> Array:
        return self.amounts.searchsorted(x + _SAME * np.abs(x), "right") - 1

    def sf(self, x: Array) -> Array:
        at = self._place(x)
        within = ((x - self.amounts[at]) / (self.cell or inf)).clip(0, 1)
        return np.where(at < 0, 1.0, self._above[at] + self._in_cells[at] * (0.5 - within))

    def isf(self, tail: Array) -> Array:
        """inf if it lies beyond the grid."""
        starts, ends = self._above + self._in_cells / 2, self._above - self._in_cells / 2
        at = np.searchsorted(-np.minimum.accumulate(ends), -tail * (1 + 1e-9))
        known = at.clip(max=self.amounts.size - 1)
        within = ((starts[known] - tail) / np.maximum(self._in_cells[known], 1e-300)).clip(0, 1)
        return np.where(at == known, self.amounts[known] + self.cell * within, inf)

    def premiums(self, x: Array) -> Array:
        at, areas = self._place(x), self._above[:-1] * np.diff(self.amounts)
        if self.whole:
            at_nodes = self.whole()[0] - self.amounts[0] - np.append(0.0, areas.cumsum())
        else:
            at_nodes = np.append(areas[::-1].cumsum()[::-1], 0.0)
        past = x - self.amounts[at.clip(0)]
        return at_nodes[at.clip(0)] - past * np.where(at < 0, 1.0, self._above[at])

    def tvar(self, tail: Array) -> Array:
        var = self.isf(tail)
        return var + self.premiums(var) / tail

    def _line(self, function: Polyline) -> tuple[Array, float, float]:
        """The function's last line at the amounts, and that line's mean and variance."""
        intercept, slope = function.lines[-1]
        mean, variance = self.whole() if self.whole and slope else (0.0, 0.0)
        return intercept + slope * self.amounts, intercept + slope * mean, slope**2 * variance

    def mean(self, function: Polyline) -> float:
        if not self.whole:
            return float(self.masses @ function(self.amounts))
        line, mean, _ = self._line(function)
        found = mean + float(self.masses @ (function(self.amounts) - line))
        for rise in (rise for rise in function.rises() if rise.start == rise.end):
            start = np.array([rise.start])
            found += rise.height * float(self.sf(start)[0] - 1 + self.masses[: self._place(start)[0] + 1].sum())
        return found

    def variance(self, function: Polyline) -> float:
        centre = self.mean(function)
        squares = (function(self.amounts) - centre) ** 2
        if not self.whole:
            return float(self.masses @ squares)
        line, mean, variance = self._line(function)
        return variance + (mean - centre) ** 2 + float(self.masses @ (squares - (line - centre) ** 2))

    def distorted(self, function: Polyline, distortion: Callable[[Array], Array]) -> float:
        """The mean under the distorted sf, of a function that rises and ends within the amounts."""
        values = function(self.amounts)
        return float(values[0] + distortion(self._above[:-1].clip(0, 1)) @ np.diff(values))


class Measured(Distribution):
    """A distribution whose figures are read from outcomes several times over. Their differences give the error."""

    keeps_no_claim = True
    # A chance as small as this may go unseen.
    least_chance: float
    # The number of simulated years, if it is simulated.
    years: int = 0

    @abstractmethod
    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        """The figure looks at no amount beyond `reach`. It needs `slack` times the tolerance."""

    @abstractmethod
    def amount_exceeded(self, tail: Array) -> Estimate: ...

    def variance(self) -> Estimate:
        return self.variance_of(Polyline(), self.floor)

    def variance_of(self, function: Polyline, reach: float) -> Estimate:
        return self.measure(lambda outcomes: outcomes.variance(function), reach, 2)

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        values = np.zeros(x.size, VALUES)
        far = self.rough_isf(self.least_chance) if x.max() > self.rough_isf(1e-3) else inf
        near = np.minimum(x, far)
        premium = self.measure(lambda outcomes: outcomes.premiums(near), float(near.max()), PROBABILITY_SLACK)
        sf = self.measure(lambda outcomes: outcomes.sf(near), float(near.max()), PROBABILITY_SLACK)
        values["premium"], values["sf"] = premium.value.clip(0) * (x <= far), sf.value.clip(0, 1) * (x <= far)
        unseen = self.least_chance * np.abs(near - self.floor) + np.abs(premium.value) * (x > far)
        values["premium_error"], values["sf_error"] = premium.error + unseen, sf.error + self.least_chance
        values["cdf"] = 1 - values["sf"]
        return values

    def sf(self, x: Array) -> Array:
        return self.values(x, Accuracy.of_chances(self.tolerance))["sf"]

    def premium(self, x: Array) -> Array:
        return self.values(x, Accuracy.of_premiums(self.tolerance))["premium"]

    def isf(self, tail: Array) -> Array:
        return self.amount_exceeded(tail).value

    def value_at_risk(self, levels: Array) -> Estimate:
        return self.amount_exceeded(complement(levels))
