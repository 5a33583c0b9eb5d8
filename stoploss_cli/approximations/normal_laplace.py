"""Hürlimann's Normal-Laplace law nu + tau Z + E1 / alpha - E2 / beta, and the Normal-Exponential with one tail only."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from scipy.special import log_ndtr, ndtr

from stoploss_cli.amounts import brief
from stoploss_cli.claims.moments import Moments
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, mills_ratio, normal_density, normal_excess, solve
from stoploss_cli.numerics.distribution import Distribution, invert


def _density_times_mills(z: Array, c: float) -> Array:
    """phi(z) R(c - z). The two factors underflow and overflow when z is far above c."""
    return np.where(
        z < c, normal_density(z) * mills_ratio(np.abs(c - z)), np.exp(c * (c / 2 - np.maximum(z, c)) + log_ndtr(z - c))
    )


@dataclass(frozen=True)
class NormalLaplace(Distribution):
    """`right` and `left` are the means 1 / alpha and 1 / beta of the exponential terms; either may be 0."""

    nu: float
    tau: float
    right: float
    left: float
    # Which limit of the family stands in for a law with the total's kurtosis.
    aside: str = ""

    def notes(self, asked: Array, measure: str) -> list[str]:
        return [self.aside] if self.aside else []

    def _tails(self, x: Array) -> tuple[Array, list[tuple[float, float, Array]]]:
        """The law mixes a right-tailed and a left-tailed one (2.13): the weight, signed mean and sf of each."""
        z = np.clip((x - self.nu) / self.tau, -1e70, 1e70)
        tails = [
            (
                mean / (self.right + self.left),
                sign * mean,
                ndtr(-z) + sign * _density_times_mills(sign * z, self.tau / mean),
            )
            for sign, mean in ((1, self.right), (-1, self.left))
            if mean
        ]
        return z, tails or [(1.0, 0.0, ndtr(-z))]

    def sf(self, x: Array) -> Array:
        return np.clip(sum(weight * sf for weight, _, sf in self._tails(x)[1]), 0, 1)

    def premium(self, x: Array) -> Array:
        z, tails = self._tails(x)
        return np.maximum(self.tau * normal_excess(z, 1)[1] + sum(weight * mean * sf for weight, mean, sf in tails), 0)

    def isf(self, tail: Array) -> Array:
        return invert(self.sf, tail, self.nu, self.tau + self.right + self.left)

    def parameters(self) -> dict[str, float]:
        rates = {name: 1 / mean for name, mean in (("alpha", self.right), ("beta", self.left)) if mean}
        return {**rates, "nu": self.nu, "tau": self.tau if self.tau > 1e-5 * (self.right + self.left) else 0.0}


def _with_tails(total: Moments, longer: float, shorter: float) -> NormalLaplace:
    """The law whose exponential terms have these means, in standard deviations."""
    right, left = (longer, shorter) if total.skewness >= 0 else (shorter, longer)
    tau = total.sd * sqrt(1 - right**2 - left**2)
    return NormalLaplace(total.mean - total.sd * (right - left), tau, total.sd * right, total.sd * left)


def normal_exponential(total: Moments) -> Distribution:
    if (longer := (abs(total.skewness) / 2) ** (1 / 3)) >= 1:
        raise NotApplicable(f"needs a skewness between -2 and 2, found {brief(total.skewness, 3)}")
    return _with_tails(total, longer, 0.0)


def _longer(g: float, shorter: float) -> float:
    return (abs(g) / 2 + shorter**3) ** (1 / 3)


def _kurtosis(g: float, shorter: float) -> float:
    return 6 * (_longer(g, shorter) ** 4 + shorter**4)


def _widest(g: float) -> float:
    """The shorter term's mean where the two leave next to nothing for the normal one."""
    return solve(lambda shorter: _longer(g, shorter) ** 2 + shorter**2 >= 1 - 1e-12, 0, 1)


def normal_laplace(total: Moments) -> Distribution:
    """Solve (2.14): in standard deviations, longer^3 - shorter^3 = |g| / 2 and longer^4 + shorter^4 = kurtosis / 6."""
    g, kurtosis = total.skewness, total.excess_kurtosis
    none_has = f"no Normal-Laplace distribution has skewness {brief(g, 3)} and excess kurtosis {brief(kurtosis, 3)}"
    if abs(g) >= 2:
        raise NotApplicable(f"{none_has} (it needs a skewness between -2 and 2)")
    if kurtosis < (least := _kurtosis(g, 0)):
        raise NotApplicable(f"{none_has} (it needs at least {brief(least, 3)})")
    if kurtosis >= (most := _kurtosis(g, widest := _widest(g))):
        raise NotApplicable(f"{none_has} (it needs less than {brief(most, 3)})")
    shorter = solve(lambda shorter: _kurtosis(g, shorter) >= kurtosis, 1e-9, widest)
    return _with_tails(total, _longer(g, shorter), shorter)


def nearest(total: Moments) -> Distribution:
    g, kurtosis = total.skewness, total.excess_kurtosis
    if abs(g) >= 2:
        raise NotApplicable(f"needs a skewness between -2 and 2, found {brief(g, 3)}")
    if _kurtosis(g, 0) <= kurtosis < _kurtosis(g, _widest(g)):
        return normal_laplace(total)
    name, shorter = ("Normal-Exponential", 0.0) if kurtosis < _kurtosis(g, 0) else ("asymmetric Laplace", _widest(g))
    reached = brief(_kurtosis(g, shorter), 3)
    aside = f"is the {name} distribution, with excess kurtosis {reached} for the total's {brief(kurtosis, 3)}"
    return replace(_with_tails(total, _longer(g, shorter), shorter), aside=aside)
