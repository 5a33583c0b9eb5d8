"""Gamma: density y^(shape - 1) exp(-y / scale) / (Gamma(shape) scale^shape). Shape 1 is the exponential law."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.numerics.arrays import Array, gamma_cdf, gamma_sf, log_gamma_kernel


@dataclass(frozen=True)
class Gamma(Law):
    shape: float
    scale: float

    @classmethod
    def matching(cls, mean: float, cv: float) -> Self:
        return cls(1 / cv**2, mean * cv**2)

    def log_pdf(self, y: Array) -> Array:
        return log_gamma_kernel(self.shape, y / self.scale) - np.log(y)

    def sf(self, y: Array) -> Array:
        return gamma_sf(self.shape, y / self.scale)

    def cdf(self, y: Array) -> Array:
        return gamma_cdf(self.shape, y / self.scale)

    def isf(self, tail: Array) -> Array:
        return self.scale * special.gammainccinv(self.shape, tail)

    def ppf(self, level: Array) -> Array:
        return self.scale * special.gammaincinv(self.shape, level)

    @property
    def mgf_limit(self) -> float:
        return 1 / self.scale
