"""Weibull: P(Y > y) = exp(-(y / scale)^shape)."""

from dataclasses import dataclass
from math import gamma, inf, lgamma, log1p
from typing import Self

import numpy as np

from stoploss_cli.model.laws.hazard import HazardLaw
from stoploss_cli.model.numerics import Array, solve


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
        return np.log(self.shape / y) + self.shape * np.log(y / self.scale) - self.cumulative_hazard(y)

    @property
    def mgf_limit(self) -> float:
        return inf if self.shape > 1 else 1 / self.scale if self.shape == 1 else 0.0
