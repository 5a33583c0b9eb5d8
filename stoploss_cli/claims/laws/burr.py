"""Burr: P(Y > y) = (1 + (y / scale)^shape2)^-shape1.

Shape2 = 1 is the Lomax law and shape1 = 1 the loglogistic.
"""

from dataclasses import dataclass
from math import pi, sin, tan
from typing import Self

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.claims.laws.hazard import HazardLaw
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array, Parameter, solve


def cumulative_hazard(shape1: Parameter, log_power: Array) -> Array:
    """`log_power` is log (y / scale)^shape2. A fit can take the scale far beyond floating point, but not that."""
    return shape1 * np.logaddexp(0, log_power)


def log_hazard(tail_index: Parameter, log_power: Array, y: Array) -> Array:
    return np.log(tail_index / y) - np.logaddexp(0, -log_power)


@dataclass(frozen=True)
class Burr(HazardLaw):
    shape1: float
    shape2: float
    scale: float

    @classmethod
    def lomax_matching(cls, mean: float, cv: float) -> Self:
        if cv <= 1:
            raise InputError(f"a lomax distribution has a cv above 1, not {brief(cv, 6)}; use gamma or lognormal")
        shape = 2 * cv**2 / (cv**2 - 1)
        return cls(shape, 1, mean * (shape - 1))

    @classmethod
    def loglogistic_matching(cls, mean: float, cv: float) -> Self:
        angle = solve(lambda b: tan(b) / b > 1 + cv**2, 0, pi / 2)
        return cls(1, pi / angle, mean * sin(angle) / angle)

    def cumulative_hazard(self, y: Array) -> Array:
        return cumulative_hazard(self.shape1, self.shape2 * np.log(y / self.scale))

    def amount_at(self, hazard: Array) -> Array:
        depth = hazard / self.shape1
        return self.scale * np.exp((depth + np.log(-np.expm1(-depth))) / self.shape2)

    def log_pdf(self, y: Array) -> Array:
        log_power = self.shape2 * np.log(y / self.scale)
        return log_hazard(self.tail_index, log_power, y) - cumulative_hazard(self.shape1, log_power)

    @property
    def tail_index(self) -> float:
        return self.shape1 * self.shape2
