"""Loggamma, as in actuar: the logarithm of a claim is gamma with `shapelog` and `ratelog`. Y is the claim less 1."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy import special

from stoploss_cli.amounts import in_full
from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array, gamma_cdf, gamma_sf, log_gamma_kernel, solve


@dataclass(frozen=True)
class Loggamma(Law):
    shapelog: float
    ratelog: float

    def log_pdf(self, y: Array) -> Array:
        logs = np.log1p(y)
        return log_gamma_kernel(self.shapelog, self.ratelog * logs) - np.log(logs) - logs

    def sf(self, y: Array) -> Array:
        return gamma_sf(self.shapelog, self.ratelog * np.log1p(y))

    def cdf(self, y: Array) -> Array:
        return gamma_cdf(self.shapelog, self.ratelog * np.log1p(y))

    def isf(self, tail: Array) -> Array:
        return np.expm1(special.gammainccinv(self.shapelog, tail) / self.ratelog)

    def ppf(self, level: Array) -> Array:
        return np.expm1(special.gammaincinv(self.shapelog, level) / self.ratelog)

    @property
    def tail_index(self) -> float:
        return self.ratelog

    def tail_power(self, start: float, order: int) -> float:
        """The tail is a power times a power of the logarithm."""
        logs, rate = np.log1p([start]), self.ratelog - order
        tails = np.log(gamma_sf(self.shapelog, rate * logs)) - np.log(gamma_sf(self.shapelog, self.ratelog * logs))
        power = float(np.exp(tails + self.shapelog * log(self.ratelog / rate) - order * logs)[0])
        return power if np.isfinite(power) else super().tail_power(start, order)


def loggamma(shapelog: float, ratelog: float) -> Severity:
    return Severity.of_law(Loggamma(shapelog, ratelog), 1.0)


def loggamma_matching(mean: float, cv: float) -> Severity:
    """E[claim^k] = (1 - k / ratelog)^-shapelog."""
    if mean <= 1:
        raise InputError(f"a loggamma claim exceeds 1, so its mean cannot be {in_full(mean)}")
    wanted = 2 + np.log1p(cv**2) / log(mean)
    inverse = solve(lambda u: bool(np.log1p(-2 * u) / np.log1p(-u) > wanted), 0, 0.5)
    return loggamma(-log(mean) / float(np.log1p(-inverse)), 1 / inverse)
