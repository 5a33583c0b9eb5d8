"""The total as a polynomial in a standard normal y: mean + sd * p(y), on the branch of p that rises through y = 0.

normal           p = y
np               p = y + g (y^2 - 1) / 6                                       Kauppi and Ojantakanen (6)
cornish-fisher   np + k (y^3 - 3 y) / 24 - g^2 (2 y^3 - 5 y) / 36              their (6) + (8)
wilson-hilferty  p = (2 / g) ((1 - g^2 / 36 + g y / 6)^3 - 1), at least -2 / g
"""

from dataclasses import dataclass, field
from math import comb, copysign, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.fitting import require_positive, skewness_warnings
from stoploss_cli.claims.moments import Moments
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, bisect, normal_excess
from stoploss_cli.numerics.distribution import Distribution

# No probability is left beyond this many standard deviations.
_FAR = 40.0


def _taylor_term(coefficients: tuple[float, ...], order: int, y: Array | float) -> Array:
    """The polynomial's derivative of this order at y, over the order's factorial."""
    value = np.zeros(())
    for power, coefficient in zip(range(len(coefficients) - 1, order - 1, -1), coefficients, strict=False):
        value = value * y + comb(power, order) * coefficient
    return value


@dataclass(frozen=True)
class NormalPolynomial(Distribution):
    """Beyond the ends `low` and `high` of its branch, p stays at its last value."""

    mean: float
    sd: float
    # Highest power first.
    coefficients: tuple[float, ...]
    low: float = -_FAR
    high: float = _FAR
    fitted: dict[str, float] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()

    def _p(self, y: Array | float) -> Array:
        return _taylor_term(self.coefficients, 0, y)

    def _y(self, z: Array) -> Array:
        if len(self.coefficients) == 2:
            return np.clip(z, self.low, self.high)
        return bisect(lambda y: self._p(y) > z, np.full(z.shape, self.low), np.full(z.shape, self.high), 60)

    def _rise_beyond(self, y: Array) -> Array:
        """E[p(Y) - p(y); Y > y], from the Taylor series of p at y."""
        excess = normal_excess(y, len(self.coefficients) - 1)
        terms = (_taylor_term(self.coefficients, k, y) * excess[k] for k in range(1, len(excess)))
        return sum(terms, np.zeros(y.shape))

    def sf(self, x: Array) -> Array:
        z = (x - self.mean) / self.sd
        return np.where(z < self._p(self.low), 1.0, np.where(z >= self._p(self.high), 0.0, ndtr(-self._y(z))))

    def premium(self, x: Array) -> Array:
        z = (x - self.mean) / self.sd
        on_branch = self._rise_beyond(self._y(z))
        if self.high < _FAR:
            on_branch -= self._rise_beyond(np.array([self.high]))
        return self.sd * (np.maximum(on_branch, 0) * (z < self._p(self.high)) + np.maximum(self._p(self.low) - z, 0))

    def isf(self, tail: Array) -> Array:
        return self.mean + self.sd * self._p(np.clip(-ndtri(tail), self.low, self.high))

    def parameters(self) -> dict[str, float]:
        return {"mean": self.mean, "variance": self.sd**2, **self.fitted}

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return list(self.doubts)


class CornishFisher(NormalPolynomial):
    def quantile(self, levels: Array) -> Array:
        """The formula as printed, beyond its rising branch too."""
        return self.mean + self.sd * self._p(ndtri(levels))

    def tvar(self, levels: Array) -> Array:
        amounts = self.isf(1 - levels)
        return amounts + self.premium(amounts) / (1 - levels)

    def warnings(self, asked: Array, measure: str) -> list[str]:
        if self.low < -8 and self.high > 8:
            return list(self.doubts)
        ends = f"{brief(ndtr(self.low), 3)} and {brief(ndtr(self.high), 9)}"
        return [*self.doubts, f"is not monotone: it rises only between the levels {ends}, and premiums use that part"]


def rising_branch(coefficients: tuple[float, float, float, float]) -> tuple[float, float]:
    """The turning points of a cubic on each side of 0."""
    a, b, c = 3 * coefficients[0], 2 * coefficients[1], coefficients[2]
    turns = []
    if (discriminant := b * b - 4 * a * c) > 0:
        q = -(b + copysign(sqrt(discriminant), b)) / 2
        turns = [c / q, *([q / a] if a else [])]
    return max([-_FAR, *(y for y in turns if y < 0)]), min([_FAR, *(y for y in turns if y > 0)])


def cornish_fisher_coefficients(g: float, k: float) -> tuple[float, float, float, float]:
    return k / 24 - g * g / 18, g / 6, 1 - k / 8 + 5 * g * g / 36, -g / 6


def normal(total: Moments) -> Distribution:
    return NormalPolynomial(total.mean, total.sd, (1.0, 0.0))


def normal_power(total: Moments) -> Distribution:
    g = total.skewness
    cubic = 0.0, g / 6, 1.0, -g / 6
    return NormalPolynomial(
        total.mean, total.sd, cubic, *rising_branch(cubic), fitted={"skewness": g}, doubts=(*skewness_warnings(g),)
    )


def cornish_fisher(total: Moments) -> Distribution:
    g, k = total.skewness, total.excess_kurtosis
    cubic = cornish_fisher_coefficients(g, k)
    *_, slope_at_median, _ = cubic
    if slope_at_median <= 0:
        raise NotApplicable(
            f"is not monotone even at the median, with skewness {brief(g, 3)} and excess kurtosis {brief(k, 3)}"
        )
    fitted = {"skewness": g, "excess_kurtosis": k}
    return CornishFisher(
        total.mean, total.sd, cubic, *rising_branch(cubic), fitted=fitted, doubts=(*skewness_warnings(g),)
    )


def wilson_hilferty(total: Moments) -> Distribution:
    require_positive("skewness", g := total.skewness)
    if g >= 6:
        raise NotApplicable(f"needs a skewness below 6, found {brief(g, 3)}")
    base = 1 - g * g / 36
    cubic = g * g / 108, g * base / 6, base * base, -g * (1 + base + base * base) / 18
    doubts = (f"strays from the gamma distribution at skewness {brief(g, 3)}, which is above 2",) if g > 2 else ()
    return NormalPolynomial(
        total.mean, total.sd, cubic, low=max(-6 * base / g, -_FAR), fitted={"skewness": g}, doubts=doubts
    )
