"""The first four cumulants of a variable, and how they combine."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf, isinf, nan, prod, sqrt
from typing import Self

import numpy as np

from stoploss_cli.numerics.arrays import Array

# Moments that miss an inequality by this share, as when they are typed to seven digits, are on its edge.
ON_THE_EDGE = 2e-6

Number = float | Array


@dataclass(frozen=True)
class Moments:
    """Cumulants, and the probability `p0` that nothing is paid. nan is unknown; inf does not exist."""

    mean: float
    variance: float
    third: float = nan
    fourth: float = nan
    p0: float = nan

    @classmethod
    def of_points(cls, amounts: Array, probabilities: Array, p0: float) -> Self:
        mean = float(probabilities @ amounts)
        deviations = amounts - mean if amounts.size > 1 else 0 * amounts
        squares = probabilities * deviations * deviations
        variance = float(squares.sum())
        third = float(squares @ deviations)
        if abs(third) < 1e-13 * variance * (sqrt(abs(variance)) + abs(mean)):
            third = 0.0  # Rounding must not give a symmetric law a skewness.
        return cls(mean, variance, third, float((squares * deviations) @ deviations) - 3 * variance * variance, p0)

    @classmethod
    def bernoulli(cls, chance: float) -> Self:
        spread = chance * (1 - chance)
        return cls(chance, spread, spread * (1 - 2 * chance), spread * (1 - 6 * spread), 1 - chance)

    @property
    def cumulants(self) -> tuple[float, float, float, float]:
        return self.mean, self.variance, self.third, self.fourth

    @property
    def sd(self) -> float:
        return sqrt(max(self.variance, 0.0))

    @property
    def cv(self) -> float:
        return _ratio(self.sd, self.mean)

    @property
    def skewness(self) -> float:
        return _ratio(self.third, self.variance * self.sd)

    @property
    def excess_kurtosis(self) -> float:
        return _ratio(self.fourth, self.variance * self.variance)


def _ratio(top: float, bottom: float) -> float:
    if isinf(top):
        return inf
    return top / bottom if bottom else nan


def _term(*factors: Number) -> Number:
    """A product in which zero wins over an unknown factor."""
    if isinstance(product := prod(factors), np.ndarray):
        return np.where(reduce(np.logical_or, (np.equal(factor, 0) for factor in factors)), 0.0, product)
    return 0.0 if 0 in factors else product


def infinite_from(order: int, moments: Moments) -> Moments:
    """The same moments, with the cumulants from `order` upwards infinite."""
    if order > 4:
        return moments
    first, second, third, fourth = (inf if k >= order else value for k, value in enumerate(moments.cumulants, 1))
    return Moments(first, second, third, fourth, moments.p0)


def first_infinite(parts: Sequence[Moments]) -> int:
    return min((k for part in parts for k, value in enumerate(part.cumulants, 1) if isinf(value)), default=5)


def compound_cumulants(count: Iterable[Number], claim: Iterable[Number]) -> Array:
    """The four cumulants of a random sum, by the chain rule on K_N(K_X(t))."""
    (n1, n2, n3, n4), (x1, x2, x3, x4) = count, claim
    second = _term(n1, x2) + _term(n2, x1, x1)
    third = _term(n1, x3) + _term(3, n2, x1, x2) + _term(n3, x1, x1, x1)
    fourth = _term(n1, x4) + _term(4, n2, x1, x3) + _term(3, n2, x2, x2) + _term(6, n3, x1, x1, x2)
    return np.array([_term(n1, x1), second, third, fourth + _term(n4, x1, x1, x1, x1)])


def compound(count: Moments, claim: Moments, p0: float = nan) -> Moments:
    mean, variance, third, fourth = compound_cumulants(count.cumulants, claim.cumulants).tolist()
    total = Moments(mean, variance, third, fourth, p0)
    return infinite_from(first_infinite([claim]), total) if count.mean else total


def independent_sum(parts: Sequence[Moments]) -> Moments:
    first, second, third, fourth = (sum(column) for column in zip(*(part.cumulants for part in parts), strict=True))
    return infinite_from(first_infinite(parts), Moments(first, second, third, fourth, prod(p.p0 for p in parts)))


def mixture_of_cumulants(weights: Array, cumulants: Array, p0: Array) -> Moments:
    """The moments of a variable drawn with these probabilities from some, whose cumulants are the four rows."""
    means, spreads, thirds, fourths = cumulants
    mean = float(weights @ means)
    # Rounding must not give equal parts a spread between them.
    gaps = np.where(np.abs(means - mean) > 1e-14 * abs(mean), means - mean, 0.0)
    squares = gaps * gaps
    second = float(weights @ (spreads + squares))
    third = float(weights @ (thirds + gaps * (3 * spreads + squares)))
    fourth = float(weights @ (fourths + 3 * spreads * spreads + 4 * gaps * thirds + squares * (6 * spreads + squares)))
    return Moments(mean, second, third, fourth - 3 * second * second, float(weights @ p0))


def mixture(weights: Sequence[float], parts: Sequence[Moments]) -> Moments:
    cumulants, p0 = np.array([part.cumulants for part in parts]).T, np.array([part.p0 for part in parts])
    with np.errstate(all="ignore"):
        return infinite_from(first_infinite(parts), mixture_of_cumulants(np.array(weights), cumulants, p0))


@dataclass(frozen=True)
class MomentsOnly:
    """A claim number or a claim of which no law is known."""

    moments: Moments
    highest: float = inf

    # A claim that is known only by its moments is taken to be paid.
    paid_chance = 1.0

    def times(self, factor: float) -> "MomentsOnly":
        mean, variance, third, fourth = (factor**k * value for k, value in enumerate(self.moments.cumulants, 1))
        return MomentsOnly(Moments(mean, variance, third, fourth, self.moments.p0), factor * self.highest)
