"""Weibull: P(Y > y) = exp(-(y / scale)^shape)."""

from dataclasses import dataclass
from math import gamma, inf, lgamma, log1p
from typing import Self

import numpy as np

from stoploss_cli.claims.laws.hazard import HazardLaw
from stoploss_cli.numerics.arrays import Array, Parameter, solve


def log_hazard(shape: Parameter, log_power: Array, y: Array) -> Array:
    """`log_power` is log (y / scale)^shape. A fit can take the scale far beyond floating point, but not that."""
    return np.log(shape / y) + log_power


def hazard_beyond(shape: Parameter, log_power: Array, ratio: Array) -> Array:
    """The cumulative hazard from the amount that has this `log_power` to `ratio` times that amount."""
    return np.exp(log_power) * np.expm1(shape * np.log(ratio))


@dataclass(frozen=True)
class Weibull(HazardLaw):
    shape: float
    scale: float

    @classmethod
    def matching(cls, mean: float, cv: float) -> Self:
        power = solve(lambda p: lgamma(1 + 2 * p) - 2 * lgamma(1 + p) > log1p(cv**2), 0, 100)
        return cls(1 / power, mean / gamma(1 + power))

    def cumulative_hazard(self, y: Array) -> Array:
        return (y / self.scale) ** self.shape

    def amount_at(self, hazard: Array) -> Array:
        return self.scale * hazard ** (1 / self.shape)

    def log_pdf(self, y: Array) -> Array:
        return log_hazard(self.shape, self.shape * np.log(y / self.scale), y) - self.cumulative_hazard(y)

    @property
    def mgf_limit(self) -> float:
        return inf if self.shape > 1 else 1 / self.scale if self.shape == 1 else 0.0
