"""The generalized Pareto law with negative xi: P(Y > y) = (1 - y / end)^power. Power 1 is the uniform law."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlog1py

from stoploss_cli.model.laws.hazard import HazardLaw
from stoploss_cli.model.numerics import Array


@dataclass(frozen=True)
class BoundedPareto(HazardLaw):
    power: float
    end: float

    def cumulative_hazard(self, y: Array) -> Array:
        return -self.power * np.log1p(-np.minimum(y / self.end, 1))

    def amount_at(self, hazard: Array) -> Array:
        return -self.end * np.expm1(-hazard / self.power)

    def log_pdf(self, y: Array) -> Array:
        return np.log(self.power / self.end) + xlog1py(self.power - 1, -y / self.end)

    @property
    def highest(self) -> float:
        return self.end

    @cached_property
    def edges(self) -> Array:
        return np.linspace(0, self.end, 5) if self.power == 1 else super().edges
