"""The least and the most dangerous claims in [0, b] with a given mean and variance (Kaas and Goovaerts 1986)."""

from dataclasses import dataclass
from math import hypot, inf, sqrt

import numpy as np

from stoploss_cli.claims.laws.burr import Burr
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity


@dataclass(frozen=True)
class Claim:
    mean: float
    variance: float
    largest: float

    @property
    def slack(self) -> float:
        """The paper's d over b: how far the variance lies below the most that the range allows."""
        return self.mean - (self.mean**2 + self.variance) / self.largest

    @property
    def is_constant(self) -> bool:
        return self.variance <= 1e-20 * self.mean**2

    @property
    def is_two_point(self) -> bool:
        return self.slack <= 1e-12 * self.mean


def lower_range(claim: Claim) -> Severity:
    return Severity.of(np.array([claim.mean]), np.ones(1))


def upper_range(claim: Claim) -> Severity:
    chance = min(claim.mean / claim.largest, 1)
    return Severity.of(np.array([0, claim.largest]), np.array([1 - chance, chance]))


def upper_variance(claim: Claim) -> Severity:
    """Z+ of (11). With z = (x - mean) / sd, its tails on both sides are 1 / (1 + z^2), those of a Burr law."""
    if claim.is_constant or claim.is_two_point:
        return lower_range(claim) if claim.is_constant else upper_range(claim)
    mean, sd, largest = claim.mean, sqrt(claim.variance), claim.largest
    # (12) in standard deviations from the mean, divided by b so that b may be infinite. alpha * beta is -1.
    slope = sd * (1 - 2 * mean / largest) / (claim.variance / largest + mean * (1 - mean / largest))
    beta = slope + hypot(slope, 1) if slope > 0 else 1 / (hypot(slope, 1) - slope)
    to_zero, to_largest = mean / sd, (largest - mean) / sd
    tail = Burr(1, 2, 1)
    return Severity.of(
        np.array([0, largest if largest < inf else 0]),
        1 / (1 + np.array([to_zero, to_largest]) ** 2),
        [Piece(tail, 1 / beta, to_zero, mean, -sd), Piece(tail, beta, to_largest, mean, sd)],
    )


def lower_variance(claim: Claim) -> Severity:
    """Z- of (13). Its densities, d / (b x^2) below the mean and d / (b (b - x)^2) above, are those of a Lomax law."""
    if claim.is_constant or claim.largest == inf:
        return lower_range(claim)
    if claim.is_two_point:
        return upper_range(claim)
    mean, largest, slack = claim.mean, claim.largest, claim.slack
    start, gap = slack * largest / (largest - mean), slack * largest / mean
    tail, below, above = Burr(1, 1, 1), 1 - mean / largest, mean / largest
    return Severity.of(
        np.array([mean]),
        np.array([slack / mean + slack / (largest - mean)]),
        [
            Piece(tail, 0, claim.variance / (largest * slack), shift=start, scale=start, weight=below),
            Piece(tail, 0, claim.variance / (largest * slack), shift=largest - gap, scale=-gap, weight=above),
        ],
    )
