"""The first four cumulants of a variable, and how they combine."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum, inf, isfinite, isinf, nan, prod, sqrt
from typing import Self

from stoploss_cli.model.numerics import Array

# Moments that miss an inequality by this share, as when they are typed to seven digits, are on its edge.
ON_THE_EDGE = 2e-6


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


def _term(*factors: float) -> float:
    """A product in which zero wins over an unknown factor."""
    return 0.0 if 0 in factors else prod(factors)


def infinite_from(order: int, moments: Moments) -> Moments:
    """The same moments, with the cumulants from `order` upwards infinite."""
    if order > 4:
        return moments
    first, second, third, fourth = (inf if k >= order else value for k, value in enumerate(moments.cumulants, 1))
    return Moments(first, second, third, fourth, moments.p0)


def _first_infinite(parts: Sequence[Moments]) -> int:
    return min((k for part in parts for k, value in enumerate(part.cumulants, 1) if isinf(value)), default=5)


def compound(count: Moments, claim: Moments, p0: float = nan) -> Moments:
    """The cumulants of a random sum, by the chain rule on K_N(K_X(t))."""
    n1, n2, n3, n4 = count.cumulants
    x1, x2, x3, x4 = claim.cumulants
    total = Moments(
        _term(n1, x1),
        _term(n1, x2) + _term(n2, x1, x1),
        _term(n1, x3) + _term(3, n2, x1, x2) + _term(n3, x1, x1, x1),
        _term(n1, x4)
        + _term(4, n2, x1, x3)
        + _term(3, n2, x2, x2)
        + _term(6, n3, x1, x1, x2)
        + _term(n4, x1, x1, x1, x1),
        p0,
    )
    return infinite_from(_first_infinite([claim]), total) if n1 else total


def independent_sum(parts: Sequence[Moments]) -> Moments:
    if len(parts) == 1 and all(map(isfinite, parts[0].cumulants)):
        return parts[0]
    first, second, third, fourth = (sum(column) for column in zip(*(part.cumulants for part in parts), strict=True))
    return infinite_from(_first_infinite(parts), Moments(first, second, third, fourth, prod(p.p0 for p in parts)))


def mixture(weights: Sequence[float], parts: Sequence[Moments]) -> Moments:
    """The moments of a variable drawn from one of `parts`, with these probabilities."""
    mean = fsum(weight * part.mean for weight, part in zip(weights, parts, strict=True))
    second = third = fourth = p0 = 0.0
    for weight, part in zip(weights, parts, strict=True):
        # Rounding must not give equal parts a spread between them.
        gap, spread = part.mean - mean, part.variance
        if abs(gap) <= 1e-14 * abs(mean):
            gap = 0.0
        square = gap * gap
        second += weight * (spread + square)
        third += weight * (part.third + gap * (3 * spread + square))
        fourth += weight * (part.fourth + 3 * spread * spread + 4 * gap * part.third + square * (6 * spread + square))
        p0 += weight * part.p0
    return infinite_from(_first_infinite(parts), Moments(mean, second, third, fourth - 3 * second * second, p0))


@dataclass(frozen=True)
class MomentsOnly:
    """A claim number, a claim or a total of which no law is known."""

    moments: Moments
    highest: float = inf
