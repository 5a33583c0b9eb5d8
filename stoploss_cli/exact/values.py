"""What an exact engine returns, and the interface that Panjer's recursion and the FFT share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.numerics import Array, complement

# The errors of sf and cdf are one number. A `_floor` is the part of an error that no finer lattice removes.
_FIELDS = "premium sf cdf density premium_error sf_error density_error premium_floor sf_floor"
VALUES = np.dtype([(name, float) for name in _FIELDS.split()])

# No stated error is smaller than this share of its value: it covers the rounding to 12 digits in CSV.
LEAST_ERROR = 1e-11
# Probabilities are promised to this many times the tolerance of premiums. Where it is cheap they get the tolerance.
PROBABILITY_SLACK = 100
# An error this small in a probability is always good enough.
LEAST_PROBABILITY_ERROR = 1e-21
# From this tolerance up, the engine gives no digits beyond those asked for, even where they would be cheap.
ROUGH_TOLERANCE = 2e-4


def unknown_values(size: int) -> Array:
    values = np.zeros(size, VALUES)
    values["premium"] = values["sf"] = values["cdf"] = np.nan
    values["premium_floor"] = values["sf_floor"] = np.inf
    values["premium_error"] = values["sf_error"] = values["density_error"] = np.inf
    return values


def just_above(x: Array) -> Array:
    """x, moved past any atom that differs from it by rounding alone."""
    return x + 2e-12 * np.abs(x)


@dataclass(frozen=True)
class Estimate:
    """A number or an array, and its absolute error."""

    value: Any
    error: Any = 0.0

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.error + other.error)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, abs(factor) * self.error)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        spread = np.nan_to_num(abs(self.value) * other.error / other.value)
        return Estimate(self.value / other.value, (self.error + spread) / other.value)

    def root(self) -> "Estimate":
        root = np.sqrt(max(self.value, 0.0))
        return Estimate(root, min(np.sqrt(self.error), self.error / (1.9 * root)) if root else np.sqrt(self.error))


class Exact(Distribution):
    tolerance: float
    # The step of the lattice on which the total lies, if there is one.
    lattice: float | None = None
    is_discrete: bool = False
    # The total next to never lies below this.
    floor: float = -np.inf
    # False if the user has fixed the lattice, so that the error is what it is.
    refines: bool = True
    # True under parameter risk, where each value is a sum over many engines or amounts.
    is_mixed: bool = False

    @abstractmethod
    def values(self, x: Array) -> Array:
        """One record of type VALUES for each amount."""

    @abstractmethod
    def inverse(self, field: str, targets: Array) -> Estimate:
        """The least amounts at which `sf` or `premium` has come down to the targets."""

    def rough_isf(self, tail: float) -> float:
        """A percentile to about a hundredth of the total's range, for choosing a grid."""
        return float(self.isf(np.array([tail]))[0])

    def premium_values(self, x: Array, slack: float = 1) -> Array:
        """`values`, for a caller that needs no accuracy in sf, and takes `slack` times the tolerance to save time."""
        return self.values(x)

    def sf_values(self, x: Array) -> Array:
        """`values`, for a caller that needs no accuracy in the premiums."""
        return self.values(x)

    def premiums_within(self, x: Array, errors: Array) -> Array:
        """`values`, with these absolute errors in the premiums if they can be had. A difference needs that."""
        return self.premium_values(x)

    def shortfalls_within(self, x: Array, errors: Array) -> Array | None:
        """Like `premiums_within`, with E[(x - S)+] in the premium's place. None if the engine cannot give it."""
        return None

    def sf(self, x: Array) -> Array:
        return self.values(x)["sf"]

    def premium(self, x: Array) -> Array:
        return self.values(x)["premium"]

    def isf(self, tail: Array) -> Array:
        return self.inverse("sf", tail).value

    def value_at_risk(self, levels: Array) -> Estimate:
        return self.inverse("sf", complement(levels))

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return self._tail_mean(complement(levels), self.value_at_risk(levels))

    def _tail_mean(self, tail: Array, var: Estimate) -> Estimate:
        # x + premium(x) / tail is least at the VaR, and above it rises with the slope 1 - sf(x) / tail.
        x = var.value + var.error
        at = self.premium_values(x)
        tvar = x + at["premium"] / tail
        slope = np.clip(1 - (at["sf"] - at["sf_error"]) / tail, 0, 1)
        return Estimate(tvar, at["premium_error"] / tail + 2 * slope * var.error + LEAST_ERROR * np.abs(tvar))
