"""Inverse Gaussian: density sqrt(shape / (2 pi y^3)) exp(-shape (y - mean)^2 / (2 mean^2 y))."""

from dataclasses import dataclass
from math import pi
from typing import Self

import numpy as np
from scipy.special import ndtr

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.numerics.arrays import Array, bisect, mills_ratio, normal_density


@dataclass(frozen=True)
class InverseGaussian(Law):
    mean: float
    shape: float

    @classmethod
    def matching(cls, mean: float, cv: float) -> Self:
        return cls(mean, mean / cv**2)

    def _terms(self, y: Array) -> tuple[Array, Array, Array]:
        """a, b and exp(2 shape / mean) P(Z > b), the last in a form that does not overflow."""
        y = np.clip(y / self.mean, 1e-280, 1e280)
        root = np.sqrt(self.shape / self.mean / y)
        a, b = root * (y - 1), root * (y + 1)
        return a, b, normal_density(a) * mills_ratio(b)

    def log_pdf(self, y: Array) -> Array:
        return 0.5 * np.log(self.shape / (2 * pi * y)) - np.log(y) - self.shape * (y / self.mean - 1) ** 2 / (2 * y)

    def sf(self, y: Array) -> Array:
        a, b, reflected = self._terms(y)
        far = normal_density(a) * (mills_ratio(np.abs(a)) - mills_ratio(b))
        return np.where(a > 0, far, ndtr(-a) - reflected)

    def cdf(self, y: Array) -> Array:
        a, _, reflected = self._terms(y)
        return ndtr(a) + reflected

    def isf(self, tail: Array) -> Array:
        start = np.full(tail.shape, 60.0)
        return self.mean * np.exp(bisect(lambda u: self.sf(self.mean * np.exp(u)) <= tail, -start, start, 52))

    def ppf(self, level: Array) -> Array:
        start = np.full(level.shape, 60.0)
        return self.mean * np.exp(bisect(lambda u: self.cdf(self.mean * np.exp(u)) >= level, -start, start, 52))

    @property
    def mgf_limit(self) -> float:
        return self.shape / (2 * self.mean**2)
