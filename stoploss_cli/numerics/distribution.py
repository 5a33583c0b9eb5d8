"""The one interface of a distribution of aggregate claims S. Every answer is on arrays, and comes with its error.

An approximation gives `sf`, `premium` and `isf` by formula, so its numerical error is nil but for rounding, and it
takes the rest as it stands here. An exact engine gives its own errors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, bisect, complement
from stoploss_cli.numerics.estimate import LEAST_ERROR, VALUES, Estimate

# The relative rounding of a closed formula.
_ROUNDING = 1e-14
# The density of a formula is a difference of sf over this share of the total's spread.
_DIFFERENCE_STEP = 1e-5


class Distribution(ABC):
    # The relative error that it aims at, if it has any.
    tolerance: float = 0.0
    # If it cannot be held to a tolerance of many digits, the relative error that it promises.
    promise: float = 0.0
    # Whether it gives E[(x - S)+] with digits of its own, and not as a difference.
    gives_shortfalls: bool = False
    # The step of the lattice on which the total lies, if there is one.
    lattice: float | None = None
    is_discrete: bool = False
    # The total next to never lies below this.
    floor: float = -np.inf
    # Whether the mass at zero is known to be there, and is not just where a formula ends.
    keeps_no_claim: bool = False
    # False if the user has fixed the lattice. The errors are then the distance from the true values.
    refines: bool = True
    # If it is simulated: why, and how.
    simulation = ""
    # Whether it is a `Measured`, on whose outcomes any figure can be read.
    has_outcomes = False
    # What people see above its values, if they are the exact ones.
    name = "Exact"

    @abstractmethod
    def sf(self, x: Array) -> Array:
        """P(S > x)."""

    @abstractmethod
    def premium(self, x: Array) -> Array:
        """E[(S - x)+]."""

    @abstractmethod
    def isf(self, tail: Array) -> Array:
        """The least x with P(S > x) <= tail."""

    def quantile(self, levels: Array) -> Array:
        return self.isf(complement(levels))

    def tvar(self, levels: Array) -> Array:
        amounts = self.quantile(levels)
        return amounts + self.premium(amounts) / complement(levels)

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        """One record of type VALUES for each amount. Where the accuracy is out of reach, the errors say so."""
        values = np.zeros(x.size, VALUES)
        if accuracy.premium:
            values["premium"] = self.premium(x)
            values["premium_error"] = _ROUNDING * np.abs(values["premium"])
        if accuracy.sf:
            values["sf"] = self.sf(x)
            values["cdf"], values["sf_error"] = 1 - values["sf"], _ROUNDING * np.abs(values["sf"])
        return values

    def density(self, x: Array, spread: float) -> Estimate:
        """The density just above each amount. `spread` is about the total's sd."""
        step = _DIFFERENCE_STEP * spread
        return Estimate((3 * self.sf(x) - 4 * self.sf(x + step) + self.sf(x + 2 * step)) / (2 * step), 0 * x)

    def value_at_risk(self, levels: Array) -> Estimate:
        return Estimate(self.quantile(levels), 0 * levels)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return Estimate(self.tvar(levels), 0 * levels)

    def tail_mean(self, tail: Array, var: Estimate) -> Estimate:
        """TVaR = x + premium(x) / tail at x = VaR, where that is least.

        Above the VaR it rises with the slope 1 - sf(x) / tail, and x lies at most two errors of the VaR above it.
        """
        x = var.value + var.error
        at = self.values(x, Accuracy.of_premiums(self.tolerance))
        tvar = x + at["premium"] / tail
        slope = np.clip(1 - (at["sf"] - at["sf_error"]) / tail, 0, 1)
        return Estimate(tvar, at["premium_error"] / tail + 2 * slope * var.error + LEAST_ERROR * np.abs(tvar))

    def amount_exceeded(self, tail: Array) -> Estimate:
        """`isf` with its error."""
        return Estimate(self.isf(tail), 0 * tail)

    def deductible_for(self, premiums: Array, centre: float, spread: float) -> Estimate:
        """The deductibles that have these premiums. A search may start from the total's `centre` and `spread`."""
        return Estimate(invert(self.premium, premiums, centre, spread), 0 * premiums)

    def rough_isf(self, tail: float) -> float:
        """A percentile to about a hundredth of the total's range, for choosing a grid."""
        return float(self.isf(np.array([tail]))[0])

    def law_for_layer(self, start: float, end: float) -> "Distribution":
        """The end of a range is no law, and gives the one under which this layer's expected loss is extreme."""
        return self

    def parameters(self) -> dict[str, float]:
        return {}

    def warnings(self, asked: Array, measure: str) -> list[str]:
        """Reasons to distrust the "premium" at these deductibles, or the "var" or "tvar" at these levels."""
        return []

    def notes(self, asked: Array, measure: str) -> list[str]:
        """What else a reader of those values should know."""
        return []


def invert(function: Callable[[Array], Array], targets: Array, centre: float, spread: float) -> Array:
    """Where a falling function comes down to each target, searching outwards from `centre`."""
    low, high = np.full(targets.shape, centre - spread), np.full(targets.shape, centre + spread)
    for _ in range(400):
        too_high, too_low = function(low) <= targets, function(high) > targets
        if not (too_high | too_low).any():
            break
        low = np.where(too_high, centre - 2 * (centre - low), low)
        high = np.where(too_low, centre + 2 * (high - centre), high)
    return bisect(lambda x: function(x) <= targets, low, high)
