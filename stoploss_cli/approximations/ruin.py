"""The classic approximations to the probability of ruin for ever. Each is C exp(-R u) at the capital u.

lundberg          C = 1, and R is the adjustment coefficient: rate (M(R) - 1) = income R, with M that of a claim
cramer-lundberg   the same R, and C = (income - expected claims) / (rate M'(R) - income)
de-vylder         the exact curve of exponential claims, under which the surplus has the same first three moments
"""

from dataclasses import dataclass
from math import isfinite

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, solve


@dataclass(frozen=True)
class ExponentialRuin:
    at_zero: float
    coefficient: float

    def ruin(self, capitals: Array) -> Array:
        return self.at_zero * np.exp(-self.coefficient * capitals)

    def reserve(self, tails: Array) -> Array:
        return np.maximum(np.log(self.at_zero / tails) / self.coefficient, 0)


def adjustment_coefficient(part: Compound, income: float) -> float:
    if not part.mgf_limit:
        raise NotApplicable("needs a moment generating function, which this heavy tail does not have")
    tilt, total = part.tilter(), part.moments
    # The second order of the equation bounds its root.
    highest = min(2 * (income - total.mean) / total.variance, part.mgf_limit * (1 - 1e-9))
    if tilt(highest)[0] < income * highest * (1 - 1e-12):
        raise NotApplicable("needs an adjustment coefficient, but the moment generating function ends before one")
    return solve(lambda r: not tilt(r)[0] < income * r, 0, highest)


def lundberg(part: Compound, income: float) -> ExponentialRuin:
    return ExponentialRuin(1.0, adjustment_coefficient(part, income))


def cramer_lundberg(part: Compound, income: float) -> ExponentialRuin:
    coefficient = adjustment_coefficient(part, income)
    return ExponentialRuin((income - part.moments.mean) / (part.tilter()(coefficient)[1].mean - income), coefficient)


def de_vylder(part: Compound, income: float) -> ExponentialRuin:
    total = part.moments
    if not isfinite(total.third):
        raise NotApplicable("needs the third moment of a claim, which is infinite here")
    claim = total.third / (3 * total.variance)
    expected, margin = total.variance / (2 * claim), income - total.mean
    return ExponentialRuin(expected / (expected + margin), margin / (expected + margin) / claim)


FOR_EVER = {"lundberg": lundberg, "cramer-lundberg": cramer_lundberg, "de-vylder": de_vylder}
