"""A distribution as amounts with their probabilities, such as simulated years or the nodes of a grid."""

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
    """The amounts rise."""

    amounts: Array
    masses: Array

    @cached_property
    def _above(self) -> Array:
        """The mass above each amount."""
        return np.append(self.masses[:0:-1].cumsum()[::-1], 0.0)

    def _place(self, x: Array) -> Array:
        """That of the last amount up to x, or -1."""
        return self.amounts.searchsorted(x + _SAME * np.abs(x), "right") - 1

    def sf(self, x: Array) -> Array:
        at = self._place(x)
        return np.where(at < 0, 1.0, self._above[at])

    def isf(self, tail: Array) -> Array:
        return self.amounts[np.searchsorted(-self._above, -tail * (1 + 1e-9))]

    def premiums(self, x: Array) -> Array:
        at, areas = self._place(x).clip(0), self._above[:-1] * np.diff(self.amounts)
        return np.append(areas[::-1].cumsum()[::-1], 0.0)[at] - (x - self.amounts[at]) * self.sf(x)

    def tvar(self, tail: Array) -> Array:
        var = self.isf(tail)
        return var + self.premiums(var) / tail

    def mean(self, function: Polyline) -> float:
        return float(self.masses @ function(self.amounts))

    def variance(self, function: Polyline) -> float:
        return float(self.masses @ (function(self.amounts) - self.mean(function)) ** 2)

    def distorted(self, function: Polyline, distortion: Callable[[Array], Array]) -> float:
        """The mean under the distorted sf, of a function that rises and ends within the amounts."""
        values = function(self.amounts)
        return float(values[0] + distortion(self._above[:-1].clip(0, 1)) @ np.diff(values))


class Measured(Distribution):
    """A distribution whose figures are read from outcomes several times over. Their differences give the error."""

    keeps_no_claim = has_outcomes = True
    # A chance as small as this may go unseen.
    least_chance: float
    # The number of simulated years, if it is simulated.
    years: int = 0

    @abstractmethod
    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        """The figure looks at no amount beyond `reach`. It needs `slack` times the tolerance."""

    @abstractmethod
    def amount_exceeded(self, tail: Array) -> Estimate: ...

    def chance_above(self, x: Array) -> Estimate:
        return self.measure(lambda outcomes: outcomes.sf(x), float(x.max()), PROBABILITY_SLACK)

    def variance(self) -> Estimate:
        return self.variance_of(Polyline(), self.floor)

    def variance_of(self, function: Polyline, reach: float) -> Estimate:
        return self.measure(lambda outcomes: outcomes.variance(function), reach, 2)

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        values = np.zeros(x.size, VALUES)
        far = self.rough_isf(self.least_chance) if x.max() > self.rough_isf(1e-3) else inf
        near = np.minimum(x, far)
        premium = self.measure(lambda outcomes: outcomes.premiums(near), float(near.max()), PROBABILITY_SLACK)
        sf = self.chance_above(near)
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
