"""Numbers with their errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stoploss_cli.numerics.arrays import Array

# What a distribution gives at one amount. The errors of sf and cdf are one number. A residue is the part of an error
# that no finer grid removes.
_FIELDS = "premium sf cdf density premium_error sf_error density_error premium_residue sf_residue"
VALUES = np.dtype([(name, float) for name in _FIELDS.split()])

# No stated error is smaller than this share of its value: it covers the rounding to 12 digits in CSV.
LEAST_ERROR = 1e-11
# sqrt(v + e) - sqrt(v) is e / (2 sqrt(v)) to first order. This in place of 2 covers the second order.
_ROOT_SLOPE = 1.9


def unknown_values(size: int) -> Array:
    values = np.zeros(size, VALUES)
    values["premium"] = values["sf"] = values["cdf"] = np.nan
    values["premium_residue"] = values["sf_residue"] = np.inf
    values["premium_error"] = values["sf_error"] = values["density_error"] = np.inf
    return values


@dataclass(frozen=True)
class Estimate:
    """A number or an array, and its absolute error."""

    value: Any
    error: Any = 0.0

    @classmethod
    def of(cls, values: Array, field: str) -> "Estimate":
        """One field of VALUES."""
        return cls(values[field], values["sf_error" if field == "cdf" else f"{field}_error"])

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.error + other.error)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, abs(factor) * self.error)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1

    def times(self, other: "Estimate") -> "Estimate":
        error = abs(self.value) * other.error + abs(other.value) * self.error + self.error * other.error
        return Estimate(self.value * other.value, error)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        spread = np.nan_to_num(abs(self.value) * other.error / other.value)
        return Estimate(self.value / other.value, (self.error + spread) / other.value)

    def root(self) -> "Estimate":
        root = np.sqrt(max(self.value, 0.0))
        if not root:
            return Estimate(root, np.sqrt(self.error))
        return Estimate(root, min(np.sqrt(self.error), self.error / (_ROOT_SLOPE * root)))


def together(figures: Sequence[Estimate]) -> Estimate:
    return Estimate(
        np.array([figure.value for figure in figures], float), np.array([figure.error for figure in figures], float)
    )
