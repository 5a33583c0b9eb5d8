"""What the exact engines share. Each gives `values` and `inverse`, and the rest of a distribution follows."""

from abc import abstractmethod

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate

# From this tolerance up, the engine gives no digits beyond those asked for, even where they would be cheap.
ROUGH_TOLERANCE = 2e-4
# Amounts that differ by less than this share are one amount, rounded in two ways.
SAME_AMOUNT = 2e-12


def just_above(x: Array) -> Array:
    """x, moved past any atom that differs from it by rounding alone."""
    return x + SAME_AMOUNT * np.abs(x)


class Exact(Distribution):
    keeps_no_claim = True
    # What its user should know of how it was chosen.
    aside = ""

    @abstractmethod
    def values(self, x: Array, accuracy: Accuracy) -> Array: ...

    @abstractmethod
    def inverse(self, field: str, targets: Array) -> Estimate:
        """The least amounts at which `sf` or `premium` has come down to the targets."""

    def notes(self, asked: Array, measure: str) -> list[str]:
        return [self.aside] if self.aside else []

    def sf(self, x: Array) -> Array:
        return self.values(x, Accuracy.of_all(self.tolerance))["sf"]

    def premium(self, x: Array) -> Array:
        return self.values(x, Accuracy.of_all(self.tolerance))["premium"]

    def isf(self, tail: Array) -> Array:
        return self.inverse("sf", tail).value

    def density(self, x: Array, spread: float) -> Estimate:
        values = self.values(x, Accuracy.of_all(self.tolerance))
        return Estimate(np.maximum(values["density"], 0), values["density_error"])

    def amount_exceeded(self, tail: Array) -> Estimate:
        return self.inverse("sf", tail)

    def deductible_for(self, premiums: Array, centre: float, spread: float) -> Estimate:
        return self.inverse("premium", premiums)

    def value_at_risk(self, levels: Array) -> Estimate:
        return self.inverse("sf", complement(levels))

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return self.tail_mean(complement(levels), self.value_at_risk(levels))
