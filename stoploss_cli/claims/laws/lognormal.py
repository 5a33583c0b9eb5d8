"""Lognormal: log Y is normal with mean `meanlog` and standard deviation `sdlog`."""

from dataclasses import dataclass
from math import log, log1p, pi, sqrt
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.numerics.arrays import Array, Parameter


def log_density(sdlog: Parameter, score: Array, y: Array) -> Array:
    """`score` is (log y - meanlog) / sdlog. A fit can take exp(meanlog) far beyond floating point, but not that."""
    return -0.5 * score**2 - np.log(y * (sdlog * sqrt(2 * pi)))


@dataclass(frozen=True)
class Lognormal(Law):
    meanlog: float
    sdlog: float

    @classmethod
    def matching(cls, mean: float, cv: float) -> Self:
        return cls(log(mean) - log1p(cv**2) / 2, sqrt(log1p(cv**2)))

    def standardized(self, y: Array) -> Array:
        return np.log(y / np.exp(self.meanlog)) / self.sdlog

    def log_pdf(self, y: Array) -> Array:
        return log_density(self.sdlog, self.standardized(y), y)

    def sf(self, y: Array) -> Array:
        return ndtr(-self.standardized(y))

    def cdf(self, y: Array) -> Array:
        return ndtr(self.standardized(y))

    def isf(self, tail: Array) -> Array:
        return np.exp(self.meanlog - self.sdlog * ndtri(tail))

    def ppf(self, level: Array) -> Array:
        return np.exp(self.meanlog + self.sdlog * ndtri(level))
