"""Fit any moment method to the total given a claim, and put the mass p0 back at zero (Dufresne and Niederhauser, 6)."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.claims.moments import Moments, compound
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution


@dataclass(frozen=True)
class WithZero(Distribution):
    given_a_claim: Distribution
    p0: float

    def sf(self, x: Array) -> Array:
        return (1 - self.p0) * self.given_a_claim.sf(x) + self.p0 * (x < 0)

    def premium(self, x: Array) -> Array:
        return (1 - self.p0) * self.given_a_claim.premium(x) + self.p0 * np.maximum(-x, 0)

    def isf(self, tail: Array) -> Array:
        result = np.zeros(tail.shape)
        for side, beyond in ((np.maximum, tail), (np.minimum, tail - self.p0)):
            rows = (beyond > 0) & (beyond < 1 - self.p0)
            result[rows] += side(self.given_a_claim.isf(beyond[rows] / (1 - self.p0)), 0)
        return result

    def parameters(self) -> dict[str, float]:
        return self.given_a_claim.parameters()

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return self.given_a_claim.warnings(asked, measure)


def require_p0(total: Moments) -> None:
    if isnan(total.p0):
        raise NotApplicable(
            "needs the probability of no claim; add p0 to aggregate or to claim_number, or under a deductible give"
            " the claim number's distribution"
        )


def given_a_claim(total: Moments) -> Moments:
    require_p0(total)
    if total.p0 > 1 - 1e-10:
        raise NotApplicable(f"needs a probability of a claim above 1e-10, found {brief(1 - total.p0, 3)}")
    # Mixing with zero at the rate 1 / (1 - p0) undoes mixing at the rate 1 - p0.
    return compound(Moments.bernoulli(1 / (1 - total.p0)), total, 0.0)


def fit_given_a_claim(total: Moments, fit: Callable[[Moments], Distribution]) -> Distribution:
    given = given_a_claim(total)
    if not given.variance > 1e-9 * given.mean**2:
        raise NotApplicable(f"with p0 {brief(total.p0, 6)} no variance is left for the total given a claim")
    try:
        return WithZero(fit(given), total.p0)
    except NotApplicable as error:
        raise NotApplicable(f"for the total given a claim: {error}") from None
