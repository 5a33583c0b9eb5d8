"""Normal, measured from ten standard deviations below its mean, under which lies less than 1e-23."""

from dataclasses import dataclass
from math import inf, log, pi, sqrt

from scipy import special

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

_DEPTH = 10.0


@dataclass(frozen=True)
class Normal(Law):
    sd: float

    def log_pdf(self, y: Array) -> Array:
        return -0.5 * (y / self.sd - _DEPTH) ** 2 - log(self.sd * sqrt(2 * pi))

    def sf(self, y: Array) -> Array:
        return special.ndtr(_DEPTH - y / self.sd)

    def cdf(self, y: Array) -> Array:
        return special.ndtr(y / self.sd - _DEPTH)

    def isf(self, tail: Array) -> Array:
        return self.sd * (_DEPTH - special.ndtri(tail))

    def ppf(self, level: Array) -> Array:
        return self.sd * (_DEPTH + special.ndtri(level))

    @property
    def mgf_limit(self) -> float:
        return inf


def normal(mean: float, sd: float) -> Severity:
    return Severity.of_law(Normal(sd), mean - _DEPTH * sd)
