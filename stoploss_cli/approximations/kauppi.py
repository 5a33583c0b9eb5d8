"""The two empirical percentile formulas of Kauppi and Ojantakanen (1969), for the tail probability eps.

kauppi-power   y (1 + C g^0.98)                     their (4)
kauppi-log     y + 0.64 g log10(0.125 / eps)        their (5)'
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.fitting import skewness_warnings
from stoploss_cli.claims.moments import Moments
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution

_EMPIRICAL_C = {0.05: 0.16, 0.01: 0.30, 0.001: 0.44}


@dataclass(frozen=True)
class PercentileFormula(Distribution):
    total: Moments
    correction: Callable[[Array, Array], Array]

    def sf(self, x: Array) -> Array:
        raise NotApplicable("gives percentiles only")

    premium = sf

    def isf(self, tail: Array) -> Array:
        y = -ndtri(tail)
        return self.total.mean + self.total.sd * (y + self.correction(tail, y))

    def parameters(self) -> dict[str, float]:
        return {"mean": self.total.mean, "variance": self.total.variance, "skewness": self.total.skewness}

    def warnings(self, asked: Array, measure: str) -> list[str]:
        tails = complement(asked)
        warnings = skewness_warnings(self.total.skewness)
        if ((tails > 0.1) | (tails < 0.001)).any():
            warnings.append("was fitted to the levels from 0.9 to 0.999 only")
        return warnings


def power(total: Moments) -> Distribution:
    if total.skewness < 0:
        raise NotApplicable(f"needs a skewness of at least 0, found {brief(total.skewness, 3)}")

    def correction(tail: Array, y: Array) -> Array:
        c_times_y = (y * y - 1) / 6
        for eps, c in _EMPIRICAL_C.items():
            c_times_y = np.where(np.abs(tail / eps - 1) < 1e-9, c * y, c_times_y)
        return c_times_y * total.skewness**0.98

    return PercentileFormula(total, correction)


def logarithmic(total: Moments) -> Distribution:
    return PercentileFormula(total, lambda tail, y: 0.64 * total.skewness * np.log10(0.125 / tail))
