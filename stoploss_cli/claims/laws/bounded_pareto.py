"""The generalized Pareto law with negative xi: P(Y > y) = (1 - y / end)^power. Power 1 is the uniform law."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlog1py

from stoploss_cli.claims.laws.hazard import HazardLaw
from stoploss_cli.numerics.arrays import Array, Parameter


def cumulative_hazard(power: Parameter, end: Parameter, y: Array) -> Array:
    """Of any generalized Pareto law, with power = -1 / xi and end = -scale / xi. Both are negative where xi is not."""
    return -power * np.log1p(-np.minimum(y / end, 1))


def log_density(power: Parameter, end: Parameter, y: Array) -> Array:
    return np.log(power / end) + xlog1py(power - 1, -np.minimum(y / end, 1))


@dataclass(frozen=True)
class BoundedPareto(HazardLaw):
    power: float
    end: float

    def cumulative_hazard(self, y: Array) -> Array:
        return cumulative_hazard(self.power, self.end, y)

    def amount_at(self, hazard: Array) -> Array:
        return -self.end * np.expm1(-hazard / self.power)

    def log_pdf(self, y: Array) -> Array:
        return log_density(self.power, self.end, y)

    @property
    def highest(self) -> float:
        return self.end

    @cached_property
    def edges(self) -> Array:
        return np.linspace(0, self.end, 5) if self.power == 1 else super().edges
