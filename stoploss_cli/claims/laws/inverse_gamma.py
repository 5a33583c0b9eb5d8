"""Inverse gamma: scale / Y is gamma with this shape and scale 1."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.numerics.arrays import Array, gamma_cdf, gamma_sf, log_gamma_kernel


@dataclass(frozen=True)
class InverseGamma(Law):
    shape: float
    scale: float

    @classmethod
    def matching(cls, mean: float, cv: float) -> Self:
        return cls(2 + 1 / cv**2, mean * (1 + 1 / cv**2))

    def log_pdf(self, y: Array) -> Array:
        return log_gamma_kernel(self.shape, self.scale / y) - np.log(y)

    def sf(self, y: Array) -> Array:
        return gamma_cdf(self.shape, self.scale / y)

    def cdf(self, y: Array) -> Array:
        return gamma_sf(self.shape, self.scale / y)

    def isf(self, tail: Array) -> Array:
        return self.scale / special.gammaincinv(self.shape, tail)

    def ppf(self, level: Array) -> Array:
        return self.scale / special.gammainccinv(self.shape, level)

    @property
    def tail_index(self) -> float:
        return self.shape
